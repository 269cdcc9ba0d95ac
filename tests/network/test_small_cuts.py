"""The relaxation over small cuts, and the proofs that rest on it, against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest

import reliopt
from cases import seeds
from reliopt.network import NetworkProblem
from reliopt.network.bound.cut_pool import new_small_cuts, with_limits
from reliopt.network.bound.cut_search import rule_out


def random_links(rng, size, count):
    """A ring and some chords, which may be parallel, free, perfect or far from reliable."""
    ring = [(at, (at + 1) % size) for at in range(size)]
    chords = rng.choices(list(itertools.combinations(range(size), 2)), k=count - size)
    scale, spread = 10 ** rng.uniform(-4, -0.5), rng.choice([0.3, 1, 3])
    unit = rng.choice([1, 0.37, 1e6])
    return [
        {
            "source": source,
            "target": target,
            "cost": unit * rng.randint(10, 60) * (rng.random() > 0.05),
            "reliability": 1 - scale * 10 ** -(spread * rng.random()) * (rng.random() > 0.03),
        }
        for source, target in ring + chords
    ]


def every_design(links, size):
    """The cost and the unreliability of each set of links, and whether it has no bridge."""
    sets = np.arange(1 << len(links))
    parted = np.zeros(len(sets), bool)
    for side in range(1, 1 << (size - 1)):
        crossing = [(side >> row["source"] ^ side >> row["target"]) & 1 for row in links]
        parted |= (sets & sum(flag << at for at, flag in enumerate(crossing))) == 0
    costs, risks, bridgeless = np.zeros(len(sets)), parted.astype(float), ~parted
    for at, row in enumerate(links):
        has = sets[(sets >> at) & 1 == 1]
        lacks, up = has ^ (1 << at), row["reliability"]
        costs[has] += row["cost"]
        risks[has] = up * risks[has] + (1 - up) * risks[lacks]
        bridgeless[has] &= ~parted[lacks]
    return costs, risks, bridgeless


def random_case(seed):
    """Links, the designs that keep the rule on bridges, that rule, and one design to aim at."""
    rng = random.Random(seed)
    size = rng.randint(3, 9)
    links = random_links(rng, size, min(3 * size, 15))
    costs, risks, bridgeless = every_design(links, size)
    survive = rng.choice([None, None, "link"])
    kept = bridgeless if survive else risks < 1 - 1e-9
    costs, risks = costs[kept], risks[kept]
    budget = rng.uniform(costs.min(), (costs.min() + costs.max()) / 2)
    return links, costs, risks, survive, budget


@pytest.mark.parametrize("seed", seeds(60))
def test_the_search_over_cuts_never_rules_out_the_optimum(seed):
    links, costs, risks, survive, budget = random_case(seed)
    allowed = min(max(risks[costs <= budget].min() * (1 + 1e-9), 1e-30), 0.49)
    optimum = costs[risks <= allowed].min(initial=math.inf)
    context = NetworkProblem(links).context
    model = new_small_cuts(context.rules.graph, context.candidates.resources["cost"])
    model = with_limits(model, 1.1 * min(optimum, costs.max()) + 1, allowed, bridges=not survive)
    bound, _ = rule_out(model, 10**6)
    assert 0.99 * costs.min() - 1e-9 <= bound <= optimum * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("seed", seeds(25))
def test_exact_finds_the_optimum_of_a_spanning_network(seed):
    links, costs, risks, survive, budget = random_case(1000 + seed)
    least = risks[costs <= budget].min()
    allowed = max(least * (1 + 1e-6), 1e-30)

    def solve(**goals):
        result = reliopt.solve(NetworkProblem(links, survive=survive, **goals), solver="exact")
        assert result.status == "optimal"
        return result.metrics

    cheapest = solve(minimize="cost", limits={"unreliability": {"max": allowed}})
    assert cheapest["cost"] == pytest.approx(costs[risks <= allowed].min())
    safest = solve(maximize="reliability", limits={"cost": {"max": budget}})
    assert safest["unreliability"] == pytest.approx(least, rel=1e-6, abs=1e-30)


def test_a_complete_graph_of_eleven_sites_is_proven_in_few_evaluations():
    points = np.random.default_rng(0).uniform(0, 900, (11, 2)).tolist()
    problem = NetworkProblem(
        sites=[{"node": at, "x (km)": x, "y (km)": y} for at, (x, y) in enumerate(points)],
        defaults={"cost_per_km": 1, "fixed_cost": 50, "failure_rate_per_km": 1 / 20_000},
        minimize="cost",
        limits={"reliability": {"min": 0.999}},
    )
    assert reliopt.solve(problem, solver="exact", max_evaluations=200_000).status == "optimal"


def test_the_bound_of_europe20_is_within_8_percent_of_its_best_design(problems):
    problem = reliopt.load(problems / "europe20.toml")
    assert 13702 / 1.08 <= problem.bounds(None, problem.bound_seconds())["cost"] <= 13702


def test_two_long_links_between_towns_raise_the_bound():
    """Their cut takes most of the risk that is allowed, so each town needs more than a ring."""
    links = [{"source": at, "target": 24 + at, "cost": 50} for at in (0, 12)]
    for start, at, step in itertools.product((0, 24), range(24), (1, 2, 5)):
        ends = {"source": start + at, "target": start + (at + step) % 24}
        links.append(ends | {"cost": 10, "reliability": 0.999})

    def bound(long_reliability):
        rows = [row | {"reliability": long_reliability} for row in links[:2]] + links[2:]
        problem = NetworkProblem(rows, minimize="cost", limits={"reliability": {"min": 0.999}})
        return problem.bounds(None, problem.bound_seconds())["cost"]

    assert bound(0.969) > bound(0.995) + 10
