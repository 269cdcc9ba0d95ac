"""The network's own solvers, against every design of small problems."""

import csv
import functools
import itertools
import math
import random
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import brute
import reliopt
from reliopt.network import NetworkProblem, reliability
from reliopt.network.design.draft import new_draft
from reliopt.network.solvers.quick_bounds import broken_chain, new_quick_bounds

pytestmark = pytest.mark.filterwarnings("ignore:.*(disconnected|not used)")

MEASURES = [
    {},
    {},
    {"terminals": [0, 2, 4]},
    {"terminals": [1, 3]},
    {"max_hops": 3},
    {"measure": "pairwise"},
    {"measure": "reach", "terminals": [0]},
    {"measure": "flow", "terminals": [0, 1], "demand": 2},
    {"nodes": [{"node": 1, "reliability": 0.99}], "terminals": [0, 3, 4]},
]


@functools.cache
def small_problem(seed):
    """Its links, its keys, and the cost and risk of every design that keeps its rules."""
    rng, links = random.Random(seed), brute.random_candidates(seed, 5, 8)
    for row in links:
        row |= {"power": rng.randint(0, 3), "capacity": rng.randint(1, 2)}
        row["cost"] /= 10 if seed % 2 else 1
    links[0]["existing"] = rng.random() < 0.4
    links[1]["option"] = "radio"
    links.append(links[1] | {"option": "fibre", "cost": 31, "reliability": 0.999})
    measure, degree, power = MEASURES[seed % len(MEASURES)], rng.choice([3, 9]), rng.choice([9, 99])
    designs = []
    for built, _ in brute.states(links, [1 if row.get("existing") else 0.5 for row in links]):
        new = [row for row in built if not row.get("existing")]
        ends = Counter(row[end] for row in built for end in ("source", "target"))
        crowded = max(ends.values(), default=0) > degree or sum("option" in r for r in new) > 1
        if not crowded and sum(row["power"] for row in new) <= power:
            graph = nx.empty_graph(5, nx.MultiGraph)
            graph.add_edges_from((row["source"], row["target"], row) for row in built)
            risk = reliability(graph, **measure).unreliability if built else 1
            designs += [(round(sum(row["cost"] for row in new), 6), risk)] * (risk < 1)
    return links, measure | {"max_degree": degree}, {"power": {"max": power}}, sorted(designs)


