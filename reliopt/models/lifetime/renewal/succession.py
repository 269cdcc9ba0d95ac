"""Like units that follow one another: how likely it is that so many have failed by some time.

Listed lives are summed exactly, and gamma lives in closed form. Others are convolved on lattices,
and their error is found on finer ones.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.renewal.gamma_sums import as_gamma
from reliopt.models.lifetime.renewal.lattice import (
    Extent,
    NarrowSum,
    convolved,
    lattices_for,
    masses,
)

_MOST_SUMS, _COARSE_GRAIN = 200_000, 2**-16
_LATTICE_ROUNDING = 2e-16  # for each convolution


class ListedSum(NamedTuple):
    """The sums of some listed lives that are within a time, and their probabilities."""

    times: Floats
    chances: Floats
    shift: float = 0.0
    """How far a sum may have been moved, where there were too many to keep apart."""

    @staticmethod
    def of_none() -> "ListedSum":
        """The sum of no lives, which is 0."""
        return ListedSum(np.zeros(1), np.ones(1))

    def plus(self, life: Empirical, time: float) -> "ListedSum":
        """This sum with one more life, without the values beyond `time`."""
        values, frequencies = life.frequencies()
        sums = np.add.outer(self.times, values).ravel()
        shares = np.outer(self.chances, frequencies).ravel()
        within = (sums <= time * (1 + TIE + 2 * _COARSE_GRAIN) + self.shift) & (shares > 1e-200)
        sums, shares, shift = sums[within], shares[within], self.shift
        found, places = np.unique(np.rint(sums / (time * TIE / 16)), return_inverse=True)
        if len(found) * len(values) > 20 * _MOST_SUMS or len(found) > _MOST_SUMS:
            places = np.unique(np.rint(sums / (time * _COARSE_GRAIN)), return_inverse=True)[1]
        chances = np.bincount(places, shares).astype(float)
        times = np.bincount(places, sums * shares) / chances
        if len(times) < len(found):
            shift += float(np.abs(times[places] - sums).max())
        return ListedSum(times, chances, shift)

    def ended(self, time: float, shift: float = 0.0) -> float:
        """The probability that the sum is at most `time`, if that is later by a `shift`."""
        return float(self.chances @ (time - self.times + shift >= -TIE * time))


class _Convolutions:
    """The sums of a smooth life on one set of lattices. The latest is kept, to build on."""

    def __init__(self, life: Distribution, time: float, checking: bool) -> None:
        self.lattices = lattices_for(life, time, checking)
        self._life, self._time = life, time
        self._one: list[Floats] = []
        self._count, self._sum = 1, self._one

    def ended(self, count: int) -> Floats:
        """For each lattice, the probability that so many lives add up to at most the time."""
        if not self._one or count < self._count:
            self._one = [masses(self._life, self._time, cells) for cells in self.lattices.cells]
            self._count, self._sum = 1, self._one
        for _ in range(count - self._count):
            self._sum = list(map(convolved, self._sum, self._one))
        self._count = count
        return self.lattices.cumulated(self._sum)[:, -1]


class Succession:
    """Like units, of which each starts when the one before it fails. Rising counts are quickest."""

    def __init__(self, life: Distribution, time: float) -> None:
        self.life, self.time = life, time
        self.work = 0
        """The cells that one more unit adds; none while no lattice spans the whole time."""
        self._gamma = as_gamma(life)
        self._shortest = max(float(life.quantile(0.0)), 0.0)
        self._count, self._sum = 0, ListedSum.of_none()

    def spent(self, count: int) -> float:
        """The probability that so many units, one or more, have all failed by the time."""
        return min(max(self._ended(count), 0.0), 1.0) if self._can_be_spent(count) else 0.0

    def error(self, count: int) -> float:
        """How far `spent` may be from the truth; 0 where it is exact. This takes longer."""
        if not self._can_be_spent(count):
            return 0.0
        if isinstance(self.life, Empirical):
            total = self._listed(self.life, count)
            return total.ended(self.time, total.shift) - total.ended(self.time, -total.shift)
        if count < 2 or self._gamma:
            return 0.0
        if narrow := self._narrow(count):
            error = narrow.error(np.array([self.time]))[0]
        else:
            error = self._checks.lattices.error(self._ended(count), self._checks.ended(count))
        return float(error) + _LATTICE_ROUNDING * count

    def _can_be_spent(self, count: int) -> bool:
        """Whether there is any chance, however small, that they have all failed by the time."""
        slack = TIE if isinstance(self.life, Empirical) else -TIE
        return count * self._shortest <= self.time * (1 + slack)

    def _ended(self, count: int) -> float:
        """The cdf of the sum of so many lives at the time, by the method that suits the life."""
        if isinstance(self.life, Empirical):
            return self._listed(self.life, count).ended(self.time)
        if count == 1:
            return float(self.life.cdf(self.time))
        if self._gamma:
            shape, scale = self._gamma
            return float(special.gammainc(count * shape, self.time / scale))
        if narrow := self._narrow(count):
            return float(narrow.ended(np.array([self.time]))[0])
        self.work = sum(self._sums.lattices.cells)
        return float(self._sums.lattices.weights @ self._sums.ended(count))

    def _listed(self, life: Empirical, count: int) -> ListedSum:
        """The sum of so many listed lives. The latest is kept, to build on."""
        if count < self._count:
            self._count, self._sum = 0, ListedSum.of_none()
        for _ in range(count - self._count):
            self._sum = self._sum.plus(life, self.time)
        self._count = count
        return self._sum

    def _narrow(self, count: int) -> NarrowSum | None:
        """The sum on a window of its own, if that is far shorter than the whole time."""
        if not self._sums.lattices.are_long:
            return None
        narrow = NarrowSum(self.life, self._extent, count)
        return narrow if narrow.high - narrow.low < self.time / 2 else None

    @functools.cached_property
    def _extent(self) -> Extent:
        return Extent.of(self.life)

    @functools.cached_property
    def _sums(self) -> _Convolutions:
        return _Convolutions(self.life, self.time, checking=False)

    @functools.cached_property
    def _checks(self) -> _Convolutions:
        return _Convolutions(self.life, self.time, checking=True)
