"""The formulas of unavailability at constant rates, with repairs and tests, and of a Weibull life.

Each takes its arguments in the order of Open-PSA, the time last, as numbers or arrays. It gives
the probability that the part is down and that it is up, and each keeps its digits when small.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE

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
    """As `evaluate`, but NaN wherever an argument is not allowed."""
    meanings, allowed = ARGUMENTS[law, len(arguments)], np.array(True)
    for meaning, value in zip(meanings, arguments, strict=True):
        allowed = allowed & requirement(meaning, value)[0]
    if len(arguments) == 11:
        allowed = allowed & (arguments[6] <= arguments[3])
    down, up = evaluate(law, [np.where(allowed, each, 1.0) for each in arguments])
    return np.where(allowed, down, np.nan), np.where(allowed, up, np.nan)


def from_hazard(cumulative_hazard: Any) -> Pair:
    """The probabilities that a life has ended and that it has not."""
    return -np.expm1(-cumulative_hazard), np.exp(-cumulative_hazard)


def since_test(interval: Any, first: Any, time: Any) -> Pair:
    """How many tests began before each time, and how long ago the last did, or else the mission.

    A test that begins at that very instant does not count yet.
    """
    tests = np.maximum(np.ceil((time * (1 - TIE) - first) / interval), 0)
    return tests, np.where(
        tests > 0, np.clip(time - first - (tests - 1) * interval, 0, interval), time
    )


def _exponential(rate: Any, time: Any) -> Pair:
    return from_hazard(rate * time)


def _weibull(scale: Any, shape: Any, shift: Any, time: Any) -> Pair:
    return from_hazard((np.maximum(time - shift, 0) / scale) ** shape)


def _repaired(on_demand: Any, rate: Any, repair: Any, time: Any) -> Pair:
    total = rate + repair
    settled, fresh = from_hazard(total * time)
    divisor = np.where(total > 0, total, 1.0)
    down = on_demand * fresh + rate / divisor * settled
    return np.minimum(down, 1), np.minimum((1 - on_demand) * fresh + repair / divisor * settled, 1)


def _renewed_at_tests(rate: Any, interval: Any, first: Any, time: Any) -> Pair:
    return from_hazard(rate * since_test(interval, first, time)[1])


def _repaired_after_tests(rate: Any, repair: Any, interval: Any, first: Any, time: Any) -> Pair:
    return _tested(rate, 0.0, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)


def _tested(*arguments: Any) -> Pair:
    """A chain over the states working, failed unseen and under repair, from test to test."""
    rate, test_rate, repair, interval, first, breaks, duration, available, *rest = arguments
    detection, bad_restart, time = rest

    def between_tests(span: Any) -> Floats:
        fails, lasts = from_hazard(rate * span)
        return _matrix((lasts, fails, 0), (0, 1, 0), _after_repair(rate, repair, bad_restart, span))

    def under_test(span: Any) -> Floats:
        fails, lasts = from_hazard(test_rate * span)
        fails, missed = breaks + (1 - breaks) * fails, 1 - detection
        working = ((1 - breaks) * lasts, fails * missed, fails * detection)
        repairing = _after_repair(rate, repair, bad_restart, span)
        return _matrix(working, (0, missed, detection), repairing)

    tests, age = since_test(interval, first, time)
    state = between_tests(np.minimum(first, time))[..., :1, :]
    period = under_test(duration) @ between_tests(interval - duration)
    periods = np.clip(tests - 1, 0, 2.0**62).astype(np.int64)
    while periods.any():
        state = np.where((periods & 1)[..., None, None], state @ period, state)
        period = period @ period
        period /= period.sum(axis=-1, keepdims=True)
        periods = periods >> 1
    step = under_test(np.minimum(age, duration)) @ between_tests(np.maximum(age - duration, 0))
    is_out = (age <= duration + TIE * time) & (duration > 0) & np.equal(available, 0)
    step = np.where(is_out[..., None, None] & _WORKING, [0.0, 1.0, 0.0], step)
    state = np.where((tests > 0)[..., None, None], state @ step, state)[..., 0, :]
    return np.minimum(state[..., 1] + state[..., 2], 1), np.minimum(state[..., 0], 1)


def _after_repair(rate: Any, repair: Any, bad_restart: Any, span: Any) -> tuple[Any, Any, Any]:
    """The probability of each state, a `span` after the part was under repair."""
    done, waiting = from_hazard(repair * span)
    gap = np.abs(repair - rate)
    window = np.where(gap > 0, -np.expm1(-gap * span) / gap, span)
    working = (1 - bad_restart) * repair * window * np.exp(-np.minimum(rate, repair) * span)
    return working, np.maximum(done - working, 0), waiting


def _matrix(*rows: Sequence[Any]) -> Floats:
    """A stack of 3 by 3 matrices whose entries are given as numbers or arrays."""
    entries = np.stack(np.broadcast_arrays(*(each for row in rows for each in row)), axis=-1)
    return entries.reshape(*entries.shape[:-1], 3, 3)


_WORKING = np.array([[True], [False], [False]])
_FORMULAS: dict[tuple[str, int], Callable[..., Pair]] = {
    ("exponential", 2): _exponential,
    ("GLM", 4): _repaired,
    ("Weibull", 4): _weibull,
    ("periodic-test", 4): _renewed_at_tests,
    ("periodic-test", 5): _repaired_after_tests,
    ("periodic-test", 11): _tested,
}