@pytest.mark.parametrize("solver", ["exact", "local"])
@pytest.mark.parametrize("seed", range(18))
def test_one_objective(seed, solver):
    links, keys, limits, designs = small_problem(seed)
    budget, most = designs[len(designs) // 2]
    options = {"solver": solver, "max_evaluations": None if solver == "exact" else 400}

    def solve(limit, **goal):
        result = reliopt.solve(
            NetworkProblem(links, limits=limits | limit, **goal, **keys), **options
        )
        assert result.status == "optimal" or (solver, result.status) == ("local", "feasible")
        return result.metrics

    cheapest = solve({"unreliability": {"max": most * (1 + 1e-9)}}, minimize="cost")
    assert cheapest["cost"] == min(cost for cost, risk in designs if risk <= most * (1 + 1e-9))
    safest = solve({"cost": {"max": budget}}, maximize="reliability")
    assert safest["unreliability"] == pytest.approx(min(r for cost, r in designs if cost <= budget))


@pytest.mark.parametrize("seed", range(18))
def test_the_exact_front(seed):
    links, keys, limits, designs = small_problem(seed)
    front = designs[:1]
    for cost, risk in designs:
        front += [(cost, risk)] * (risk < front[-1][1] * (1 - 1e-9))
    problem = NetworkProblem(links, minimize="cost", maximize="reliability", limits=limits, **keys)
    result = reliopt.solve(problem, solver="exact")
    found = [(each["metrics"]["cost"], each["metrics"]["unreliability"]) for each in result.front]
    assert result.status == "optimal"
    assert np.array([pair for pair in found if pair[1] < 1]) == pytest.approx(np.array(front))


@pytest.mark.parametrize(("least", "cost"), [(0.99, 1968), (0.999, 2312), (0.9999, 3099)])
def test_poland_is_proven(problems, least, cost):
    overrides = {"limits.reliability.min": least}
    result = reliopt.solve(reliopt.load(problems / "poland8.toml", overrides=overrides))
    assert (result.status, result.metrics["cost"]) == ("optimal", cost)


def test_polands_front(problems):
    with (Path(__file__).parent / "poland8_front.csv").open() as file:
        expected = [(float(row["cost"]), float(row["reliability"])) for row in csv.DictReader(file)]
    result = reliopt.solve(reliopt.load(problems / "poland8_tradeoff.toml"), solver="exact")
    found = [(each["metrics"]["cost"], each["metrics"]["reliability"]) for each in result.front]
    assert result.status == "optimal"
    assert np.array(found) == pytest.approx(np.array(expected), abs=1e-13)


def test_a_searched_front_has_no_wide_gap(problems):
    problem = reliopt.load(problems / "poland8_tradeoff.toml")
    front = reliopt.solve(problem, solver="local", max_evaluations=30_000).front
    nines = [-math.log10(each["metrics"]["unreliability"]) for each in front]
    assert front[0]["metrics"]["cost"] == 1472  # the minimum spanning tree
    assert nines[-1] >= 10
    assert max(more - fewer for fewer, more in itertools.pairwise(nines)) < 1


@pytest.mark.parametrize("evaluations", [20, 80])
def test_stopped_early_it_has_a_bound_and_no_proof(problems, evaluations):
    problem = reliopt.load(problems / "poland8.toml")
    result = reliopt.solve(problem, solver="exact", max_evaluations=evaluations)
    assert result.status != "optimal"
    assert 1472 <= result.solver["bound"]["cost"] <= 2312
    assert "It is proven that no design has a cost better than" in result.message


def test_limits_that_conflict_are_proven_infeasible(problems):
    problem = reliopt.load(problems / "poland8.toml", overrides={"limits.cost.max": 2311})
    assert reliopt.solve(problem).status == "infeasible"


@pytest.mark.parametrize("name", ["europe20", "germany50"])
def test_local_reaches_the_best_known_cost(problems, name):
    result = reliopt.solve(reliopt.load(problems / f"{name}.toml"), max_evaluations=500_000)
    assert (result.solver["name"], result.feasible) == ("local", True)
    assert result.metrics["cost"] <= 1.005 * {"europe20": 13702, "germany50": 7649}[name]


def test_goals_that_it_does_not_suit_go_to_a_general_solver():
    links = [row | {"power": 1} for row in brute.random_candidates(0)]
    problem = NetworkProblem(links, minimize=["cost", "power"], maximize="reliability")
    assert reliopt.solve(problem, max_evaluations=50).solver["name"] == "nsga2"
    with pytest.raises(reliopt.InputError, match="local does not suit"):
        reliopt.solve(problem, solver="local")


@pytest.mark.parametrize("seed", range(30))
def test_the_risk_of_chains_is_at_most_the_risk(seed):
    rng, links = np.random.default_rng(seed), brute.random_candidates(seed, 6, 11)
    links[0]["existing"] = seed % 3 == 0
    terminals = [None, [0, 1], [0, 2, 3, 4]][seed % 4 % 3]
    context = NetworkProblem(links, minimize="cost", terminals=terminals).context
    quick_bounds, bounds = new_quick_bounds(context.rules.graph, context.isolation_risks), []
    for present in (rng.random((60, len(links))) < 0.6) | context.candidates.existing:
        bounds.append(
            broken_chain(quick_bounds, context.rules.graph, new_draft(context.rules, present))
        )
        assert bounds[-1] <= context.risks(present).worst.down
    assert terminals or max(bounds) > 0
