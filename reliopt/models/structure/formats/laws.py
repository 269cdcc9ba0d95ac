"""The built-in laws of Open-PSA: constant rates, with repairs and tests, and a Weibull life.

Each takes its arguments in the order of Open-PSA, the time last, as numbers or arrays. It gives
the probability that the part is down and that it is up, and each keeps its digits when small.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.component.proof_tests import ProofTest, since_test, state_at
from reliopt.models.component.repair import from_hazard, point_availability

Pair = tuple[Floats, Floats]

_RATE, _REPAIR = "failure rate", "repair rate"
_INTERVAL, _FIRST = "time between tests", "time of the first test"
ARGUMENTS = {
    ("exponential", 2): (_RATE, "time"),
    ("GLM", 4): ("probability of failure on demand", _RATE, _REPAIR, "time"),
    ("Weibull", 4): ("scale", "shape", "time shift", "time"),
    ("periodic-test", 4): (_RATE, _INTERVAL, _FIRST, "time"),
    ("periodic-test", 5): (_RATE, _REPAIR, _INTERVAL, _FIRST, "time"),
    ("periodic-test", 11): (
        *(_RATE, "failure rate under test", _REPAIR, _INTERVAL, _FIRST),
        *("probability that a test breaks the part", "duration of a test"),
        *("availability under test", "probability of detection"),
        *("probability of a bad restart", "time"),
    ),
}
"""What the arguments mean, for each law and each number of them that it takes."""


def requirement(meaning: str, value: Any) -> tuple[Any, str]:
    """Whether values are allowed for the argument of this meaning, and in words which ones are."""
    if meaning.startswith("probability"):
        return (value >= 0) & (value <= 1), "from 0 to 1"
    if meaning in ("scale", "shape", _INTERVAL):
        return (value > 0) & (value < np.inf), "above 0"
    return (value >= 0) & (value < np.inf), "0 or more"


def power_of_time(meaning: str) -> float:
    """The dimension of the argument of this meaning: -1 for a rate, 1 for a time, or else 0."""
    if meaning.startswith((_RATE, _REPAIR)):
        return -1.0
    return 1.0 if meaning.startswith(("time", "scale", "duration")) else 0.0


def evaluate(law: str, arguments: Sequence[Any]) -> Pair:
    """The probabilities of being down and up by a law, for arguments that are allowed."""
    with np.errstate(all="ignore"):
        down, up = _FORMULAS[law, len(arguments)](*arguments)
    return np.asarray(down), np.asarray(up)


def evaluate_where_allowed(law: str, *arguments: Any) -> Pair:
    """The probabilities of being down and up by a law; NaN wherever an argument is not allowed."""
    meanings, allowed = ARGUMENTS[law, len(arguments)], np.array(True)
    for meaning, value in zip(meanings, arguments, strict=True):
        allowed = allowed & requirement(meaning, value)[0]
    if len(arguments) == 11:
        allowed = allowed & (arguments[6] <= arguments[3])
    down, up = evaluate(law, [np.where(allowed, each, 1.0) for each in arguments])
    return np.where(allowed, down, np.nan), np.where(allowed, up, np.nan)


def _exponential(rate: Any, time: Any) -> Pair:
    return from_hazard(rate * time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Pair:
    return from_hazard((np.maximum(time - shift, 0) / scale) ** shape)


def _renewed_at_tests(rate: Any, interval: Any, first: Any, time: Any) -> Pair:
    return from_hazard(rate * since_test(interval, first, time)[1])


def _repaired_after_tests(rate: Any, repair: Any, interval: Any, first: Any, time: Any) -> Pair:
    return state_at(rate, repair, ProofTest(interval, first), time)


def _imperfectly_tested(rate: Any, test_rate: Any, repair: Any, *rest: Any) -> Pair:
    interval, first, breaks, duration, available, detection, bad_restart, time = rest
    test = ProofTest(
        interval, first, duration, available, test_rate, breaks, detection, bad_restart
    )
    return state_at(rate, repair, test, time)


_FORMULAS: dict[tuple[str, int], Callable[..., Pair]] = {
    ("exponential", 2): _exponential,
    ("GLM", 4): point_availability,
    ("Weibull", 4): _weibull,
    ("periodic-test", 4): _renewed_at_tests,
    ("periodic-test", 5): _repaired_after_tests,
    ("periodic-test", 11): _imperfectly_tested,
}
