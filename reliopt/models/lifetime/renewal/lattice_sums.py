"""The distribution of a sum of continuous lives that has no closed form, with its error.

Each life is rounded up or down to a lattice at random, so that its mean is kept, and the masses
are convolved. No step subtracts, so both tails keep their relative precision. Lattices of four
widths are extrapolated in pairs to a width of zero, and their disagreement gives the error.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.renewal.lattice import convolved
from reliopt.models.quadrature.rules import gauss_rule

Counts = tuple[int, ...]
"""How many units there are of each life."""

_FEWEST_CELLS, _MOST_CELLS = 1 << 11, 1 << 16
_CELLS_PER_SPREAD = 64
_MARGIN = 64  # cells beyond the time, for interpolation
_WIDTHS = (1, 2, 4, 8)  # in cells of the finest lattice
_NEARBY = np.array([0, -8, -4, 4, 8])  # cells from the time, where lattices are compared
_SAFETY = 3.0
_MOST_CONVOLVED_DIRECTLY = (1 << 12) + _MARGIN
_UNLIKELY = 1e-100  # the probability of the earliest failures, which are moved up to the rest
_GAUSS = gauss_rule(3)
_PROBABILITIES = special.ndtr(np.linspace(-7, 7, 43))
_DISTANCES = 1.2 ** np.arange(40)  # below the lower quartile, in spreads
_HALVINGS = 0.5 ** np.arange(30)
_REMEMBERED = 128

FFT_NOISE = 1e-14
"""What a convolution by Fourier transform can add to a probability."""


class Masses(NamedTuple):
    """The probability of each whole number up to some end, and that of all the greater ones."""

    within: Floats
    beyond: float

    def tails(self) -> Floats:
        """The probability of more than each number."""
        return np.append(self.beyond, self.within[:0:-1]).cumsum()[::-1]

    def cleared(self) -> "Masses":
        """Set to 0 the masses whose products would underflow, which is slow."""
        return Masses(np.where(self.within > 1e-150, self.within, 0.0), self.beyond)

    def plus(self, other: "Masses") -> "Masses":
        """The masses of the sum of two independent numbers."""
        count = len(self.within)
        if count <= _MOST_CONVOLVED_DIRECTLY:
            within = np.convolve(self.within, other.within)[:count]
        else:
            within = convolved(self.within, other.within).clip(0)
        return Masses(within, self.beyond + float(self.within @ other.tails()[::-1]))


class LatticeSums:
    """Sums of some lives, at times up to `time`."""

    def __init__(self, lives: Sequence[Distribution], time: float) -> None:
        self.lives, self.time = lives, time
        self._sum = functools.lru_cache(_REMEMBERED)(self._convolve)
        self._quantiles = functools.cache(self._find_quantiles)

    def at(self, counts: Counts, times: Floats) -> Floats:
        """Three rows: the probability of ending by each time, that of lasting, and their error."""
        kinds, units = np.flatnonzero(counts).tolist(), sum(counts)
        times = times - sum(counts[kind] * self._quantiles(kind)[0] for kind in kinds)
        spread = max(self._quantiles(kind)[1] for kind in kinds) or self.time / _MOST_CELLS
        found = np.repeat([[0.0], [1.0], [units * _UNLIKELY]], len(times), axis=1)
        later = np.flatnonzero(times > 0)
        powers = np.ceil(np.log2(times[later] / self.time) - 1e-9)
        powers = powers.clip(powers.max(initial=-math.inf) - 6)
        for power in np.unique(powers).tolist():
            span, own = self.time * 2.0**power, later[powers == power]
            wanted = min(max(_CELLS_PER_SPREAD * span / spread, _FEWEST_CELLS), _MOST_CELLS)
            cells = 1 << math.ceil(math.log2(wanted) - 1e-9)
            lattices = self._sum(counts, span, cells)
            blur = 4e-16 * self.time / span * cells  # the rounding of a time, in cells
            found[:, own] = _extrapolated(lattices, times[own] / span * cells, units, blur)
        return found

    def _find_quantiles(self, kind: int) -> tuple[float, float, Floats]:
        """Where a life's lattice starts, its spread, and the times that its cells are split at."""
        life = self.lives[kind]
        with np.errstate(divide="ignore"):
            first, lower, upper, last = life.quantile([0, 0.25, 0.75, 1]).tolist()
        starts = (lower - (upper - lower) * _DISTANCES).clip(first)
        start = float(starts[life.cdf(starts) < _UNLIKELY].max(initial=first))
        return start, upper - lower, np.append(life.quantile(_PROBABILITIES), last)

    def _convolve(self, counts: Counts, span: float, cells: int) -> list[Masses]:
        """The masses of a sum on each lattice, from those of two smaller sums."""
        last = int(np.flatnonzero(counts)[-1])
        if sum(counts) == 1:
            return self._rounded(last, span / cells, cells + _MARGIN)
        part = counts[last] if counts[last] < sum(counts) else counts[last] // 2
        one = tuple(part * (kind == last) for kind in range(len(counts)))
        other = tuple(count - own for count, own in zip(counts, one, strict=True))
        sums = map(Masses.plus, self._sum(one, span, cells), self._sum(other, span, cells))
        return [each.cleared() for each in sums]

    def _rounded(self, kind: int, step: float, cells: int) -> list[Masses]:
        """The masses of one life on each lattice.

        The cdf of the rounded life at a point is the mean of the true cdf over the next cell.
        """
        life, (start, _, quantiles) = self.lives[kind], self._quantiles(kind)
        splits = (quantiles - start) / step
        edges = np.concatenate([np.arange(cells + 1), splits, _HALVINGS, splits[-1] - _HALVINGS])
        edges = np.unique(edges[(edges >= 0) & (edges <= cells)])
        lengths, places = np.diff(edges), edges[:-1].astype(np.int64)
        times = start + step * (edges[:-1] + lengths * _GAUSS.shares[:, None])
        ended = np.bincount(places, _GAUSS.weights @ life.cdf(times) * lengths)
        lasting = np.bincount(places, _GAUSS.weights @ life.survival(times) * lengths)
        lattices = []
        for width in _WIDTHS:
            below, above = (each.reshape(-1, width).mean(axis=1) for each in (ended, lasting))
            masses = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1))
            lattices.append(Masses(masses, float(above[-1])).cleared())
        return lattices


