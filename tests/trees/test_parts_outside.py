"""A part has a place in its structure, or is said to be outside it."""

import random

import networkx as nx
import pytest

import reliopt
from cases import seeds
from reliopt import InputError
from reliopt.models.structure.reading import read_graph, read_structure
from reliopt.redundancy import RedundancyProblem

TREE = [{"event": "top", "gate": "or", "inputs": "pump"}]
LINKS = [("in", "out"), ("in", "outt")]
FORMS = [
    {"series": ["pump"]},
    {"path_sets": [["pump"]]},
    {"cut_sets": [["pump"]]},
    {"tree": TREE},
    {"source": "in", "sink": "out"},
]


def read(structure):
    return read_structure(structure, ["pump", "valve"], "unit", lambda: LINKS)


@pytest.mark.parametrize("structure", FORMS)
def test_a_part_that_is_left_out_is_refused_unless_it_is_said_to_be_outside(structure):
    rows = [
        {"subsystem": name, "component": "a", "reliability": 0.9, "cost": 10}
        | ({"source": source, "target": target} if "sink" in structure else {})
        for name, (source, target) in zip(["pump", "valve"], LINKS, strict=True)
    ]
    keys = {"max_units": 4, "minimize": "cost", "limits": {"reliability": {"min": 0.95}}}
    with pytest.raises(InputError, match=r"subsystem 'valve' is .*outside = \[\"valve\"\]"):
        RedundancyProblem(rows, structure=structure, **keys)
    problem = RedundancyProblem(rows, structure=structure | {"outside": ["valve"]}, **keys)
    metrics = reliopt.solve(problem).metrics
    assert (metrics["reliability"], metrics["cost"]) == pytest.approx((0.99, 30))


@pytest.mark.parametrize(
    ("outside", "message"),
    [
        ("valve", "is no list"),
        (["valv"], "'valv' is no unit; did you mean 'valve'"),
        (["valve", "pump"], "'pump' is in the structure"),
    ],
)
def test_a_faulty_list_is_refused(outside, message):
    with pytest.raises(InputError, match=f"structure.outside: .*{message}"):
        read(FORMS[0] | {"outside": outside})


def test_a_part_that_is_misspelt_in_a_tree_gets_the_near_name():
    rows = [TREE[0] | {"inputs": "pump, valves"}, {"event": "valves", "probability": 0.1}]
    with pytest.raises(InputError, match="'valve' is not in the structure; did you mean 'valves'"):
        read({"tree": rows})


def test_the_graph_of_a_condition_has_no_dead_end():
    with pytest.raises(InputError, match="from 'in' to 'outt' is on no path"):
        read_graph("in", "out", LINKS, "link", "when")


@pytest.mark.parametrize("seed", seeds(40))
def test_random_mixes_of_links_are_outside_if_no_path_takes_them(seed):
    rng = random.Random(seed)
    links = [("s", "a"), ("a", "t"), *(tuple(rng.choices("stabcde", k=2)) for _ in range(6))]
    names = [str(at) for at in range(len(links))]
    graph = nx.MultiGraph([(*ends, name, {}) for ends, name in zip(links, names, strict=True)])
    used = {name for path in nx.all_simple_edge_paths(graph, "s", "t") for *_, name in path}
    given = {"source": "s", "sink": "t", "outside": sorted({*names} - used)}
    assert len(read_structure(given, names, "link", lambda: links).ends) == len(links)
