"""The genetic operators, early rejection and short fronts, on mixes of features and real cases."""

import csv
import itertools
import math
import random
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import brute
import reliopt
from cases import seeds
from reliopt.core.objective import Effort, Stage
from reliopt.network import NetworkProblem
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.centre_bound import centre_bound
from reliopt.network.engine.path_sets import new_task
from reliopt.network.solvers.front_targets import ends_first

pytestmark = pytest.mark.filterwarnings("ignore::reliopt.InputWarning")

MEASURES = [
    {},
    {"terminals": [0, 3, 5]},
    {"max_hops": 4},
    {"measure": "pairwise"},
    {"measure": "reach", "terminals": [0]},
    {"measure": "flow", "terminals": [0, 4], "demand": 2},
]


def mixed_problem(seed):
    """Eight nodes, with far more designs than a short search can try."""
    rng = random.Random(seed)
    routes = [*nx.cycle_graph(8).edges, *rng.sample(sorted(nx.non_edges(nx.cycle_graph(8))), 9)]
    links = [
        {"source": source, "target": target, "option": option, "capacity": rng.choice([1, 2])}
        | {"cost": rng.randint(1, 20), "power": rng.randint(0, 5), "existing": False}
        | {"reliability": rng.choice([0.9, 0.95, 0.99])}
        for source, target in routes
        for option in rng.choice([[None], [None], ["fibre", "radio"]])
    ]
    links[0]["existing"] = rng.random() < 0.4
    keys = dict(MEASURES[seed % len(MEASURES)])
    if rng.random() < 0.3:
        keys["max_degree"] = rng.choice([3, 4])
    if rng.random() < 0.3:
        keys["survive"] = rng.choice(["link", "node"])
    if rng.random() < 0.3:
        keys["risk_groups"] = [{"group": name, "probability": 0.01} for name in "ab"]
        for link, name in zip(rng.sample(links, 5), itertools.cycle("ab")):
            link["groups"] = [name]
    floor = {"reliability": {"min": rng.choice([0.8, 0.95])}}
    goals = rng.choice(
        [
            {"minimize": "cost", "limits": floor},
            {"maximize": "reliability", "limits": {"cost": {"max": 110}}},
            {"minimize": "cost", "maximize": "reliability"},
            {"minimize": ["cost", "power"], "limits": floor},
            {"minimize": ["cost", "power"], "maximize": "reliability", "limits": floor},
        ]
    )
    return NetworkProblem(links, **keys, **goals), keys


@pytest.mark.parametrize("seed", seeds(24))
def test_early_rejection_changes_no_result_of_random_mixes(seed):
    problem, _ = mixed_problem(seed)
    solver = "nsga2" if len(problem.goals.objectives) > 1 else "ga"
    options = {"solver": solver, "seed": seed, "population": 10, "max_evaluations": 80}
    quick, full = (reliopt.solve(problem, early_rejection=on, **options) for on in (True, False))
    assert (quick.design, quick.metrics, quick.front) == (full.design, full.metrics, full.front)
    assert quick.solver["evaluations"] == full.solver["evaluations"]


@pytest.mark.parametrize("seed", seeds(24))
def test_children_keep_the_rules_and_are_never_evaluated(seed, monkeypatch):
    (problem, keys), rng = mixed_problem(seed), np.random.default_rng(seed)
    monkeypatch.setattr(problem.objective, "evaluate", None)
    starts, others = problem.start(8, rng), problem.space.sample(8, rng)
    before = starts.copy()
    children = problem.cross(starts, others, rng)
    assert ((children == starts) | (children == others)).all()
    repaired = problem.repair(problem.mutate(children, rng), rng)
    assert np.array_equal(starts, before)
    for present in problem.candidates.present(np.vstack([starts, repaired])):
        ends = [problem.candidates.network.ends(link) for link in np.flatnonzero(present)]
        graph = nx.MultiGraph(ends)
        degrees = Counter(itertools.chain(*ends))
        assert max(degrees.values(), default=0) <= keys.get("max_degree", math.inf)
        if keys.get("measure") not in ("pairwise", "reach"):
            first, *rest = map(str, keys.get("terminals", range(8)))
            hops = nx.single_source_shortest_path_length(graph, first, keys.get("max_hops"))
            assert hops.keys() >= set(rest)


