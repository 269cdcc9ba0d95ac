"""A component whose failures stay hidden until a periodic proof test, which starts its repair.

Failures and repairs come at constant rates. Arguments are numbers or arrays that broadcast
together, and small results keep their digits.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.models.component.repair import (
    DownAndUp,
    back_in_service,
    exponential_share_down,
    exponential_uptime,
    from_hazard,
)

_NO_TIME = 1e-100  # intervals, below which a repair counts as instant
_WORKING_ROW = np.array([[True], [False], [False]])


class BetweenTests(NamedTuple):
    """The long-run means over one interval: its failures, and its shares of time down and up."""

    failures: Floats
    down: Floats
    up: Floats


class ProofTest(NamedTuple):
    """The times of the tests and their flaws. By default, a test is perfect and takes no time."""

    interval: Any
    first: Any
    duration: Any = 0.0
    available: Any = 1.0
    """0 if the component is out of service during a test."""
    failure_rate: Any = 0.0
    """The rate of failure during a test."""
    breaks: Any = 0.0
    """The probability that a test causes a failure."""
    detection: Any = 1.0
    """The probability that a test finds a failure."""
    bad_restart: Any = 0.0
    """The probability that a repair leaves the component failed."""


def since_test(interval: Any, first: Any, time: Any) -> tuple[Floats, Floats]:
    """How many tests began before each time, and how long ago the last did, or else the mission.

    A test that begins at that very instant does not count yet.
    """
    tests = np.maximum(np.ceil((time * (1 - TIE) - first) / interval), 0)
    age = np.clip(time - first - (tests - 1) * interval, 0, interval)
    return tests, np.where(tests > 0, age, time)


def long_run_at_test(rate: Any, repair_rate: Any, interval: Any) -> DownAndUp:
    """The state that a test finds in the long run.

    Just after a test the component works or is in repair, which makes a chain of two states.
    """
    fails = -np.expm1(-rate * interval)
    restored = back_in_service(rate, repair_rate, interval)
    return DownAndUp(fails / (fails + restored), restored / (fails + restored))


def long_run_after_test(rate: Any, repair_rate: Any, interval: Any, age: Any) -> DownAndUp:
    """The state in the long run, at an `age` since the last test."""
    in_repair, working = long_run_at_test(rate, repair_rate, interval)
    fails, lasts = from_hazard(rate * age)
    back = back_in_service(rate, repair_rate, age)
    return DownAndUp(working * fails + in_repair * (1 - back), working * lasts + in_repair * back)


def long_run_means(rate: Floats, mttr: Floats) -> BetweenTests:
    """The means over an interval, which is the unit of time of `rate` and `mttr`."""
    failures = -np.expm1(-rate)
    down = exponential_share_down(rate)
    if (own := mttr > _NO_TIME).any():
        repair_rate = 1 / mttr[own]
        in_repair, working = long_run_at_test(rate[own], repair_rate, 1.0)
        down[own] = working * down[own] + in_repair * _share_down_in_repair(rate[own], repair_rate)
        failures[own] = in_repair * -np.expm1(-repair_rate)
    return BetweenTests(failures, down, failures / rate)


def _share_down_in_repair(rate: Floats, repair_rate: Floats) -> Floats:
    """The mean share of an interval of length 1 that is spent down, if it starts in repair."""
    slow, fast = np.minimum(rate, repair_rate), np.maximum(rate, repair_rate)
    overlap = np.exp(-slow) * exponential_uptime(fast - slow, 1.0)
    delayed = slow / fast * (exponential_uptime(slow, 1.0) - overlap)
    failed_again = exponential_share_down(slow) - delayed
    return exponential_uptime(repair_rate, 1.0) + failed_again


def state_at(rate: Any, repair_rate: Any, test: ProofTest, time: Any) -> DownAndUp:
    """The state at a time, of a component that is new at time 0.

    It is a Markov chain over the states working, failed unseen and in repair, from test to test.
    """

    def from_repair(span: Any) -> tuple[Any, Any, Any]:
        done, waiting = from_hazard(repair_rate * span)
        working = (1 - test.bad_restart) * back_in_service(rate, repair_rate, span)
        return working, np.maximum(done - working, 0), waiting

    def between_tests(span: Any) -> Floats:
        fails, lasts = from_hazard(rate * span)
        return _matrix((lasts, fails, 0), (0, 1, 0), from_repair(span))

    def under_test(span: Any) -> Floats:
        fails, lasts = from_hazard(test.failure_rate * span)
        fails = test.breaks + (1 - test.breaks) * fails
        missed = 1 - test.detection
        from_working = ((1 - test.breaks) * lasts, fails * missed, fails * test.detection)
        return _matrix(from_working, (0, missed, test.detection), from_repair(span))

    duration = test.duration
    tests, age = since_test(test.interval, test.first, time)
    state = between_tests(np.minimum(test.first, time))[..., :1, :]
    period = under_test(duration) @ between_tests(test.interval - duration)
    state = _after_periods(state, period, np.clip(tests - 1, 0, 2.0**62).astype(np.int64))
    step = under_test(np.minimum(age, duration)) @ between_tests(np.maximum(age - duration, 0))
    is_out = (age <= duration + TIE * time) & (duration > 0) & np.equal(test.available, 0)
    step = np.where(is_out[..., None, None] & _WORKING_ROW, [0.0, 1.0, 0.0], step)
    state = np.where((tests > 0)[..., None, None], state @ step, state)[..., 0, :]
    return DownAndUp(np.minimum(state[..., 1] + state[..., 2], 1), np.minimum(state[..., 0], 1))


def _after_periods(state: Floats, period: Floats, counts: np.ndarray) -> Floats:
    """Multiply each state by a power of its transition matrix, by repeated squaring."""
    while counts.any():
        state = np.where((counts & 1)[..., None, None], state @ period, state)
        period = period @ period
        period /= period.sum(axis=-1, keepdims=True)
        counts = counts >> 1
    return state


def _matrix(*rows: Sequence[Any]) -> Floats:
    """A stack of 3 by 3 matrices whose entries are given as numbers or arrays."""
    entries = np.stack(np.broadcast_arrays(*(each for row in rows for each in row)), axis=-1)
    return entries.reshape(*entries.shape[:-1], 3, 3)
