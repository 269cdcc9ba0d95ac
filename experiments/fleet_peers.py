"""Age replacement of 10,000 assets, beside RePyability's loop and ReLife, in one run.

Each answer is judged by its cost against a root of the optimality condition. The peers get a
sample of the assets, and their times are scaled up.

An argument runs another case instead: `one-life` sets 10,000 assets of one life beside ReLife given
all their costs in one call; `million` reads and solves a CSV of a million assets with a life each;
and `million-one-life` does so with one life.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import special
from timing import best_of, side_by_side

import reliopt
from reliopt.policies import PolicyProblem

ASSETS, SAMPLE = 10_000, 250
SCALE, SHAPE = 1000, 2.5
ONE_LIFE = f"weibull(scale={SCALE}, shape={SHAPE})"
RNG = np.random.default_rng(0)
SCALES, SHAPES = 10 ** RNG.uniform(-1, 5, ASSETS), RNG.uniform(0.6, 5, ASSETS)
PLANNED = 10 ** RNG.uniform(1, 4, ASSETS)
FAILURE = PLANNED * RNG.uniform(1.5, 30, ASSETS)


def cost_rates(ages):
    scale, shape, planned, failure = (
        each[: len(ages)] for each in (SCALES, SHAPES, PLANNED, FAILURE)
    )
    hazard = (ages / scale) ** shape
    uptime = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return (planned - (failure - planned) * np.expm1(-hazard)) / uptime


def least_cost_rates():
    """By bisection: at the best age, the cost rate equals the cost of the risk being run."""
    low, high = SCALES * 1e-9, SCALES * 1e6
    for _ in range(80):
        age = np.sqrt(low * high)
        risk = (FAILURE - PLANNED) * SHAPES / age * (age / SCALES) ** SHAPES
        low, high = np.where(risk < cost_rates(age), [age, high], [low, age])
    return cost_rates(high)


def by_repyability():
    import surpyval
    from repyability import NonRepairable

    ages = []
    for at in range(SAMPLE):
        unit = NonRepairable(surpyval.Weibull.from_params([SCALES[at], SHAPES[at]]))
        unit.set_costs_planned_and_unplanned(cp=PLANNED[at], cu=FAILURE[at])
        ages.append(unit.find_optimal_replacement())
    return np.array(ages)


def by_relife():
    """It takes many costs at once, but one life."""
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    ages = []
    for at in range(SAMPLE):
        try:
            policy = AgeReplacementPolicy(Weibull(SHAPES[at], 1 / SCALES[at]))
            ages.append(float(policy.compute_optimal_ar(cf=FAILURE[at], cp=PLANNED[at])))
        except (RuntimeError, ValueError):
            ages.append(np.nan)
    return np.array(ages)


def write_assets(path, count, with_lives):
    """A CSV of assets with their own costs, each number in full."""
    rng = np.random.default_rng(1)
    planned = 10 ** rng.uniform(1, 4, count)
    columns = {"preventive_cost": planned, "corrective_cost": planned * rng.uniform(1.5, 30, count)}
    if with_lives:
        columns |= {"scale": 10 ** rng.uniform(-1, 5, count), "shape": rng.uniform(0.6, 5, count)}
    with path.open("w") as file:
        print("asset", *columns, sep=",", file=file)
        for at, row in enumerate(np.column_stack(list(columns.values()))):
            file.write(f"A{at},{','.join(map(repr, row.tolist()))}\n")
    return columns


def one_life(path):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    planned, failure = write_assets(path, ASSETS, with_lives=False).values()

    def own():
        return reliopt.solve(PolicyProblem("age-replacement", path, lifetime=ONE_LIFE))

    def peer():
        policy = AgeReplacementPolicy(Weibull(SHAPE, 1 / SCALE))
        return policy.compute_optimal_ar(cf=failure, cp=planned)

    hazard = (np.array([[row["interval"] for row in own().design], peer()]) / SCALE) ** SHAPE
    costs = (planned - (failure - planned) * np.expm1(-hazard)) / special.gammainc(
        1 / SHAPE, hazard
    )
    right = (costs < costs.min(axis=0) * (1 + 1e-9)).mean(axis=1)
    ours, theirs = side_by_side(own, peer)
    print("| Tool | Time | Ratio | Within 1e-9 of the lesser cost |\n|---|---|---|---|")
    print(f"| reliopt, reading the CSV included | {ours:.3g} s | | {right[0]:.1%} |")
    print(f"| ReLife, given arrays | {theirs:.3g} s | {theirs / ours:.1f}x | {right[1]:.1%} |")


def million(path, with_lives):
    import resource

    write_assets(path, 1_000_000, with_lives)
    start, processor = time.perf_counter(), time.process_time()
    problem = PolicyProblem("age-replacement", path, lifetime="weibull" if with_lives else ONE_LIFE)
    read = time.perf_counter() - start
    result = reliopt.solve(problem)
    whole, processor = time.perf_counter() - start, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"{len(result.design):,} assets, {result.status}: {whole:.1f} s, reading {read:.1f} s")
    print(f"Processor time {processor:.1f} s, peak memory {gigabytes:.2f} GB")


def many_lives():
    names = ("asset", "scale", "shape", "preventive_cost", "corrective_cost")
    columns = range(ASSETS), *(each.tolist() for each in (SCALES, SHAPES, PLANNED, FAILURE))
    assets = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    reading, problem = best_of(lambda: PolicyProblem("age-replacement", assets, lifetime="weibull"))
    own, result = best_of(lambda: reliopt.solve(problem), 7)
    rows = {"reliopt": (own, np.array([row["interval"] or np.inf for row in result.design]))}
    rows |= {"RePyability": best_of(by_repyability, 1), "ReLife": best_of(by_relife, 1)}
    print("| Tool | Time | Ratio | Within 1e-9 of the least cost |\n|---|---|---|---|")
    for name, (seconds, ages) in rows.items():
        seconds *= ASSETS / len(ages)
        right = np.abs(cost_rates(ages) / least_cost_rates()[: len(ages)] - 1) < 1e-9
        print(f"| {name} | {seconds:.3g} s | {seconds / own:.0f}x | {right.mean():.1%} |")
    print(f"\nReading the assets takes {reading:.2f} s more.")


def main():
    warnings.simplefilter("ignore")
    cases = {
        "many-lives": lambda _: many_lives(),
        "one-life": one_life,
        "million": lambda path: million(path, with_lives=True),
        "million-one-life": lambda path: million(path, with_lives=False),
    }
    case = sys.argv[1] if sys.argv[1:] else "many-lives"
    if case not in cases:
        sys.exit(f"Choose one of {', '.join(cases)}.")
    with tempfile.TemporaryDirectory() as folder:
        cases[case](Path(folder, "assets.csv"))


if __name__ == "__main__":
    main()
