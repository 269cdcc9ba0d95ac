"""Designs from a kind's own solver, on a certain problem that resembles the uncertain one."""

from reliopt._support.numbers import evenly_spaced
from reliopt.core.errors import without_warnings
from reliopt.core.problem import Problem
from reliopt.core.settings import Settings
from reliopt.core.stops import Interrupted, OutOfTime
from reliopt.search.driver import Solved, solve
from reliopt.search.solvers import choose

_MOST_OF_A_FRONT = 30
_EVALUATION_SHARE = 0.25


def guess(certain: Problem, settings: Settings, seconds: float) -> Solved | None:
    """Solve a problem as if it were certain, in this process. Its front is thinned."""
    most = settings.max_evaluations and max(int(_EVALUATION_SHARE * settings.max_evaluations), 1)
    own = Settings(seed=settings.seed, max_evaluations=most)
    try:
        with without_warnings():
            result, (design, *front) = solve(
                certain, choose(certain, own), own, most_seconds=seconds
            )
    except Interrupted:  # whose result is no answer to the uncertain problem
        raise KeyboardInterrupt from None
    except OutOfTime:
        return None
    return Solved(result, [design, *evenly_spaced(front, _MOST_OF_A_FRONT)][:most])
