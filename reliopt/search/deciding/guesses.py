"""Designs from a kind's own solver, on a certain problem that resembles the uncertain one."""

from dataclasses import replace
from typing import NamedTuple

from reliopt._support.arrays import Floats
from reliopt._support.numbers import evenly_spaced
from reliopt.core.errors import InputError, without_warnings
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.settings import Settings
from reliopt.core.stops import Interrupted, OutOfTime
from reliopt.files.designs import read_design
from reliopt.search import driver
from reliopt.search.solvers import choose

_MOST_OF_A_FRONT = 30
_EVALUATION_SHARE = 0.25


class Guess(NamedTuple):
    result: Result
    designs: list[Floats]
    """The result's design, and then some of its front."""


def guess(certain: Problem, settings: Settings, seconds: float) -> Guess | None:
    """Solve a problem as if it were certain, in this process. None if that gives no design."""
    most = settings.max_evaluations and max(int(_EVALUATION_SHARE * settings.max_evaluations), 1)
    own = Settings(seed=settings.seed, max_evaluations=most)
    try:
        with without_warnings():
            result = driver.solve(certain, choose(certain, own), own, most_seconds=seconds)
            front = evenly_spaced(result.front, _MOST_OF_A_FRONT)
            results = [result, *(replace(result, design=each["design"]) for each in front)]
            return Guess(result, [read_design(certain, each) for each in results][:most])
    except Interrupted:  # whose result is no answer to the uncertain problem
        raise KeyboardInterrupt from None
    except (InputError, OutOfTime):
        return None
