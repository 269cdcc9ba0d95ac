"""The models of a part that fails at a constant rate, and whose repair takes a fixed time."""

import math

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.core.errors import InputError
from reliopt.models.component.proof_tests import since_test
from reliopt.models.component.repair import from_hazard
from reliopt.models.structure.formats.events import SETTLING, Law, every
from reliopt.models.structure.formats.laws import Pair
from reliopt.models.structure.formats.tree import Cycle, EventModel

_MOST_LIVES_IN_A_REPAIR = 20  # beyond this, the probability swings for thousands of repairs
_FIX = "check the units, or give it as mttr"


class FixedRepair(EventModel):
    """An alternating renewal process that starts working. Each repair begins at once."""

    def __init__(self, rate: float, duration: float) -> None:
        from scipy.special import lambertw

        self.rate = rate
        self.duration = duration
        self._load = load = rate * duration
        if load > _MOST_LIVES_IN_A_REPAIR:
            cause = f"the repair takes over {_MOST_LIVES_IN_A_REPAIR} times as long as a life"
            raise InputError(f"{cause}; {_FIX}")
        # The availability solves A'(t) = rate (A(t - duration) - A(t)). The slowest of its
        # transients shrinks by the factor exp(-decay) in each duration.
        decay = load - lambertw(load * math.exp(load), 1).real
        self._durations_to_settle = math.ceil(SETTLING / decay) + 2

    def probabilities(self, times: Floats) -> Pair:
        from scipy.special import gammainc, gammaln, xlogy

        settled = self._durations_to_settle * self.duration
        is_early = np.asarray(times) < settled
        early = np.asarray(times, float)[is_early]
        early_down, early_up = np.zeros((2, len(early)))
        for repairs in range(self._durations_to_settle):
            # The hazard of the time at work, if so many repairs are over, and if one more is.
            hazard = self.rate * (early - repairs * self.duration)
            later = np.maximum(hazard - self._load, 0)
            has_time = hazard >= 0
            hazard = np.maximum(hazard, 0)
            early_down += gammainc(repairs + 1, hazard) - gammainc(repairs + 1, later)
            early_up += has_time * np.exp(xlogy(repairs, hazard) - hazard - gammaln(repairs + 1))
        down = np.full(np.shape(times), self._load / (1 + self._load))
        up = np.full(np.shape(times), 1 / (1 + self._load))
        down[is_early] = early_down
        up[is_early] = early_up
        return down, up

    def signature(self) -> object:
        return ("fixed repair", self.rate, self.duration)

    def cycle(self) -> Cycle:
        return Cycle(self._durations_to_settle * self.duration, self.rate)

    def corners(self, until: float) -> Floats:
        last = min(until, self._durations_to_settle * self.duration)
        return every(self.duration, self.duration, last)


class FixedRepairAfterTests(EventModel):
    """A failure stays hidden until the next test, at which its repair begins."""

    def __init__(self, rate: float, duration: float, interval: float) -> None:
        if duration >= interval:
            raise InputError(f"the repair is not over before the next test; {_FIX}")
        self.rate = rate
        self.duration = duration
        self.interval = interval
        # A test finds a failure with the probability q, and the next with `_first - _ratio * q`.
        self._first = -math.expm1(-rate * interval)
        self._ratio = math.exp(-rate * (interval - duration)) * -math.expm1(-rate * duration)

    def probabilities(self, times: Floats) -> Pair:
        tests, age = since_test(self.interval, self.interval, times)
        found = self._first * (1 - (-self._ratio) ** tests) / (1 + self._ratio)
        fails, lasts = from_hazard(self.rate * age)
        fails_again, lasts_again = from_hazard(self.rate * np.maximum(age - self.duration, 0))
        is_repaired = age > self.duration + TIE * times
        down = (1 - found) * fails + found * np.where(is_repaired, fails_again, 1.0)
        up = (1 - found) * lasts + found * np.where(is_repaired, lasts_again, 0.0)
        return down, up

    def signature(self) -> object:
        return ("tested, fixed repair", self.rate, self.duration, self.interval)

    def cycle(self) -> Cycle:
        tests = math.ceil(SETTLING / -math.log(self._ratio)) if self._ratio else 0
        return Cycle((tests + 1) * self.interval, None, self.interval)

    def corners(self, until: float) -> Floats:
        tests = every(self.interval, self.interval, until)
        return np.union1d(tests, every(self.interval, self.duration, until))

    def transient_ages(self) -> Floats:
        return Law("periodic-test", self.rate, self.interval, self.interval).transient_ages()

    def time_scales(self) -> Floats:
        return Law("exponential", self.rate).time_scales()
