import itertools
import random

import networkx as nx
import pytest

import brute
import reliopt
from networks import grid, k11_pair, with_failing_nodes
from reliopt.network import NetworkProblem, reliability, stream

pytestmark = pytest.mark.filterwarnings("ignore:.*disconnected")

SEEDS = range(60)


def assert_streams_to(metric, expected, graph, **options):
    """Every bound holds the true value, none loosens, and the last is exact."""
    found = list(stream(graph, **options))
    spans = [each.bounds.get(metric, [each.metrics[metric]] * 2) for each in found]
    for lower, upper in spans:
        assert lower * (1 - 1e-9) <= expected <= upper * (1 + 1e-9)
    for wider, narrower in itertools.pairwise(spans):
        assert wider[0] <= narrower[0] <= narrower[1] <= wider[1]
    assert all(each.lower <= each.trend <= each.upper for each in found)
    assert found[-1].exact
    assert found[-1].metrics[metric] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_nodes_that_fail(seed):
    graph, terminals = brute.random_multigraph(seed, most_links=9)
    down = brute.risk_of_distance(with_failing_nodes(graph, seed), terminals)
    assert_streams_to("unreliability", down, graph, terminals=terminals)
    assert reliability(graph, terminals=terminals).unreliability == pytest.approx(down)


@pytest.mark.parametrize("seed", SEEDS)
def test_hops(seed):
    graph, terminals = brute.random_multigraph(seed, most_links=9)
    hops = 1 + seed % 3
    down = brute.risk_of_distance(with_failing_nodes(graph, seed, seed % 2 * 2), terminals, hops)
    assert_streams_to("unreliability", down, graph, terminals=terminals, max_hops=hops)


@pytest.mark.parametrize("seed", SEEDS)
def test_pairwise_and_reach(seed):
    graph, terminals = brute.random_multigraph(seed, most_links=9)
    apart = brute.pairs_apart(graph, itertools.combinations(terminals or graph, 2))
    assert_streams_to("disconnected_pairs", apart, graph, terminals=terminals, measure="pairwise")
    root = seed % len(graph)
    reach = len(graph) - brute.pairs_apart(graph, ((root, node) for node in graph))
    assert_streams_to("reach", reach, graph, terminals=[root], measure="reach")


def with_capacities(graph, seed):
    rng = random.Random(seed)
    for *_, data in graph.edges(data=True):
        data["capacity"] = rng.choice([0, 0.5, 1, 1, 2, 3.25])
    return graph


@pytest.mark.parametrize("seed", SEEDS)
def test_flow(seed):
    graph = with_capacities(brute.random_multigraph(seed, 5, 10)[0], seed)
    demand = [0.5, 1, 2, 3.5][seed % 4]
    down = brute.risk_of_short_flow(graph, 0, 1, demand)
    assert_streams_to("unreliability", down, graph, terminals=[0, 1], measure="flow", demand=demand)


def test_capacities_add_up_as_they_were_written():
    links = [{"source": "a", "target": "b", "capacity": each} for each in (0.1, 0.7)]
    assert reliability(links, link_reliability=0.5, measure="flow", demand=0.8).value == 0.25


def test_reference_values():
    reach = reliability(grid(4), link_reliability=0.7, measure="reach", terminals=[(0, 0)])
    assert reach.value == pytest.approx(12.562672148013, abs=1e-11)
    pairs = reliability(grid(4), link_reliability=0.7, measure="pairwise")
    assert pairs.metrics["disconnected_pairs"] == pytest.approx(20.854844688, abs=1e-8)
    assert pairs.value == pytest.approx(1 - 20.854844688 / 120)


