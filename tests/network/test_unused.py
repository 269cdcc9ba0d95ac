"""What a graph or a table says is used, or else listed, or refused."""

import functools
import json
import math
from pathlib import Path

import networkx as nx
import pytest

import reliopt
from reliopt import InputError, InputWarning
from reliopt.network import NetworkProblem, reliability

FAULTS = Path(__file__).parent.parent / "faults"


def warned(graph, **options):
    with pytest.warns(InputWarning):
        found = reliability(graph, **options)
    assert found.to_dict()["warnings"] == found.warnings
    return found


def test_a_graph_whose_links_are_listed_both_ways():
    read = functools.partial(reliability, FAULTS / "both_ways.json", link_reliability=0.9)
    with pytest.raises(InputError, match="both directions"):
        read()
    assert read(multigraph=True).value == pytest.approx(0.9801)
    assert read(undirected=True).value == pytest.approx(0.81)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize(("multigraph", "expected"), [(False, 0.81), (True, 0.9801)])
def test_a_graph_may_say_whether_it_has_parallel_links(write, multigraph, expected, undirected):
    graph = json.loads((FAULTS / "both_ways.json").read_text()) | {"multigraph": multigraph}
    nodes = "node [id 0] node [id 1] node [id 2]"
    edges = " ".join(f"edge [source {a} target {b}]" for a, b in ("01", "10", "12", "21"))
    for text in (json.dumps(graph), f"graph [multigraph {multigraph:d} {nodes} {edges}]"):
        found = reliability(write("graph", text), link_reliability=0.9, undirected=undirected)
        assert found.value == pytest.approx(expected)


def test_each_edge_may_say_that_it_is_directed():
    with pytest.raises(InputError, match="is directed"):
        reliability(FAULTS / "arcs.gml", link_reliability=0.9)
    assert reliability(FAULTS / "arcs.gml", link_reliability=0.9, undirected=True).value == 0.9


def test_a_fallback_length_fills_only_what_coordinates_do_not():
    rate = {"failure_rate_per_km": 1e-4}
    found = reliability(FAULTS / "junction.gml", defaults=rate | {"fallback_length": 10})
    assert found.value == pytest.approx(0.81779, abs=5e-6)
    with pytest.raises(InputError, match="for 1 link; set fallback_length"):
        reliability(FAULTS / "junction.gml", defaults=rate | {"length": 10})


def test_a_length_for_all_links_replaces_coordinates():
    nodes = [{"node": at, "x (km)": 500 * at, "y (km)": 0} for at in range(2)]
    fills = {"failure_rate_per_km": 1e-4, "length": 10}
    found = warned([{"source": 0, "target": 1}], nodes=nodes, defaults=fills)
    assert found.value == pytest.approx(math.exp(-0.001))


LINK = [{"source": 0, "target": 1, "reliability": 0.5}]


def test_a_demand_that_needs_capacities_asks_for_them():
    flow = {"measure": "flow", "terminals": [0, 1], "demand": 40}
    with pytest.raises(InputError, match="no link has a capacity"):
        reliability(LINK, **flow)
    assert reliability(LINK, defaults={"capacity": 1}, **flow).value == 0


def test_groups_that_no_column_places_are_refused():
    with pytest.raises(InputError, match="row 1: nothing says which links are in the group"):
        reliability(LINK, risk_groups=[{"group": "duct", "probability": 0.1}])


def test_a_groups_probability_that_looks_like_a_reliability_is_refused():
    links = [LINK[0] | {"groups": "duct"}]
    with pytest.raises(InputError, match=r"looks like a reliability; write 0\.002,"):
        reliability(links, risk_groups=[{"group": "duct", "probability": 0.998}])
    found = reliability(links, risk_groups=[{"group": "duct", "probability (of failing)": 0.998}])
    assert found.value == pytest.approx(0.001)


@pytest.mark.filterwarnings("ignore:.*have no coordinates")
def test_a_terminal_that_gets_no_link_for_want_of_coordinates_is_refused():
    sites = [*({"node": at, "x (km)": at, "y (km)": 0} for at in range(2)), {"node": 2}]
    keys = {"sites": sites, "defaults": {"reliability": 0.5}, "maximize": "reliability"}
    with pytest.raises(InputError, match="'2' has no coordinates, so no link"):
        NetworkProblem(**keys)
    assert reliopt.solve(NetworkProblem(terminals=[0, 1], **keys)).metrics["reliability"] == 0.5


def by_position(write, ids):
    links = [{"source": 0, "target": at, "reliability": at / 4} for at in (1, 2)]
    return write("g.json", json.dumps({"nodes": [{"id": each} for each in ids], "links": links}))


def test_links_may_give_the_positions_of_nodes_that_have_ids(write):
    assert reliability(by_position(write, "abc"), terminals=["a", "c"]).value == 0.5
    assert reliability(by_position(write, [0, 2, 1]), terminals=[0, 2]).value == 0.5
    found = warned(by_position(write, [1, 2, 3]), terminals=[1, 2])
    assert (found.value, "taken for positions" in found.warnings[0]) == (0.25, True)


def test_gml_keeps_its_places_and_its_ampersands(write):
    path = write(
        "g.gml",
        'graph [node [id 0 label "R&notes" graphics [x 0.0 y 0.0 w 9]] edge [source 0 target 1] '
        'node [id 1 label "K&#246;ln &amp; Co" graphics [x 1 y 0]]]',
    )
    found = reliability(
        path,
        terminals=["R&notes", "Köln & Co"],
        columns={"longitude": "x", "latitude": "y"},
        defaults={"failure_rate_per_km": 1e-3},
    )
    assert found.value == pytest.approx(math.exp(-0.111195), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"seed": 1}])
def test_a_graphs_unused_attributes_are_listed(options):
    graph = nx.Graph()
    graph.add_node(0, country="PL", pos=(0, 0), label="A")
    graph.add_edge(0, 1, reliability=0.9, weight=2, owner="us", spans=[1, 2])
    columns = reliability(graph, **options).to_dict()["read_as"]
    unused = {row["heading"] for row in columns if row["input"] is None}
    assert unused == {"owner", "spans", "weight", "country", "pos", "label"}


def test_a_problem_names_what_it_does_not_use():
    graph = nx.Graph([(0, 1, {"cost": 1, "reliability": 0.9, "power": 2})])
    with pytest.warns(InputWarning, match="max_length is not used"):
        problem = NetworkProblem(graph, minimize="cost", max_length=5)
    assert [row["heading"] for row in problem.read_as if row["input"] is None] == ["power"]


def test_a_nodes_own_repair_time_counts():
    links, nodes = [{"source": 0, "target": 1, "reliability": 1}], [{"node": 0, "mttr": 9}]
    found = reliability(links, nodes=nodes, defaults={"node_mtbf": 9, "node_mttr": 1})
    assert found.value == pytest.approx(0.5 * 0.9)


@pytest.mark.parametrize(
    ("option", "expected"),
    [({"MTBF (days)": 1, "MTTR (h)": 6}, 0.8), ({"reliability": 0.7}, 0.7)],
)
def test_options_keep_their_units(option, expected):
    sites = [{"node": at, "x (km)": at, "y (km)": 0} for at in range(2)]
    links = [{"source": 1, "target": 2, "reliability (%)": 50, "existing": 1}]
    options = [{"option": "radio"} | option]
    problem = NetworkProblem(links, sites=sites, options=options, maximize="reliability")
    assert reliopt.solve(problem).metrics["reliability"] == pytest.approx(0.5 * expected)
