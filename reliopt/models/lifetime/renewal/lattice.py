"""Sums of like smooth lives, which are rounded to a lattice and convolved.

The results for three widths of cell are extrapolated to a width of zero.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.distribution import Distribution

_FEWEST_CELLS, _MOST_CELLS = 1 << 10, 1 << 16
_CELLS_PER_SPREAD = 48
_TAIL = 1e-15
_SAFETY = 4


class Lattices(NamedTuple):
    """Numbers of cells to divide a time into, and the weight of the result that each gives."""

    cells: list[int]
    weights: Floats
    resolved: bool
    """Whether the cells are as fine as the lives call for."""
    regular: bool
    """Whether the error follows powers of the width, as it does not around a corner of a life."""

    @property
    def are_long(self) -> bool:
        """Whether a lattice that spans less is worth looking for."""
        return self.cells[0] > _MOST_CELLS // 8

    def cumulated(self, lattices: Sequence[Floats]) -> Floats:
        """From the masses on each lattice, a row of the mass up to each point of the coarsest."""
        sums = [(each.cumsum() - each / 2)[:: len(each) // self.cells[0]] for each in lattices]
        return np.array([np.append(0.0, each[1:]) for each in sums])

    def error(self, value: Floats | float, results: Floats) -> Floats:
        """The error of a value from coarser lattices, given a row of results for each of these."""
        best = self.weights @ results
        scatter = 0.0 if self.resolved and self.regular else np.abs(results - best).max(axis=0)
        return np.asarray(_SAFETY * (np.abs(value - best) + scatter))


def lattices_for(life: Distribution, time: float, checking: bool = False) -> Lattices:
    """Lattices up to `time` that are fine enough for a life.

    Those for `checking` a result are finer, and their points fall elsewhere.
    """
    spread = float(np.diff(life.quantile([0.25, 0.75]))[0])
    wanted = max(_CELLS_PER_SPREAD * time / max(spread, 1e-300), _FEWEST_CELLS)
    fewest = 1 << math.ceil(math.log2(min(wanted, _MOST_CELLS)))
    rise = _rise(life, time / fewest)
    orders = [0, 2, 1 + rise if rise < 2 and abs(rise - 1) > 0.02 else 3]
    errors = np.power([1, 0.5, 0.25], np.array(orders)[:, None])
    fewest = fewest * 15 // 8 if checking else fewest
    return Lattices(
        [fewest, 2 * fewest, 4 * fewest],
        np.linalg.solve(errors, [1.0, 0.0, 0.0]),
        wanted <= _MOST_CELLS,
        not any(0 < corner < math.inf for corner in life.corners()),
    )


def _rise(life: Distribution, step: float) -> float:
    """The power of time by which failures begin. One more is the order of the rounding error."""
    early, later = life.cdf([step * 1e-6, step * 2e-6])
    return max(math.log2(later / early), 0.05) if early > 0 else math.inf


def masses(life: Distribution, time: float, cells: int) -> Floats:
    """The probability that a life is nearest to each point of a lattice from 0 to `time`."""
    return np.diff(life.cdf((np.arange(cells + 1) + 0.5) * time / cells), prepend=0.0)


def convolved(first: Floats, second: Floats) -> Floats:
    """The convolution of two arrays of one length by Fourier transform, cut to that length."""
    size = fft.next_fast_len(2 * len(first), real=True)
    product: Floats = fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)
    return product[: len(first)]


class Extent(NamedTuple):
    """Where a life lies but for a negligible chance, its mean, and a bound on its variance."""

    low: float
    high: float
    mean: float
    variance: float

    @staticmethod
    def of(life: Distribution) -> "Extent":
        (low, high), mean = life.quantile([_TAIL, 1 - _TAIL]).tolist(), float(life.mean())
        edges = np.linspace(low, high, 257)
        farthest = np.maximum(mean - edges[:-1], edges[1:] - mean)
        return Extent(low, high, mean, float(np.diff(life.cdf(edges)) @ farthest**2))


class NarrowSum:
    """A sum of like lives, on lattices that span only the window in which the sum can lie."""

    def __init__(self, life: Distribution, extent: Extent, count: int) -> None:
        self._life, self._extent, self._count = life, extent, count
        least, most, mean, variance = (count * each for each in extent)
        exponent = -math.log(_TAIL)  # of Bernstein's inequality, which gives the reach
        reach = math.sqrt(2 * variance * exponent) + (extent.high - extent.low) * exponent * 2 / 3
        self.low, self.high = max(least, mean - reach), min(most, mean + reach)
        self._curves: dict[int, CubicSpline] = {}

    def ended(self, times: Floats) -> Floats:
        """The probability that the sum is at most each time."""
        ended, within = (times >= self.high) * 1.0, (self.low < times) & (times < self.high)
        if within.any():
            lattices = lattices_for(self._life, self.high - self.low)
            ended[within] = lattices.weights @ self._results(lattices, times[within])
        return np.asarray(ended.clip(0, 1))

    def error(self, times: Floats) -> Floats:
        """How far `ended` may be from the truth at each time."""
        errors, within = np.zeros(len(times)), (self.low < times) & (times < self.high)
        if within.any():
            lattices = lattices_for(self._life, self.high - self.low, checking=True)
            own = times[within]
            errors[within] = lattices.error(self.ended(own), self._results(lattices, own))
        return errors

    def _results(self, lattices: Lattices, times: Floats) -> Floats:
        """The cdf at the times, in a row for each lattice."""
        for cells in lattices.cells:
            if cells not in self._curves:
                self._curves[cells] = self._curve(cells)
        return np.array([self._curves[cells](times) for cells in lattices.cells])

    def _curve(self, cells: int) -> CubicSpline:
        """The cdf of the sum on one lattice.

        The convolution wraps around, which does no harm as the window holds all the mass.
        """
        extent, count = self._extent, self._count
        width, least = (self.high - self.low) / cells, count * extent.low
        size = fft.next_fast_len(cells + 2 * count + 4, real=True)
        edges = extent.low + width * np.arange(1, (extent.high - extent.low) / width)
        spectrum = fft.rfft(np.diff(self._life.cdf(edges), prepend=0, append=1), size) ** count
        first = math.floor((self.low - least) / width) - count - 1
        ended = np.roll(fft.irfft(spectrum, size), -first).cumsum()
        return CubicSpline(least + width * (first + np.arange(size) + (count + 1) / 2), ended)
