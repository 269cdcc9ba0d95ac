"""A process of wear, and what a unit's readings say of its own parameters.

Wear is counted from the start toward the limit, whichever way that lies. Over a stretch of time,
`pace` times the growth of t ** `power` is the mean of a Wiener process, or the shape of a gamma
process. `noise` is the former's sigma, or the latter's scale. Each of the three may vary by unit.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from reliopt.core.arrays import Floats
from reliopt.lifetime.distribution import Continuous, Distribution, Empirical
from reliopt.lifetime.families import scipy_law
from reliopt.lifetime.passage import Nodes, first_passage
from reliopt.lifetime.readings import Path

_COUNTS = {0: (), 1: (96,), 2: (36, 16), 3: (24, 10, 3)}  # of nodes, by how many parameters vary
_TAIL = 1e-7
_MOST_NODES = 3000
_ZOOMS = 5
_UNREASONABLE = 6  # standard deviations

Ranges = Sequence[Sequence[float]]


class Parameters(NamedTuple):
    power: Distribution
    pace: Distribution
    noise: Distribution


@dataclass(frozen=True)
class Process:
    is_gamma: bool
    parameters: Parameters
    start: float
    limit: float
    fit: Any = field(default=None, compare=False)

    @property
    def gap(self) -> float:
        return abs(self.limit - self.start)

    def wear(self, value: Floats | float) -> Floats:
        return np.asarray(
            np.subtract(value, self.start) * math.copysign(1, self.limit - self.start)
        )

    def value(self, wear: Floats | float) -> Floats:
        return np.asarray(self.start + np.multiply(wear, math.copysign(1, self.limit - self.start)))

    def describe(self) -> object:
        return self.is_gamma, self.parameters, self.start, self.limit

    @functools.cached_property
    def life(self) -> Distribution:
        """The time of first reaching the limit."""
        return self.remaining_life(self.nodes(), 0.0, 0.0)

    def remaining_life(self, nodes: Nodes, age: float, wear: float) -> Distribution:
        if self.is_gamma or len(nodes.weight) > 1 or nodes.power[0] != 1:
            return first_passage(nodes, self.is_gamma, age, self.gap - wear)
        shape = ((self.gap - wear) / float(nodes.noise[0])) ** 2
        return scipy_law("invgauss", (self.gap - wear) / float(nodes.pace[0]) / shape, 0.0, shape)

    def beyond_limit(self, time: Floats) -> Floats:
        """The probability of standing beyond the limit at a time, whatever went before."""
        if self.is_gamma:
            return self.life.failure(time)
        power, pace, noise, weight = (each[:, None] for each in self.nodes())
        beyond = special.ndtr((pace * time**power - self.gap) / (noise * np.sqrt(time)))
        return np.where(np.isinf(time), 1.0, (weight * beyond).sum(axis=0))

    def nodes(self, ranges: Ranges | None = None, coarse: bool = False) -> Nodes:
        """Quadrature over the parameters that vary by unit, within their ranges or usual ones."""
        ranges = ranges or self._usual_ranges
        counts = [*_COUNTS[sum(isinstance(each, Continuous) for each in self.parameters)]]
        if len(counts) == 1 and isinstance(self.parameters.pace, Continuous) and not coarse:
            counts = [self._paces_needed(*ranges[1])]
        axes = [
            _axis(each, max(3, counts.pop(0) // (1 + coarse)), *within)
            if isinstance(each, Continuous)
            else _listed(each)
            for each, within in zip(self.parameters, ranges, strict=True)
        ]
        values = np.array(list(itertools.product(*(points for points, _ in axes)))).T.copy()
        weight = np.prod(list(itertools.product(*(weights for _, weights in axes))), axis=1)
        return Nodes(values[0], values[1], values[2], weight / weight.sum())

    @property
    def _usual_ranges(self) -> Ranges:
        return [each.quantile([_TAIL, 1 - _TAIL]).tolist() for each in self.parameters]

    def _paces_needed(self, low: float, high: float) -> int:
        """So many that the lives of neighbouring paces overlap, however little the noise is."""
        power, noise = (float(each.quantile(0.5)) for each in self.parameters[::2])
        pace = (low + high) / 2
        life = (self.gap / pace) ** (1 / power)
        blur = math.sqrt(noise / self.gap) if self.is_gamma else noise * math.sqrt(life) / self.gap
        return int(np.clip(3 * (high - low) / (pace * blur), _COUNTS[1][0], _MOST_NODES))

    def learned(self, path: Path) -> Nodes:
        """The nodes of one unit, weighted by its readings and drawn in around the likely ones.

        A unit may be far from usual, so the first ranges are wide.
        """
        time, change = self._steps(path)
        ranges: Ranges = [
            np.clip([low / 4, high * 4], *each.quantile([0.0, 1.0])).tolist()
            for each, (low, high) in zip(self.parameters, self._usual_ranges, strict=True)
        ]
        for zoom in range(_ZOOMS):
            nodes = self.nodes(ranges, coarse=zoom < _ZOOMS - 1)
            logarithm = np.log(nodes.weight) + self._evidence(nodes, time, change)
            weight = np.exp(logarithm - logarithm.max())
            likely = weight > _TAIL
            ranges = [_around(v, v[likely], *old) for v, old in zip(nodes, ranges, strict=False)]
        nodes = nodes._replace(weight=weight / weight[likely].sum())
        return Nodes._make(each[likely] for each in nodes)

    def explains(self, nodes: Nodes, path: Path) -> bool:
        """Whether a unit's wear so far is within reason for its likeliest node."""
        (time, change), best = self._steps(path), nodes.weight.argmax()
        noise, growth = nodes.noise[best], nodes.pace[best] * time[-1, 0] ** nodes.power[best]
        mean, variance = (
            (growth * noise, growth * noise**2)
            if self.is_gamma
            else (growth, noise**2 * time[-1, 0])
        )
        slack = _UNREASONABLE * noise if self.is_gamma else 0.0  # for its long tail
        return bool(abs(change.sum() - mean) <= _UNREASONABLE * math.sqrt(variance) + slack)

    def _steps(self, path: Path) -> tuple[Floats, Floats]:
        """As columns: the times from 0, and the wear between them."""
        time, wear = path.time, self.wear(path.value)
        if time[0] > 0:
            time, wear = np.append(0.0, time), np.append(0.0, wear)
        return time[:, None], np.diff(wear)[:, None]

    def _evidence(self, nodes: Nodes, time: Floats, change: Floats) -> Floats:
        growth = nodes.pace * np.diff(time**nodes.power, axis=0)
        if self.is_gamma:
            scaled = change.clip(1e-6 * self.gap) / nodes.noise
            terms = growth * np.log(scaled) - scaled - special.gammaln(growth)
        else:
            variance = nodes.noise**2 * np.diff(time, axis=0)
            terms = -((change - growth) ** 2 / variance + np.log(variance)) / 2
        return np.asarray(terms.sum(axis=0))


def _axis(law: Continuous, count: int, low: float, high: float) -> tuple[Floats, Floats]:
    points, weights = special.roots_legendre(count)
    points = low + (high - low) * (points + 1) / 2
    density = law.log_density(points)
    return points, weights * np.exp((density - density.max()).clip(-220))


def _listed(law: Distribution) -> tuple[Floats, Floats]:
    assert isinstance(law, Empirical)
    points, counts = np.unique(law.values, return_counts=True)
    return points, counts.astype(float)


def _around(values: Floats, likely: Floats, low: float, high: float) -> Sequence[float]:
    """The range between the nearest unlikely nodes."""
    below, above = values[values < likely.min()], values[values > likely.max()]
    return below.max(initial=low), above.min(initial=high)
