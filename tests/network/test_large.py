"""The search for large networks, the estimate that it goes by, and the bound on any search."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.network import NetworkProblem, reliability

PRICES = {"cost_per_km": 1, "fixed_cost": 50, "failure_rate_per_km": 5e-5}
CHEAPEST = {"minimize": "cost", "limits": {"reliability": {"min": 0.9995}}}


def backbone(count=80, **options):
    points = np.random.default_rng(count).uniform(0, 400, (count, 2)).tolist()
    sites = [{"node": at, "x (km)": x, "y (km)": y} for at, (x, y) in enumerate(points)]
    return NetworkProblem(sites=sites, defaults=PRICES, **(CHEAPEST | options))


def graph_of(result):
    return nx.Graph(
        (row["source"], row["target"], {"reliability": row["reliability"]})
        for row in result.tables["links"]
    )


def test_a_large_design_is_near_its_bound_and_needs_every_link():
    result = reliopt.solve(backbone(), max_evaluations=300_000)
    assert result.feasible
    assert (
        result.solver["bound"]["cost"]
        <= result.metrics["cost"]
        <= 1.1 * result.solver["bound"]["cost"]
    )
    assert "% above the best possible" in result.message
    graph = graph_of(result)
    assert reliability(graph).value == pytest.approx(result.metrics["reliability"], abs=1e-12)
    for link in graph.edges:
        assert reliability(nx.Graph(nx.restricted_view(graph, [], [link]))).value < 0.9995


def test_a_general_solver_is_left_with_no_needless_link(problems):
    result = reliopt.solve(reliopt.load(problems / "europe20.toml"), solver="ga", max_evaluations=5)
    graph = graph_of(result)
    for link in graph.edges:
        without = nx.Graph(nx.restricted_view(graph, [], [link]))
        assert not nx.is_connected(without) or reliability(without).value < 0.99
    assert 0.85 * 13702 <= result.solver["bound"]["cost"] <= 13702


def test_a_large_design_within_a_budget_matches_the_cheapest_for_a_limit():
    cheapest = reliopt.solve(backbone(), max_evaluations=300_000)
    goals = {
        "minimize": [],
        "maximize": "reliability",
        "limits": {"cost": {"max": cheapest.metrics["cost"]}},
    }
    safest = reliopt.solve(backbone(**goals), max_evaluations=300_000)
    assert safest.feasible
    assert safest.metrics["unreliability"] <= 1.15 * cheapest.metrics["unreliability"]
    assert cheapest.metrics["reliability"] <= safest.solver["bound"]["reliability"] < 0.9999


@pytest.mark.filterwarnings("ignore:.*no link is in")
def test_a_large_design_keeps_every_rule():
    groups = [
        {"group": f"{x} {y}", "probability": 1e-4, "x (km)": x, "y (km)": y, "radius": 3}
        for x, y in ((100, 100), (200, 200), (300, 100))
    ]
    problem = backbone(risk_groups=groups, survive=["link", "node", "group"], max_degree=3)
    result = reliopt.solve(problem, max_evaluations=100_000)
    graph = graph_of(result)
    assert (result.feasible, result.tables["weak_points"]) == (True, [])
    assert nx.is_biconnected(graph)
    assert max(degree for _, degree in graph.degree) == 3


def test_a_large_design_leaves_out_relays_that_it_does_not_need():
    result = reliopt.solve(backbone(terminals=list(range(62))), max_evaluations=200_000)
    assert result.feasible
    assert set(map(str, range(62))) <= set(graph_of(result))
    assert (
        result.metrics["cost"]
        < 0.9 * reliopt.solve(backbone(), max_evaluations=100_000).metrics["cost"]
    )


@pytest.mark.parametrize("goals", [CHEAPEST, {"survive": "node", "limits": {}}])
def test_a_few_terminals_among_many_sites_get_a_lean_design(goals):
    result = reliopt.solve(backbone(terminals=list(range(8)), **goals), max_evaluations=100_000)
    assert result.feasible
    assert min(degree for _, degree in graph_of(result).degree) >= 2
    assert len(result.design) < 30


def test_a_large_design_for_pairs_is_cheaper_than_one_that_connects_all():
    pairs, whole = (
        reliopt.solve(backbone(measure=m), max_evaluations=2) for m in ("pairwise", "connectivity")
    )
    assert pairs.feasible
    assert pairs.metrics["cost"] < whole.metrics["cost"]


def test_a_large_front_runs_from_a_tree_to_many_nines():
    problem = backbone(61, maximize="reliability", limits={"reliability": {"min": 0.5}})
    front = reliopt.solve(problem, max_evaluations=30_000).front
    assert min(len(entry["design"]) for entry in front) == 60
    assert min(entry["metrics"]["unreliability"] for entry in front) < 1e-8


@pytest.mark.filterwarnings("ignore:.*no link is in")
@pytest.mark.parametrize("seed", seeds(30))
def test_random_mixes_of_reliable_graphs_have_a_close_estimate(seed):
    rng = random.Random(seed)
    graph = nx.cycle_graph(rng.randint(6, 20))
    graph.add_edges_from(rng.sample(sorted(graph), 2) for _ in range(rng.randint(0, 3)))
    groups = [{"group": name, "probability": rng.uniform(0, 1e-4)} for name in "abc"]
    links = [
        {"source": a, "target": b, "cost": 1, "reliability": 1 - rng.uniform(1e-5, 1e-4)}
        | {"groups": [name for name in "abc" if rng.random() < 0.1]}
        for a, b in [*graph.edges, *[(0, "leaf")] * (rng.random() < 0.2)]
    ]
    terminals = rng.choice([None, rng.sample(sorted(graph), rng.randint(3, 6))])
    problem = NetworkProblem(
        links, terminals=terminals, risk_groups=groups, survive=["link", "node", "group"]
    )
    hazard, weakness = problem.context.estimate(np.ones(len(links), bool))
    result = reliopt.evaluate(problem)
    assert hazard == pytest.approx(result.metrics["unreliability"], rel=0.01, abs=1e-10)
    assert (weakness > 0) == bool(result.tables["weak_points"])


@pytest.mark.parametrize("seed", seeds(25))
def test_random_mixes_never_have_a_bound_above_the_optimum(seed, monkeypatch):
    """Short pieces and branching, as large networks get, are tried on ones that can be proven."""
    rng = random.Random(seed)
    piece, size = rng.choice([1, 2, 4]), rng.randint(4, 11)
    monkeypatch.setattr("reliopt.network.bound.lagrangian._piece", lambda _: piece)
    monkeypatch.setattr("reliopt.network.bound.lagrangian._BRANCHING_SIZES", range(99))
    monkeypatch.setattr("reliopt.network.bound.lagrangian._NARROW_GAP", 1.0)
    if seed % 2:
        monkeypatch.setattr("reliopt.network.bound.lagrangian.suits_small_cuts", lambda _: False)
    points = [(rng.random(), rng.random()) for _ in range(size)]
    ring = [(at, (at + 1) % size) for at in range(size)]
    others = rng.choices(list(itertools.combinations(range(size), 2)), k=rng.randint(2, 9))
    scale, spread = 10 ** rng.uniform(-4, -0.7), rng.choice([0, 1])
    links = []
    for a, b in ring + others:
        length = math.dist(points[a], points[b])
        down = scale * length * 10 ** -(spread * rng.random())
        row = {
            "source": a,
            "target": b,
            "cost": round(20 + 100 * length, 1),
            "reliability": 1 - down,
        }
        links.append(row | {"existing": len(links) > 0 and rng.random() < 0.05})
    options = {
        "terminals": rng.choice([None, None, rng.sample(range(size), rng.randint(2, size))]),
        "defaults": rng.choice([{}, {}, {"node_reliability": 1 - scale**2 / 20}]),
        "survive": rng.choice([None, None, None, "link"]),
    }
    everything = reliopt.evaluate(NetworkProblem(links, **options)).metrics
    if rng.random() < 0.7:
        most = min(1.0, everything["unreliability"] * 10 ** rng.uniform(0.01, 1.5))
        goals = {"minimize": "cost", "limits": {"unreliability": {"max": most}}}
    else:
        goals = {
            "minimize": "unreliability",
            "limits": {"cost": {"max": everything["cost"] * rng.uniform(0.6, 1)}},
        }
    problem = NetworkProblem(links, **goals, **options)
    best = reliopt.solve(problem, solver="exact")
    assert best.status in ("optimal", "infeasible")
    if best.feasible:
        known = reliopt.core.objective.Evaluation(best.metrics)
        ((name, bound),) = problem.bounds(known, seconds=0.05).items()
        assert bound <= best.metrics[name] * (1 + 1e-9)