OPTIONS = [
    {},
    {"terminals": [0, 1]},
    {"max_hops": 2},
    {"measure": "pairwise"},
    {"measure": "reach", "terminals": [1]},
    {"measure": "flow", "terminals": [0, 1], "demand": 2},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.filterwarnings("ignore:.*attributes are not used")
def test_importance_is_the_effect_of_one_link(seed, options):
    graph = with_capacities(brute.random_multigraph(seed)[0], seed)
    if "measure" not in options:
        with_failing_nodes(graph, seed, seed % 3 * 4)
    found, links = reliability(graph, importance=True, **options), list(graph.edges(data=True))
    assert len(found.importance) == len(links)
    assert found.importance == sorted(found.importance, key=lambda row: -row["gain"])
    for row in found.importance:
        source, target, data = links[row["link"] - 1]
        own, risks = data["reliability"], []
        for data["reliability"] in (0.0, 1.0, own):
            risks.append(reliability(graph, **options).unreliability)
        assert (row["source"], row["target"]) == (str(source), str(target))
        assert row["importance"] == pytest.approx(risks[0] - risks[1], abs=1e-13)
        assert row["gain"] == pytest.approx(risks[2] - risks[1], abs=1e-13)


def test_importance_where_only_decomposition_can_go():
    graph = k11_pair()
    best = reliability(graph, link_reliability=0.5, importance=True).importance[0]
    nx.set_edge_attributes(graph, 0.5, "reliability")
    list(graph.edges(data=True))[best["link"] - 1][2]["reliability"] = 1.0
    assert reliability(graph).value == pytest.approx(0.9824726491481318 + best["gain"], abs=1e-13)


@pytest.mark.parametrize(
    ("threshold", "verdict"), [(0.5, "reliable"), (0.9, "reliable"), (0.95, "unreliable")]
)
def test_a_threshold_stops_at_the_verdict(threshold, verdict):
    found = reliability(grid(12), link_reliability=0.9, threshold=threshold)
    assert (found.verdict, found.exact) == (verdict, False)
    assert found.lower <= 0.90300273514 <= found.upper


def test_a_value_on_the_threshold_reaches_it():
    assert reliability(nx.path_graph(3), link_reliability=0.7, threshold=0.49).verdict == "reliable"
    star = {"link_reliability": 0.5, "measure": "reach", "terminals": [0]}
    assert reliability(nx.star_graph(4), threshold=3, **star).verdict == "reliable"
    assert reliability(nx.star_graph(4), threshold=3.01, **star).verdict == "unreliable"


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.filterwarnings("ignore:.*attributes are not used")
def test_any_measure_is_an_objective(options):
    links = [row | {"capacity": 1} for row in brute.random_candidates(3, 5, 9)]
    if "demand" not in options:
        links = brute.random_candidates(3, 5, 9)
    budget = 130 if "max_hops" in options else 85
    problem = NetworkProblem(
        links, maximize="reliability", limits={"cost": {"max": budget}}, **options
    )
    best = 0
    for built, _ in brute.states(links, [0.5] * len(links)):
        if sum(row["cost"] for row in built) <= budget:
            graph = nx.empty_graph(5, nx.MultiGraph)
            graph.add_edges_from((row["source"], row["target"], row) for row in built)
            best = max(best, reliability(graph, **options).metrics["reliability"] if built else 0)
    assert best > 0
    assert reliopt.solve(problem).metrics["reliability"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "pairs"}, "did you mean 'pairwise'"),
        ({"measure": "reach"}, "name the one node"),
        ({"measure": "flow", "demand": 1}, "name the two nodes"),
        ({"measure": "flow", "terminals": [0, 1]}, "demand: it is missing"),
        ({"demand": 1}, "goes with the measure flow"),
        ({"max_hops": 0}, "whole number from 1"),
        ({"threshold": 2}, "from 0 to 1"),
        ({"measure": "reach", "terminals": [0], "threshold": 0.5}, "from 1 to 3"),
        ({"measure": "pairwise", "defaults": {"node_reliability": 0.9}}, "nodes that fail"),
        ({"defaults": {"mtfb": 1}}, "did you mean 'mtbf'"),
        ({"nodes": [{"node": 9, "reliability": 0.5}]}, "row 1, column node: '9' is not a node"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(reliopt.InputError, match=message):
        reliability(nx.path_graph(3), link_reliability=0.9, **options)
