"""Units that follow one another: how likely it is that they have all failed by some time.

Listed lives are summed exactly, and gamma lives of one scale in closed form. Others are convolved
on lattices, and their error is found on finer ones.
"""

import functools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.renewal.gamma_sums import as_gamma
from reliopt.models.lifetime.renewal.lattice import (
    Extent,
    Lattices,
    NarrowSum,
    convolved,
    lattices_for,
    masses,
)

_REMEMBERED = 64
_MOST_SUMS, _COARSE_GRAIN = 200_000, 2**-16
_NOISE = 1e-17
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


class _Convolutions:
    """The sums of smooth lives on one set of lattices. Recent ones are kept, to build on."""

    def __init__(self, lives: Sequence[Distribution], time: float, lattices: Lattices) -> None:
        self.lives, self.time, self.lattices = lives, time, lattices
        self._masses: dict[int, list[Floats]] = {}
        self._sums: dict[tuple[int, ...], list[Floats]] = {}

    def ended(self, kinds: tuple[int, ...], times: Floats) -> Floats:
        """A row for each lattice: the probability that the sum is at most each time."""
        ended = self.lattices.cumulated(self._sum(kinds))
        if (times == self.time).all():
            return ended[:, -1:].repeat(len(times), axis=1)
        return np.asarray(CubicSpline(np.linspace(0, self.time, ended.shape[1]), ended.T)(times).T)

    def _one(self, kind: int) -> list[Floats]:
        if kind not in self._masses:
            life = self.lives[kind]
            self._masses[kind] = [masses(life, self.time, n) for n in self.lattices.cells]
        return self._masses[kind]

    def _sum(self, kinds: tuple[int, ...]) -> list[Floats]:
        """The masses of the total life on each lattice, from the longest start that is known."""
        sums = dict(self._sums)  # a copy, as another thread may be at work
        known = next((size for size in range(len(kinds), 1, -1) if kinds[:size] in sums), 1)
        total = sums[kinds[:known]] = sums.pop(kinds[:known], []) or self._one(kinds[0])
        for size in range(known + 1, len(kinds) + 1):
            total = sums[kinds[:size]] = list(map(convolved, total, self._one(kinds[size - 1])))
        self._sums = dict(list(sums.items())[-_REMEMBERED:])
        return total


class Succession:
    """Units of some kinds, of which each starts when the one before it fails."""

    def __init__(self, lives: Sequence[Distribution], time: float) -> None:
        self.lives, self.time = lives, time
        self.work = 0
        """The cells that one more unit adds; none while no lattice spans the whole time."""
        self._gammas = [as_gamma(life) for life in lives]
        self._smooth = [at for at, life in enumerate(lives) if not isinstance(life, Empirical)]
        self._shortest = [max(float(life.quantile(0.0)), 0.0) for life in lives]
        self._listed: dict[tuple[int, ...], ListedSum] = {(): ListedSum.of_none()}
        self._spent: dict[tuple[int, ...], float] = {}

    def spent(self, kinds: tuple[int, ...]) -> float:
        """The probability that units of these kinds have all failed by the time."""
        if kinds not in self._spent:
            self._spent[kinds] = min(max(self._compute(kinds), 0.0), 1.0)
        return self._spent[kinds]

    def error(self, kinds: tuple[int, ...]) -> float:
        """How far `spent` may be from the truth; 0 where it is exact. This takes longer."""
        if not self.can_be_spent(kinds):
            return 0.0
        listed, smooth = self._split(kinds)
        left, error = self.time - listed.times, 0.0
        if listed.shift:
            most, least = (self._ended(smooth, left + way * listed.shift) for way in (1, -1))
            error = float(listed.chances @ (most - least))
        if self._has_formula(smooth):
            return error
        left, chances = left[left > 0], listed.chances[left > 0]
        if narrow := self._narrow(smooth):
            errors = narrow.error(left)
        else:
            results = self._checks.ended(smooth, left)
            errors = self._checks.lattices.error(self._ended(smooth, left), results)
        return error + float(chances @ errors) + _LATTICE_ROUNDING * len(smooth)

    def can_be_spent(self, kinds: tuple[int, ...]) -> bool:
        """Whether there is any chance, however small, that they have all failed by the time."""
        slack = -TIE if any(kind in self._smooth for kind in kinds) else TIE
        return sum(self._shortest[kind] for kind in kinds) <= self.time * (1 + slack)

    def _compute(self, kinds: tuple[int, ...]) -> float:
        if not self.can_be_spent(kinds):
            return 0.0
        listed, smooth = self._split(kinds)
        return float(listed.chances @ self._ended(smooth, self.time - listed.times))

    def _split(self, kinds: tuple[int, ...]) -> tuple[ListedSum, tuple[int, ...]]:
        """The sum of the listed lives among some kinds, and the kinds that are smooth."""
        listed, sums = tuple(kind for kind in kinds if kind not in self._smooth), self._listed
        known = next(size for size in range(len(listed), -1, -1) if listed[:size] in sums)
        total = sums[listed[:known]]
        for kind in listed[known:]:
            total = total.plus(cast(Empirical, self.lives[kind]), self.time)
        if len(sums) >= _REMEMBERED:
            sums = {(): sums[()]}
        self._listed = sums | {listed: total}
        return total, tuple(kind for kind in kinds if kind in self._smooth)

    def _has_formula(self, kinds: tuple[int, ...]) -> bool:
        """Whether the sum is of one life at most, or of gamma lives of one scale."""
        scales = {found[1] if (found := self._gammas[kind]) else None for kind in kinds}
        return len(kinds) < 2 or (len(scales) == 1 and None not in scales)

    def _ended(self, kinds: tuple[int, ...], times: Floats) -> Floats:
        """The distribution of the sum of some smooth lives."""
        if not kinds:
            return (times >= -TIE * self.time).astype(float)
        times = np.where(times > TIE * self.time, times, 0.0)
        if len(kinds) == 1:
            return self.lives[kinds[0]].cdf(times)
        if self._has_formula(kinds):
            gammas = [found for kind in kinds if (found := self._gammas[kind])]
            shape = sum(shape for shape, _ in gammas)
            return np.asarray(special.gammainc(shape, times / gammas[0][1]))
        if narrow := self._narrow(kinds):
            return narrow.ended(times)
        self.work = sum(self._sums.lattices.cells)
        if self._spent.get(kinds[:-1], 1.0) < _NOISE:
            return np.zeros(len(times))
        return np.asarray(self._sums.lattices.weights @ self._sums.ended(kinds, times))

    def _narrow(self, kinds: tuple[int, ...]) -> NarrowSum | None:
        """The sum on a window of its own, if that is far shorter than the whole time."""
        if not self._sums.lattices.are_long:
            return None
        narrow = NarrowSum(self.lives, self._extents, Counter(kinds))
        return narrow if narrow.high - narrow.low < self.time / 2 else None

    @functools.cached_property
    def _extents(self) -> list[Extent]:
        return [Extent.of(life) for life in self.lives]

    @functools.cached_property
    def _sums(self) -> _Convolutions:
        return self._convolutions(checking=False)

    @functools.cached_property
    def _checks(self) -> _Convolutions:
        return self._convolutions(checking=True)

    def _convolutions(self, checking: bool) -> _Convolutions:
        smooth = [self.lives[kind] for kind in self._smooth]
        return _Convolutions(self.lives, self.time, lattices_for(smooth, self.time, checking))
