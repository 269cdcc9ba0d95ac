"""The means of one cycle of periodic inspection against a P-F interval: the delay-time model.

A part that would fail at the time u after an inspection has its last inspections u, u + T, u + 2T
and so on before that failure, where T is the interval. If the j-th of these, counted from 0, takes
place and the fault shows by then, the part has one more chance. With the chance r of a miss, that
adds (1 - r) r^j to the probability that the fault is found, and spares 1 - r^j inspections.

So each mean is an integral over u, of a sum of the life's density over the inspections. Gauss's
rule takes the integral, and the Euler-Maclaurin formula the tail of the sum.
"""

import functools
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.continuous import Continuous, Weibull
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.base import in_parts
from reliopt.policies.models.pf_intervals import MOST_EQUAL_PANELS, PFIntervals, quantiles_of

_LEAST_TERMS, _MOST_TERMS = 12, 2**15
_TAIL_WEIGHTS = np.convolve([-1, 1], [0, 0, 1 / 24, 0, 0]) + sum(
    weight * np.array(difference)
    for weight, difference in (
        (-17 / 5760, [0, -1, 3, -3, 1, 0]),
        (367 / 967680, [-1, 5, -10, 10, -5, 1]),
    )
)
"""What the last six terms add to an integral that starts midway between the third and fourth."""
_PANELS = np.array([1e-8, 1e-6, 1e-4, 2e-3, 0.02, 0.15, 0.5, 0.85, 0.98, 0.999, 1 - 1e-5, 1 - 1e-9])
_NODES = 5
_SMOOTH, _SMOOTH_IF_NARROW = 0.2, 0.08
"""The longest interval, in interquartile ranges, over which a density counts as smooth."""
_BULK = 8  # interquartile ranges beyond the median
_STEP = 1e-5
_VALUES_AT_ONCE = 60_000


class Cycle(NamedTuple):
    """The means from one renewal to the next."""

    failure: Floats
    """The probability that it ends in a failure."""
    inspections: Floats
    uptime: Floats