@pytest.mark.parametrize(("name", "best"), [("europe20", 13_702), ("germany50", 7_649)])
def test_ga_comes_near_the_best_known_cost(problems, name, best):
    problem = reliopt.load(problems / f"{name}.toml")
    result = reliopt.solve(problem, solver="ga", max_evaluations=20_000)
    assert result.feasible
    assert result.metrics["cost"] <= 1.01 * best


def test_a_dense_design_is_settled_by_its_first_bounds(problems):
    problem = reliopt.load(problems / "europe20.toml")
    designs = problem.space.sample(9, np.random.default_rng(0))  # of 85 links or more
    cutoffs = [problem.ranking.cutoff()] * len(designs)
    for evaluation in problem.objective.evaluate(designs, cutoffs, Effort(Stage.REPORT)):
        assert evaluation.settled


@pytest.mark.parametrize("seed", seeds(10))
def test_the_bound_around_a_centre_is_below_the_true_reliability(seed):
    rng, hops = random.Random(seed), 2 + seed % 3
    routes = rng.sample(sorted(nx.complete_graph(6).edges), 11)
    links = [{"source": a, "target": b, "reliability": 0.95} for a, b in routes]
    problem = NetworkProblem(links, max_hops=hops)
    network, true = problem.candidates.network, 0.0
    for working, chance in brute.states(range(11), [0.95] * 11):
        true += chance * brute.within(range(6), [routes[at] for at in working], hops)
    task = new_task(network.graph, hops, np.ones(11), 0.0, network.arcs)
    bound = centre_bound(task, Budget()).worst.up
    assert (0.9 if hops == 4 else 0.0) <= bound <= true


def germany(problems):
    with (problems / "germany50.csv").open() as file:
        return [row | {"ports": 2} for row in csv.DictReader(file)]


def cheapest_tree(links):
    graph = nx.Graph((row["source"], row["target"], {"weight": int(row["cost"])}) for row in links)
    return nx.minimum_spanning_tree(graph).size("weight")


@pytest.mark.parametrize("count", [1, 2, 3, 10, 33])
def test_every_target_has_one_turn_and_the_ends_go_first(count):
    order = ends_first(count)
    assert sorted(order) == list(range(count))
    assert set(order[:2]) == {0, count - 1}


@pytest.mark.parametrize(("evaluations", "points", "decades"), [(10, 8, 2.5), (10_000, 35, 0.7)])
def test_a_short_search_gives_a_front_of_full_width(problems, evaluations, points, decades):
    links = germany(problems)
    problem = NetworkProblem(links, minimize="cost", maximize="reliability")
    front = [each["metrics"] for each in reliopt.solve(problem, max_evaluations=evaluations).front]
    nines = [-math.log10(each["unreliability"]) for each in front]
    assert len(front) >= points
    assert front[0]["cost"] == cheapest_tree(links)
    assert nines[-1] >= 9.5
    assert max(more - fewer for fewer, more in itertools.pairwise(nines)) < decades


def test_a_single_search_does_not_beat_the_choice_among_three_objectives(problems):
    links, options = germany(problems), {"max_evaluations": 10_000}
    three = NetworkProblem(links, minimize=["cost", "ports"], maximize="reliability")
    chosen = reliopt.solve(three, **options).metrics
    limits = {"reliability": {"min": chosen["reliability"]}}
    one = NetworkProblem(links, minimize="cost", resources="ports", limits=limits)
    single = reliopt.solve(one, **options).metrics
    assert single["cost"] >= chosen["cost"] or single["ports"] > chosen["ports"]
