"""Random mixes of parts, against enumeration and without early rejection."""

import itertools
import math
import random

import numpy as np
import pytest

import reliopt
from reliopt.core.objective import Effort
from reliopt.network import NetworkProblem
from reliopt.redundancy import RedundancyProblem


def function_part(rng, tightening=False):
    table = {
        (a, b): {"cost": rng.randint(1, 9) + 2 * a, "reliability": 1 - rng.uniform(0.01, 0.3) / a}
        for a in (1, 2, 3)
        for b in "xy"
    }

    def plain(a, b):
        return table[a, b]

    def generator(a, b):
        cost, reliability = table[a, b].values()
        yield {"cost": cost}
        yield {"reliability": (reliability - 0.05, reliability + 0.003)}
        yield {"reliability": reliability}

    variables = {"a": reliopt.Integer(1, 3), "b": reliopt.Choice(["x", "y"])}
    limits = rng.choice([None, {"cost": {"max": 11}}, {"reliability": {"min": 0.85}}])
    function = generator if tightening else plain
    return reliopt.Problem(function, variables, maximize="cost", limits=limits)


def generator_part(rng):
    return function_part(rng, tightening=True)


def network_part(rng):
    pairs = rng.sample(list(itertools.combinations("ABCD", 2)), 5)
    links = [
        {"source": a, "target": b, "cost": rng.randint(1, 6), "reliability": rng.uniform(0.9, 0.99)}
        for a, b in pairs
    ]
    return NetworkProblem(links, minimize="cost", limits={"reliability": {"min": 0.7}})


def plant_part(rng):
    rows = [
        {"subsystem": name, "component": "c", "cost": rng.randint(1, 4)}
        | {"reliability": rng.uniform(0.8, 0.98)}
        for name in "st"
    ]
    limits = {"cost": {"max": rng.randint(8, 20)}}
    return RedundancyProblem(rows, max_units=3, maximize="reliability", limits=limits)


def nested_part(rng):
    parts = {"one": function_part(rng), "two": generator_part(rng)}
    return joined(parts, [1, 1], minimize="cost", limits={"cost": {"max": 20}})


def simulated_part(rng):
    chance = rng.uniform(0.1, 0.3)

    def simulation(n, rng, replications):
        return {"cost": 2 * n, "reliability": rng.random(replications) > chance**n}

    return reliopt.Problem(simulation, {"n": reliopt.Integer(1, 4)})


EXACT = [function_part, generator_part, network_part, plant_part, nested_part]


def joined(parts, weights, **goals):
    return reliopt.combine(
        parts,
        sums={"cost": {f"{name}.cost": w for name, w in zip(parts, weights, strict=True)}},
        products={"reliability": [f"{name}.reliability" for name in parts]},
        **goals,
    )


def mix(seed, makers):
    rng = random.Random(seed)
    parts = {name: rng.choice(makers)(rng) for name in "pqr"[: rng.randint(2, 3)]}
    weights = [rng.choice([1, 2, 0.5]) for _ in parts]
    target = {"reliability": {"min": rng.choice([0.4, 0.7, 0.8, 0.9, 0.97])}}
    goals = [
        {"minimize": "cost", "limits": target},
        {"maximize": "reliability", "limits": {"cost": {"max": rng.randint(10, 45)}}},
        {"minimize": "cost", "maximize": "reliability"},
        {"minimize": ["cost", "unreliability"], "limits": target | {"p.cost": {"max": 14}}},
        {"minimize": "q.cost", "limits": target | {"cost": {"max": rng.randint(20, 45)}}},
    ][seed % 5]
    return parts, weights, goals


def feasible_metrics(part):
    """Those of each feasible design, by the part as it was given."""
    ranges = map(np.arange, part.space.low, part.space.high + 1)
    for genes in map(np.array, itertools.product(*ranges)):
        evaluation = part.objective.evaluate_fully(genes, Effort())
        if not (part.ranking.rank(evaluation).violation or part.flaw(genes)):
            yield evaluation.metrics


def losses(metrics, signs):
    return tuple(round(sign * metrics[name], 11) for name, sign in signs.items())


def enumerated_front(parts, weights, goals, signs):
    points = set()
    for picks in itertools.product(*(list(feasible_metrics(each)) for each in parts.values())):
        metrics = {f"{name}.cost": own["cost"] for name, own in zip(parts, picks, strict=True)}
        metrics["cost"] = sum(w * own["cost"] for w, own in zip(weights, picks, strict=True))
        metrics["reliability"] = math.prod(own["reliability"] for own in picks)
        metrics["unreliability"] = 1 - metrics["reliability"]
        if all(
            limit.get("min", -math.inf) <= metrics[name] <= limit.get("max", math.inf)
            for name, limit in goals.get("limits", {}).items()
        ):
            points.add(losses(metrics, signs))
    front = []
    for point in sorted(points):
        if not front or point[1:] < front[-1][1:]:
            front.append(point)
    return front


@pytest.mark.parametrize("seed", range(40))
def test_combine_agrees_with_enumeration(seed):
    parts, weights, goals = mix(seed, EXACT)
    problem = joined(parts, weights, **goals)
    signs = problem.goals.signs
    expected = enumerated_front(parts, weights, goals, signs)
    result = reliopt.solve(problem)
    assert result.solver["name"] == "exact"
    assert result.status == ("optimal" if expected else "infeasible")
    if expected:
        entries = result.front or [{"metrics": result.metrics}]
        found = sorted(losses(each["metrics"], signs) for each in entries)
        assert np.array(found) == pytest.approx(np.array(expected))
        assert reliopt.evaluate(problem, result.design).metrics == result.metrics


@pytest.mark.parametrize("seed", range(40))
def test_early_rejection_changes_no_result(seed):
    parts, weights, goals = mix(seed, [*EXACT, simulated_part])
    problem = joined(parts, weights, **goals)
    solver = "nsga2" if len(problem.goals.objectives) > 1 else "ga"
    options = {"solver": solver, "population": 8, "max_evaluations": 120, "seed": seed}
    early, full = (reliopt.solve(problem, early_rejection=on, **options) for on in (True, False))
    assert (early.design, early.metrics, early.front) == (full.design, full.metrics, full.front)
    assert early.status == full.status
    assert full.solver["rejected_early"] == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_sampled_part_leaves_no_proof(seed):
    parts, weights, goals = mix(seed, EXACT)
    parts["q"] = simulated_part(random.Random(seed))
    result = reliopt.solve(joined(parts, weights, **goals), max_evaluations=300)
    assert result.status != "optimal"
    assert result.solver["evaluations"] <= 300
    assert result.standard_errors["reliability"] > 0