def _extrapolated(lattices: Sequence[Masses], places: Floats, units: int, blur: float) -> Floats:
    """Richardson extrapolation of the smaller tail of a sum, at times in cells.

    The rows are the probability of ending by each time, that of lasting, and their error.
    """
    size = len(lattices[0].within)
    noise = units * (FFT_NOISE if size > _MOST_CONVOLVED_DIRECTLY else _UNLIKELY)
    tails = [np.array([each.within.cumsum(), each.tails()]) for each in lattices]
    side = (tails[0][0, places.astype(np.int64)] > 0.5).astype(np.int64)
    nearby = places + _NEARBY[:, None]
    logs = np.array(
        [
            _interpolated(np.log(each.clip(noise / 10)), side, nearby / width - 0.5)
            for each, width in zip(tails, _WIDTHS, strict=True)
        ]
    )
    fine, middle, coarse = (4 * logs[:-1] - logs[1:]) / 3
    doubt = _SAFETY * np.maximum(abs(fine - middle), abs(middle - coarse) / 8).max(axis=0)
    doubt += blur * np.ptp(fine, axis=0) / np.ptp(_NEARBY) + 1e-11
    # Rounding moves no life by as much as a cell, which bounds the tail whatever its shape.
    padded = np.column_stack([[0.0, 1.0], tails[0], [1.0, 0.0]])
    reach = places.astype(np.int64) + 1 + np.array([[-units], [units]])
    least, most = np.sort(padded[side, reach.clip(0, size + 1)], axis=0)
    tail = np.exp(fine[0].clip(max=0)).clip(least, most)
    error = np.where(doubt < 0.1, tail * np.expm1(doubt.clip(max=1)), math.inf)
    error = np.minimum(error, np.maximum(most - tail, tail - least)) + noise
    return np.array([np.where(side, 1 - tail, tail), np.where(side, tail, 1 - tail), error])


def _interpolated(table: Floats, rows: np.ndarray, places: Floats) -> Floats:
    """Values between the entries of some rows, by a cubic through the four nearest."""
    first = (np.floor(places).astype(np.int64) - 1).clip(0, table.shape[1] - 4)
    a, b, c, d = (table[rows, first + at] for at in range(4))
    x = places - first
    return np.asarray(
        a + x * (b - a + (x - 1) / 2 * (c - 2 * b + a + (x - 2) / 3 * (d - 3 * c + 3 * b - a)))
    )
