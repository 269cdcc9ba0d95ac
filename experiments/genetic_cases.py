"""The problems on which the genetic solvers are measured."""

import functools
from pathlib import Path

import numpy as np
from instances import backbone, scattered
from plan_cases import recurring

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"

BEST_KNOWN = {
    "europe20": 13_702,
    "germany50": 7_649,
    "compressor": 41_341.26,
    "units21": 13_664_879,
    "fyffe": 0.013188984,
    "plant200": 0.007910470,
    "36 sites in clusters": 6_279.67,
    "40 subsystems": 738.7,
    "40 recurring tasks": 271_586.44,
}
"""The least cost or unreliability that `exact` has proven, or that `local` has ever found."""

FRONTS = ["fyffe_tradeoff"]

VARIANTS = {
    "poland8, hops": ("poland8", {"max_hops": 3}),
    "europe20, pairwise": ("europe20", {"measure": "pairwise", "limits.reliability.min": 0.998}),
    "germany50, pairwise": ("germany50", {"measure": "pairwise", "limits.reliability.min": 0.9999}),
}


def clustered_sites():
    return backbone(scattered(36, seed=11, clusters=4), 0.998)


def cheapest_plant():
    """Forty subsystems of four components each, at the least cost for a reliability."""
    rng = np.random.default_rng(11)
    rows = [
        {"subsystem": subsystem, "component": component, "reliability": round(chance, 3)}
        | {"cost": round(rng.uniform(0.6, 1.4) / (1 - chance), 1), "weight": rng.integers(2, 9)}
        for subsystem in range(40)
        for component, chance in enumerate(rng.uniform(0.7, 0.97, 4))
    ]
    limits = {"reliability": {"min": 0.95}, "weight": {"max": 560}}
    return reliopt.redundancy.RedundancyProblem(rows, max_units=5, minimize="cost", limits=limits)


def recurring_work():
    return reliopt.plan.PlanProblem(**recurring(40, 52, 3, seed=11), minimize="cost")


HELD_OUT = {
    "36 sites in clusters": clustered_sites,
    "40 subsystems": cheapest_plant,
    "40 recurring tasks": recurring_work,
}
"""Problems on which no operator was tuned."""


@functools.cache
def problem_named(name, as_front=False):
    """A shipped problem or a variant of one. A front also seeks reliability or availability."""
    if name in HELD_OUT:
        return HELD_OUT[name]()
    file, overrides = VARIANTS.get(name, (name, {}))
    problem = reliopt.load(PROBLEMS / f"{file}.toml", overrides=overrides)
    if not as_front:
        return problem
    (limited,) = problem.goals.limits or ["availability"]
    return reliopt.load(problem.source, overrides=overrides | {"maximize": limited})
