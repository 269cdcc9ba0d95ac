"""Our search beside the algorithm of Zhang and others (2012), and on 100 units.

Every plan is judged on 200,000 fresh runs. The paper prints no costs.
"""

import resource
import statistics
import sys
from pathlib import Path

import networkx as nx
import numpy as np

import reliopt
from reliopt.schedule import ScheduleProblem

PROBLEMS = Path(__file__).parent.parent / "problems"
CASES = {
    "Network, 4 crews": ({}, 763_500),
    "Series, 4 crews": ({"structure": "series"}, 929_400),
    "Network, 1 crew": ({"resources.crew": 1}, 1_078_600),
}
HORIZON = 1800


def cost_of(problem, starts, replications=200_000, seed=2012):
    plan = [{"unit": unit, "start": start} for unit, start in enumerate(starts, 1)]
    return reliopt.evaluate(problem, plan, replications=replications, seed=seed).metrics["cost"]


def ours(problem, **options):
    return [row["start"] for row in reliopt.solve(problem, **options).design]


def papers_algorithm(problem, seed):
    """200 plans for 30 generations: roulette, one-point crossover at 0.9, mutation at 0.05."""
    rng, known = np.random.default_rng(seed), {}
    plans = rng.random((200, 10)) * HORIZON
    for _ in range(30):
        for plan in sorted({*map(tuple, plans)} - known.keys()):
            known[plan] = cost_of(problem, plan, 1000, int(rng.integers(2**32)))
        fitness = 1 / np.array([known[tuple(plan)] for plan in plans])
        first, second = plans[rng.choice(200, (2, 100), p=fitness / fitness.sum())]
        swapped = (np.arange(10) >= rng.integers(1, 10, (100, 1))) & (rng.random((100, 1)) < 0.9)
        plans = np.vstack([np.where(swapped, second, first), np.where(swapped, first, second)])
        plans = np.where(rng.random(plans.shape) < 0.05, rng.random(plans.shape) * HORIZON, plans)
    return min(known, key=known.get)


def case_study():
    print("| Case | Best known | Seeds within 0.3% | Our median | Our worst | The paper's median |")
    print("|---|---|---|---|---|---|")
    for name, (overrides, best) in CASES.items():
        problem = reliopt.load(PROBLEMS / "zhang.toml", overrides=overrides)
        own = [cost_of(problem, ours(problem, seed=seed, time_limit=30)) for seed in range(10)]
        theirs = [cost_of(problem, papers_algorithm(problem, seed)) for seed in range(3)]
        costs = statistics.median(own), max(own), statistics.median(theirs)
        near = sum(cost <= 1.003 * best for cost in own)
        print(f"| {name} | {best:,} | {near} | {' | '.join(f'{cost:,.0f}' for cost in costs)} |")


def meshed(units, crews):
    return ScheduleProblem(
        units,
        horizon=HORIZON,
        possession_cost=20_000,
        resources={"crew": crews},
        structure={"source": units[0]["source"], "sink": units[-1]["target"]},
        minimize="cost",
        defaults={
            "crew": 1,
            "to_unacceptable": "weibull(scale=200, shape=2)",
            "planned_duration": "triangular(40, 50, 60)",
            "corrective_duration": "triangular(50, 70, 90)",
            "unacceptable_cost": 600,
            "early_cost": 300,
            "deviation_cost": 1000,
        },
    )


def hundred_units():
    rng, links = np.random.default_rng(0), list(nx.grid_2d_graph(4, 15).edges)[:100]
    units = [
        {"unit": unit, "source": str(one), "target": str(other)}
        | {"to_trigger": f"weibull(scale={rng.uniform(150, 1400):.0f}, shape=2)"}
        for unit, (one, other) in enumerate(links, 1)
    ]
    alone = [meshed([unit | {"unit": 1}], 1) for unit in units]
    own_times = [ours(each, max_evaluations=600)[0] for each in alone]
    problem = meshed(units, 6)
    result = reliopt.solve(problem, time_limit=100)
    costs = [
        cost_of(problem, plan) for plan in ([row["start"] for row in result.design], own_times)
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"\n100 units: {costs[0]:,.0f} in {result.solver['seconds']:.0f} s and {peak:.0f} MB, "
        f"against {costs[1]:,.0f} with each unit at its own best time"
    )


if __name__ == "__main__":
    for part in (case_study, hundred_units):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
