"""The failures to expect by any time up to some reach, if each failed unit is replaced."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np
from scipy import fft
from scipy.interpolate import make_interp_spline

from reliopt._support.arrays import Floats
from reliopt._support.instants import TIE
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.renewal.lattice import (
    Extent,
    Lattices,
    NarrowSum,
    lattices_for,
    masses,
)
from reliopt.models.lifetime.renewal.succession import ListedSum

_DAMPING = 7.0
_MOST_GRAINS, _CELLS_FOR_STEPS = 1 << 17, 1 << 16
_MOST_ADDITIONS = 500_000
_NOISE = 1e-11


class RenewalFunction(ABC):
    """The mean number of failures by each time, when each failed unit is replaced at once."""

    @abstractmethod
    def __call__(self, times: Floats) -> Floats:
        """The mean number of failures by each time."""

    @abstractmethod
    def error(self, times: Floats) -> Floats:
        """How far the value at each time may be from the truth."""

    def jumps(self, most: int) -> Floats:
        """The times of its largest jumps."""
        return np.zeros(0)


def renewal_function(life: Distribution, reach: float) -> RenewalFunction:
    """The renewal function of a life up to `reach`, by the method that suits that life."""
    if isinstance(life, Empirical):
        return _Steps(life, reach)
    lattices = lattices_for(life, reach)
    if lattices.are_long and (extent := Extent.of(life)).high < 2 * extent.low:
        return _Narrow(life, extent, reach)
    return _Smooth(life, reach, lattices)


def _repeats(single: Floats) -> Floats:
    """From the masses of one life on a lattice, the mean of the failures after the first."""
    size = fft.next_fast_len(5 * len(single), real=True)
    damping = np.exp(-_DAMPING * np.linspace(0, 1, len(single)))  # keeps the sum from wrapping
    spectrum = fft.rfft(single * damping, size)
    return np.asarray(fft.irfft(spectrum**2 / (1 - spectrum), size)[: len(single)] / damping)


class _Smooth(RenewalFunction):
    """The renewal function of a continuous life, on lattices.

    The first failure is exact, so short times keep their precision.
    """

    def __init__(self, life: Distribution, reach: float, lattices: Lattices) -> None:
        self._life = life
        later = lattices.weights @ _later(life, reach, lattices)
        self._later = make_interp_spline(np.linspace(0, reach, len(later)), later)

    def __call__(self, times: Floats) -> Floats:
        first = self._life.cdf(times)
        with np.errstate(divide="ignore"):
            return np.asarray(first + self._later(times).clip(0, first**2 / (1 - first)))

    def error(self, times: Floats) -> Floats:
        first = self._life.cdf(times)
        errors, later = np.zeros(len(times)), self(times) - first
        for at in np.flatnonzero((times > 2 * self._life.quantile(0.0)) | (later > 0)):
            lattices = lattices_for(self._life, times[at], checking=True)
            errors[at] = lattices.error(later[at], _later(self._life, times[at], lattices)[:, -1])
        with np.errstate(divide="ignore"):
            return np.minimum(errors, first**2 / (1 - first))


def _later(life: Distribution, reach: float, lattices: Lattices) -> Floats:
    """For each lattice, the mean number of failures after the first by each point."""
    return lattices.cumulated([_repeats(masses(life, reach, cells)) for cells in lattices.cells])


class _Narrow(RenewalFunction):
    """For a life whose spread is tiny beside the reach, each failure has a lattice of its own."""

    def __init__(self, life: Distribution, extent: Extent, reach: float) -> None:
        counts = range(2, int(reach / extent.low) + 1)
        self._life = life
        self._sums = [NarrowSum(life, extent, count) for count in counts]

    def __call__(self, times: Floats) -> Floats:
        return sum((each.ended(times) for each in self._sums), self._life.cdf(times))

    def error(self, times: Floats) -> Floats:
        return sum((each.error(times) for each in self._sums), np.zeros(len(times)))


class _Steps(RenewalFunction):
    """For a listed life, the failures after the first lie between two step functions.

    The two are the same if the values are multiples of one step, or their sums are few. Else they
    come from the values rounded up and rounded down.
    """

    def __init__(self, life: Empirical, reach: float) -> None:
        self._life, values = life, np.array(life.values)
        if divisor := _common_divisor(values, reach):
            self._bounds = [_on_lattice(np.rint(values / divisor), divisor, reach)]
        elif sums := _all_sums(life, reach):
            self._bounds = [sums]
        else:
            width = reach / _CELLS_FOR_STEPS
            roundings = np.floor(values / width), np.ceil(values / width)
            self._bounds = [_on_lattice(places, width, reach) for places in roundings]

    def __call__(self, times: Floats) -> Floats:
        return np.asarray(self._life.cdf(times) + self._later(times).mean(axis=0))

    def error(self, times: Floats) -> Floats:
        return np.asarray(np.ptp(self._later(times), axis=0) / 2)

    def jumps(self, most: int) -> Floats:
        times, totals = self._bounds[0]
        return np.asarray(times[np.argsort(-np.diff(totals), kind="stable")[:most]])

    def _later(self, times: Floats) -> Floats:
        latest = times * (1 + TIE)
        return np.array([totals[at.searchsorted(latest, "right")] for at, totals in self._bounds])


def _common_divisor(values: Floats, reach: float) -> float:
    """The greatest time of which each value is a multiple, or 0 if that is too fine to use."""
    within = np.unique(values[(values > 0) & (values <= reach)])
    parts, most = 1, int(_MOST_GRAINS * within[0] / reach) if len(within) else 0
    for ratio in (within / within[:1]).tolist():
        near = Fraction(ratio).limit_denominator(max(most, 1))
        parts = math.lcm(parts, near.denominator)
        if parts > most or abs(near - ratio) > 1e-14 * ratio:
            return 0.0
    return float(within[0] / parts) if len(within) else 0.0


def _on_lattice(places: Floats, width: float, reach: float) -> tuple[Floats, Floats]:
    """The times of the jumps, and the totals before and after each, for lives of whole cells."""
    cells = int(reach / width) + 2
    single = np.bincount(places.clip(max=cells).astype(np.int64), minlength=cells) / len(places)
    repeats = _repeats(single[:cells])
    jumping = np.flatnonzero(repeats > 2 * max(-repeats.min(), 0.0) + _NOISE / cells)
    return np.asarray(jumping * width), np.append(0.0, repeats[jumping].cumsum())


def _all_sums(life: Empirical, reach: float) -> tuple[Floats, Floats] | None:
    """The jumps and totals from every sum of two lives or more; None if those are too many."""
    sums, additions = [ListedSum.of_none().plus(life, reach)], 0
    while sums[-1].chances.sum() > 1e-17:
        additions += len(sums[-1].times) * len(set(life.values)) + 100
        if additions > _MOST_ADDITIONS or sums[-1].shift:
            return None
        sums.append(sums[-1].plus(life, reach))
    times = np.concatenate([[], *(each.times for each in sums[1:])])
    chances = np.concatenate([[], *(each.chances for each in sums[1:])])
    order = np.argsort(times)
    return times[order], np.append(0.0, chances[order].cumsum())
