"""The number of failures in a period, among units that start new and are replaced at failure."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.core.errors import InputError
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.renewal.succession import Succession

_NEGLIGIBLE = 1e-13
_ROUNDING = 1e-15
_MOST_WORK = 3e8


class Tails(NamedTuple):
    """For each stock from 0, the chance that the demand exceeds it, and the mean excess."""

    exceeded: Floats
    shortage: Floats


class Demand:
    """The distribution of the failures of some identical units in one period."""

    def __init__(self, life: Distribution, period: float, units: int) -> None:
        self._life, self._period, self._units = life, period, units
        succession = Succession(life, period)
        at_least = [1.0]
        while at_least[-1] > _NEGLIGIBLE:
            if len(at_least) * succession.work > _MOST_WORK:
                cause = "too many short lives fit in this period; shorten it"
                raise InputError(cause, key="period")
            at_least.append(min(succession.spent(len(at_least)), at_least[-1]))
        self._at_least = np.array(at_least)
        single, counts = -np.diff(at_least, append=0.0), np.arange(len(at_least))
        mean = single @ counts
        self._spread = math.sqrt(units * single @ (counts - mean) ** 2)
        self.last = min(
            int(units * mean + 12 * self._spread) + 4 * len(single), units * len(single)
        )
        """The greatest stock in the tables. A greater demand is negligible."""
        self.most = units * _most_failures(life, period)
        """The greatest demand that is possible, which may be infinite."""
        self.tails = self._tails(self._at_least)

    def errors(self) -> Tails:
        """How far the tails may be from the truth, by the lattices, the cut series and rounding."""
        succession = Succession(self._life, self._period)
        doubt = np.array([succession.error(count) for count in range(len(self._at_least))])
        upper = self._tails(np.minimum.accumulate((self._at_least + doubt).clip(max=1)))
        lower = self._tails(np.maximum.accumulate((self._at_least - doubt).clip(0)[::-1])[::-1])
        exceeded, shortage = np.maximum(
            np.subtract(upper, self.tails), np.subtract(self.tails, lower)
        )
        slack = self._units * (2 * self._at_least[-1] + _ROUNDING)
        slack *= np.arange(self.last + 1) < self.most
        return Tails(exceeded + slack, shortage + slack * (len(doubt) + 12 * self._spread))

    def _tails(self, at_least: Floats) -> Tails:
        """The tails for all the units, from one unit's chance of at least each count."""
        single, size = -np.diff(at_least, append=0.0), self.last + 1
        if self._units == 1:
            chances = np.pad(single, (0, size - len(single)))
        else:
            chances = fft.irfft(fft.rfft(single, size) ** self._units, size)
            chances[chances < -2 * chances.min()] = 0.0  # the noise of the transform
        chances[np.arange(size) > self.most] = 0.0
        exceeded = np.append(chances[:0:-1].cumsum()[::-1], 0.0) / chances.sum()
        return Tails(exceeded, exceeded[::-1].cumsum()[::-1])


def _most_failures(life: Distribution, period: float) -> float:
    """The most failures that one unit can have in the period.

    A listed life can end at the last instant; a continuous one has no chance of its least value.
    """
    shortest = float(life.quantile(0.0))
    slack = TIE if isinstance(life, Empirical) else -TIE
    return float(np.floor(period * (1 + slack) / shortest)) if shortest > 0 else math.inf
