"""How far the general solvers stay from the proven answers on Fyffe's system, and how long
proofs take with levels of demand. The argument `levels` runs only those.

Zarinchang and others (2012) report reliability 0.9572 at cost 94 and weight 150.
"""

import functools
import itertools
import statistics
import sys
import time
from pathlib import Path

import moocore
import numpy as np

import reliopt
from reliopt.redundancy import RedundancyProblem

PROBLEMS = Path(__file__).parent.parent / "problems"
SEEDS = range(5)
EVALUATIONS = 20_000
LEAST_COSTS = {  # by availability: mixed, and with one component a subsystem
    "lev4": {0.9: (5.423, 5.986), 0.96: (7.009, 7.303), 0.99: (8.180, 8.328)},
    "lev5": {0.975: (12.855, 16.450), 0.98: (14.770, 16.520), 0.99: (15.870, 17.050)},
}


def searches(problem, solver):
    return [
        reliopt.solve(problem, solver=solver, seed=seed, max_evaluations=EVALUATIONS)
        for seed in SEEDS
    ]


def points(result):
    names = ("unreliability", "cost", "weight")
    return np.array([[entry["metrics"][name] for name in names] for entry in result.front])


def timed(label, build, known=""):
    start = time.process_time()
    result = reliopt.solve(build(), time_limit=20)
    seconds = time.process_time() - start
    found = f"{len(result.front)} designs" if result.front else result.metrics["cost"]
    print(f"| {label} | {result.status} | {found} | {known} | {seconds:.2f} |", flush=True)


def generated_plant(subsystems, **goals):
    """A series with six components a subsystem, whose prices rise with size and availability."""
    rng, rows = np.random.default_rng(2027), []
    for subsystem, component in itertools.product(range(subsystems), range(6)):
        capacity, down = 5 * int(rng.integers(4, 25)), rng.uniform(0.005, 0.06)
        cost = round(capacity**0.7 * down**-0.2 * rng.uniform(0.8, 1.2))
        row = {"subsystem": f"s{subsystem}", "component": f"c{component}", "cost": cost}
        rows.append(row | {"capacity": capacity, "unavailability": down})
    levels = PROBLEMS / "lev5_demand.csv"
    return RedundancyProblem(rows, demand_levels=levels, max_units=6, **goals)


def levels_of_demand():
    print("| Case | Status | Cost | Known least | CPU seconds |\n|---|---|---|---|---|")
    for name, costs in LEAST_COSTS.items():
        for (least, known), mixing in itertools.product(costs.items(), (True, False)):
            keys = {"limits.availability.min": least, "mixing": mixing}
            build = functools.partial(reliopt.load, PROBLEMS / f"{name}.toml", overrides=keys)
            timed(f"{name} at {least}, mixing {mixing}", build, known[not mixing])
    for subsystems, metric in itertools.product(
        (15, 40), ("availability", "production_availability")
    ):
        build = functools.partial(generated_plant, subsystems, minimize="cost")
        limits = {metric: {"min": 0.99}}
        timed(f"{subsystems} subsystems, {metric} 0.99", functools.partial(build, limits=limits))
        if subsystems == 15:
            timed(
                f"Their front of {metric}", functools.partial(build, maximize=metric, limits=limits)
            )


def main():
    single, several = (reliopt.load(PROBLEMS / f"{n}.toml") for n in ("fyffe", "fyffe_tradeoff"))
    least, front = reliopt.solve(single).metrics["unreliability"], points(reliopt.solve(several))
    volume = moocore.Hypervolume(ref=1.1 * front.max(axis=0))
    print("| Solver | Excess unreliability | Share of the front's hypervolume |\n|---|---|---|")
    for solver in ("topsis-ga", "ga", "nsga2"):
        risks = [
            each.metrics["unreliability"] for each in searches(single, solver) if each.feasible
        ]
        assert len(risks) == len(SEEDS)
        fronts = [] if solver == "ga" else searches(several, solver)
        shares = [volume(points(each)) / volume(front) for each in fronts]
        share = f"{statistics.median(shares):.1%}" if shares else ""
        print(f"| `{solver}` | {statistics.median(risks) / least - 1:.1%} | {share} |")
    limits = {"limits.cost.max": 94, "limits.weight.max": 150}
    best = reliopt.solve(reliopt.load(PROBLEMS / "fyffe.toml", overrides=limits))
    print(
        f"\nAt cost 94 and weight 150 the paper has 0.9572; proven: {best.metrics['reliability']}"
    )


if __name__ == "__main__":
    if "levels" not in sys.argv:
        main()
    levels_of_demand()