class InspectionCycles:
    """The cycles of assets whose lives are continuous."""

    def __init__(self, lives: Lives, warnings: PFIntervals, detection: Floats) -> None:
        self._lives, self._warnings, self._detection = lives, warnings, detection
        assets = np.arange(len(detection))
        self._quantiles = quantiles_of(lives, assets, _PANELS)
        lower, median, upper = quantiles_of(lives, assets, np.array([0.25, 0.5, 0.75]))
        spread = upper - lower
        self._smooth = spread * np.where(median > 2 * spread, _SMOOTH_IF_NARROW, _SMOOTH)
        self._bulk_end = np.minimum(self._quantiles[-1], median + _BULK * spread)
        self._last_corner = lives.apply(_last_corner, assets)
        self._reach = np.maximum(
            np.minimum(warnings.longest, 2 * self._quantiles[-1]), self._last_corner
        )
        self.shortest = np.maximum(self._reach / _MOST_TERMS, 1e-9 * lives.means)
        """The shortest interval that can be worked out."""

    def at(self, assets: Ints, intervals: Floats, fineness: int = 1) -> Cycle:
        """The cycles at finite intervals. `fineness` multiplies the nodes and the terms."""
        nodes = _NODES * fineness
        is_coarse = intervals > self._smooth[assets]
        reach = np.maximum(self._reach[assets], is_coarse * self._bulk_end[assets])
        has_corner = self._last_corner[assets] > 0
        further = np.where(has_corner, _LEAST_TERMS, len(_TAIL_WEIGHTS))
        needed = np.maximum(reach / intervals + further, _LEAST_TERMS)
        sizes = np.ceil(2 * np.log2(needed / _LEAST_TERMS)).astype(np.int64)
        is_rough = has_corner | (intervals > 4 * self._smooth[assets])
        batches = 4 * sizes + 2 * is_rough + self._warnings.is_random[assets]
        panels = self._warnings.equal_panels(assets, intervals)
        batches = batches * (MOST_EQUAL_PANELS + 1) + panels
        found = np.empty((3, len(assets)))
        for batch in np.unique(batches):
            rows = np.flatnonzero(batches == batch)
            terms = int(needed[rows].max()) * fineness
            edges = self._edges(assets[rows], intervals[rows], is_rough[rows[0]], panels[rows[0]])
            size = max(_VALUES_AT_ONCE // (terms * nodes * (len(edges) - 1)), 1)
            for part in in_parts(len(rows), size):
                own = rows[part]
                points, weights = _gauss_points(edges[:, part], nodes)
                found[:, own] = self._integrals(assets[own], intervals[own], points, weights, terms)
        return self._cycle(assets, intervals, *found)

    def _edges(self, assets: Ints, intervals: Floats, is_rough: bool, panels: int) -> Floats:
        """The bounds of the panels, as times since the last inspection."""
        shares = np.arange(1, panels)[:, None] / max(panels, 1)
        times = [shares * intervals if panels else self._warnings.edges(assets)]
        if is_rough:
            times += [self._lives.corners(assets), self._quantiles[:, assets]]
        inner = np.sort(np.vstack(times) % intervals, axis=0)
        return np.vstack([np.zeros(len(assets)), inner, intervals])

    def _integrals(
        self, assets: Ints, intervals: Floats, points: Floats, weights: Floats, terms: int
    ) -> Floats:
        """Rows of three means for a part that lives to its first inspection.

        They are the chance that it fails; its life in intervals, less the inspections that it
        gets; and the time from its last inspection to its failure, or 0 if its fault is found.
        """
        steps = np.arange(terms)[:, None, None]
        before = points + steps * intervals
        densities = self._lives.apply(_density, assets, before + intervals)
        start = points + (terms - 2.5) * intervals
        beyond = self._lives.apply(lambda life, own: life.survival(own), assets, start) / intervals
        beyond += np.tensordot(_TAIL_WEIGHTS, densities[-6:], 1)
        total = densities[:-3].sum(axis=0) + beyond.clip(0)

        chances = int(min((self._reach[assets] / intervals).max() + 1, terms))
        later = total - densities[:chances].cumsum(axis=0) + densities[:chances]
        showing = later * self._warnings.exceed(assets, before[:chances])
        detection = self._detection[assets]
        missed = (1 - detection) ** steps[:chances]
        found = (missed * showing).sum(axis=0)
        spared = showing.sum(axis=0) - found
        failing = (total - detection * found).clip(0)
        values = np.array([failing, spared + total * points / intervals, failing * points])
        mass = (weights * total).sum(axis=0)
        return np.asarray((weights * values).sum(axis=1) / mass.clip(1e-300))

    def _cycle(
        self, assets: Ints, intervals: Floats, failing: Floats, spared: Floats, last: Floats
    ) -> Cycle:
        """Join the parts that fail before any inspection with the `_integrals` of the rest."""
        hazard = self._lives.cumulative_hazard(assets, intervals)
        survival = np.exp(-hazard)
        early = self._lives.uptime(assets, intervals) - intervals * survival
        inspections = ((self._lives.means[assets] - early) / intervals - survival * spared).clip(0)
        return Cycle(
            failure=survival * failing - np.expm1(-hazard),
            inspections=inspections,
            uptime=early + intervals * inspections + survival * last,
        )


_legendre_rule = functools.cache(np.polynomial.legendre.leggauss)


def _gauss_points(edges: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Rows of the points and of the weights of Gauss's rule in each panel."""
    places, shares = _legendre_rule(nodes)
    halves = np.diff(edges, axis=0)[:, None] / 2
    points = edges[:-1, None] + halves * (1 + places[:, None])
    shape = (-1, edges.shape[1])
    return points.reshape(shape), (halves * shares[:, None]).reshape(shape)


def _last_corner(life: Distribution) -> Floats:
    """The last time at which the density jumps or bends; 0 if it never does."""
    finite = (np.where(np.isfinite(each), each, 0.0) for each in life.corners())
    return functools.reduce(np.maximum, finite, np.zeros(1))


def _density(life: Distribution, times: Floats) -> Floats:
    if isinstance(life, Weibull) and not np.any(life.arguments[1]):  # far quicker than scipy
        shape, _, scale = life.arguments
        log_hazard = np.minimum(shape * np.log(times / scale), 6.5)
        return np.asarray(np.exp(log_hazard - np.exp(log_hazard)) * shape / times)
    if isinstance(life, Continuous):
        return np.nan_to_num(life.by_scipy("pdf", times), posinf=0.0)
    fallen = life.survival(times * (1 - _STEP)) - life.survival(times * (1 + _STEP))
    return np.asarray(fallen / (2 * _STEP * times))
