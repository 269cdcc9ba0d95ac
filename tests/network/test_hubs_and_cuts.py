"""Large networks of simple shapes, and the search for single points of failure."""

import networkx as nx
import numpy as np
import pytest

import brute
from networks import arrays_of
from reliopt.network import reliability
from reliopt.network.engine.groups import NO_GROUPS
from reliopt.network.engine.weak_points import LINK, NO_ROOT, NODE, Arcs, weak_points


def test_a_large_wheel_is_exact():
    """Its Tutte polynomial at (1, 2), which has a closed form, counts the connected subgraphs."""
    spokes = 200
    connected = (2 + 2**0.5) ** spokes + (2 - 2**0.5) ** spokes - 2
    found = reliability(nx.wheel_graph(spokes + 1), link_reliability=0.5)
    assert found.exact
    assert found.value == pytest.approx(connected / 4**spokes, rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(100))
def test_weak_points_are_those_whose_loss_parts_the_terminals(seed):
    graph, terminals = brute.random_multigraph(seed)
    arrays = arrays_of(graph, terminals)
    ends, usable = arrays.ends.tolist(), np.flatnonzero(arrays.up > 0).tolist()

    def parts(kind, number):
        rest = nx.empty_graph(len(arrays.terminal))
        rest.add_edges_from(ends[link] for link in usable if (LINK, link) != (kind, number))
        rest.remove_nodes_from([number] if kind == NODE else [])
        return sum(arrays.terminal[list(each)].any() for each in nx.connected_components(rest)) > 1

    every = [[LINK, link] for link in usable] + [[NODE, node] for node in range(len(graph))]
    expected = [[-1, -1]] if parts(-1, -1) else [each for each in every if parts(*each)]
    arcs = Arcs(np.zeros(len(ends), bool), NO_ROOT)
    assert weak_points(arrays, arcs, NO_GROUPS, np.ones(3, bool), 100).tolist() == expected
