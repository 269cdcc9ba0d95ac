"""What the blocks of a structure carry, against the maximum flow of networkx."""

import random

import networkx as nx
import numpy as np
import pytest

from cases import seeds
from reliopt.core.errors import InputError
from reliopt.models.structure.flow import flow_of, parts_of, throughput
from reliopt.models.structure.reading import read_structure
from reliopt.models.structure.structure import Structure


def blocks(given, names, links=()):
    return flow_of(read_structure(given, names, "subsystem", lambda: links))


def maximum_flow(links, capacities):
    graph = nx.Graph()
    for (one, other), capacity in zip(links, capacities, strict=True):
        before = graph.get_edge_data(one, other, {"capacity": 0})["capacity"]
        graph.add_edge(one, other, capacity=before + capacity)
    return nx.maximum_flow_value(graph, "s", "t")


@pytest.mark.parametrize("seed", seeds(80))
def test_a_random_graph_carries_its_maximum_flow(seed):
    rng = random.Random(seed)
    nodes, links = "stabcdef"[: rng.randint(2, 8)], []
    while not nx.has_path(nx.Graph([*links, "ss", "tt"]), "s", "t"):
        links = [tuple(rng.sample(nodes, 2)) for _ in range(rng.randint(1, 13))]
    block = flow_of(Structure(ends=[(nodes.index(a), nodes.index(b)) for a, b in links]))
    capacities = np.array([[rng.choice([0, 1, 2, 5, 9]) for _ in links] for _ in range(6)], float)
    assert throughput(block, capacities).tolist() == [maximum_flow(links, e) for e in capacities]
    assert len(set(parts_of(block))) == len(parts_of(block))


def test_a_series_of_a_graph_is_in_the_order_of_the_flow():
    links = [("t", "c"), ("b", "a"), ("c", "b"), ("a", "s")]
    assert blocks({"source": "s", "sink": "t"}, list("wxyz"), links).members == (3, 1, 2, 0)


@pytest.mark.parametrize(
    ("given", "carried"),
    [
        (None, [1, 0]),
        ({"parallel": ["a", {"series": ["b", "c"]}]}, [3, 0]),
        ({"k": 2, "of": ["a", "b", "c"]}, [7, 0]),
        ({"cut_sets": [["a", "c"], ["b", "c"]]}, [5, 4]),
        ({"path_sets": [["a", "b"], ["c"]]}, [5, 4]),
    ],
)
def test_capacities_add_in_parallel_and_the_least_counts_in_series(given, carried):
    capacities = np.array([[1.0, 2, 4], [0, 0, 4]])
    assert throughput(blocks(given, list("abc")), capacities).tolist() == carried


def test_a_part_that_stands_twice_is_refused():
    given = {"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]}
    with pytest.raises(InputError, match="count twice"):
        blocks(given, list("abc"))
