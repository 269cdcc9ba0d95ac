"""The problems on which the genetic solvers are measured."""

import functools
from pathlib import Path

import reliopt

PROBLEMS = Path(__file__).parent.parent / "problems"

BEST_KNOWN = {
    "europe20": 13_702,
    "germany50": 7_649,
    "compressor": 41_341.26,
    "units21": 13_664_879,
    "fyffe": 0.013188984,
    "plant200": 0.007910470,
}
"""The least cost or unreliability that `exact` has proven, or that `local` has ever found."""

FRONTS = ["fyffe_tradeoff"]

VARIANTS = {
    "europe20, hops": ("europe20", {"max_hops": 6}),
    "europe20, pairwise": ("europe20", {"measure": "pairwise", "limits.reliability.min": 0.998}),
}


@functools.cache
def problem_named(name, as_front=False):
    """A shipped problem or a variant of one. A front also seeks reliability or availability."""
    file, overrides = VARIANTS.get(name, (name, {}))
    problem = reliopt.load(PROBLEMS / f"{file}.toml", overrides=overrides)
    if not as_front:
        return problem
    (limited,) = problem.goals.limits or ["availability"]
    return reliopt.load(problem.source, overrides=overrides | {"maximize": limited})
