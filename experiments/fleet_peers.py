"""Age replacement of 10,000 assets, beside RePyability's loop and ReLife, in one run.

Each answer is judged by its cost against a root of the optimality condition. The peers get a
sample of the assets, and their times are scaled up.
"""

import warnings

import numpy as np
import surpyval
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from repyability import NonRepairable
from scipy import special
from timing import best_of

import reliopt
from reliopt.policies import PolicyProblem

ASSETS, SAMPLE = 10_000, 250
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
    ages = []
    for at in range(SAMPLE):
        unit = NonRepairable(surpyval.Weibull.from_params([SCALES[at], SHAPES[at]]))
        unit.set_costs_planned_and_unplanned(cp=PLANNED[at], cu=FAILURE[at])
        ages.append(unit.find_optimal_replacement())
    return np.array(ages)


def by_relife():
    """It takes many costs at once, but one life."""
    ages = []
    for at in range(SAMPLE):
        try:
            policy = AgeReplacementPolicy(Weibull(SHAPES[at], 1 / SCALES[at]))
            ages.append(float(policy.compute_optimal_ar(cf=FAILURE[at], cp=PLANNED[at])))
        except (RuntimeError, ValueError):
            ages.append(np.nan)
    return np.array(ages)


def main():
    warnings.simplefilter("ignore")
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


if __name__ == "__main__":
    main()
