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
_ZOOMS = 3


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

    def nodes(self, ranges: Sequence[Any] = (None,) * 3, coarseness: int = 1) -> Nodes:
        """Quadrature over the parameters that vary by unit, each within a range if it has one."""
        counts = iter(_COUNTS[sum(isinstance(each, Continuous) for each in self.parameters)])
        axes = [
            _axis(each, max(3, next(counts) // coarseness), within)
            if isinstance(each, Continuous)
            else _listed(each)
            for each, within in zip(self.parameters, ranges, strict=True)
        ]
        values = np.array(list(itertools.product(*(points for points, _ in axes)))).T.copy()
        weight = np.prod(list(itertools.product(*(weights for _, weights in axes))), axis=1)
        return Nodes(values[0], values[1], values[2], weight / weight.sum())

    def learned(self, path: Path) -> Nodes:
        """The nodes of one unit, weighted by its readings and drawn in around the likely ones."""
        time, wear = path.time, self.wear(path.value)
        if time[0] > 0:
            time, wear = np.append(0.0, time), np.append(0.0, wear)
        ranges: Sequence[Any] = (None,) * 3
        for _ in range(_ZOOMS):
            nodes = self.nodes(ranges)
            evidence = self._evidence(nodes, time[:, None], np.diff(wear)[:, None])
            weight = nodes.weight * np.exp(evidence - evidence.max())
            likely = weight > _TAIL * weight.max()
            ranges = [
                _around(values, values[likely], old)
                for values, old in zip(nodes, ranges, strict=False)
            ]
        return Nodes._make(
            each[likely] for each in nodes._replace(weight=weight / weight[likely].sum())
        )

    def _evidence(self, nodes: Nodes, time: Floats, change: Floats) -> Floats:
        growth = nodes.pace * np.diff(time**nodes.power, axis=0)
        if self.is_gamma:
            scaled = change.clip(1e-6 * self.gap) / nodes.noise
            terms = growth * np.log(scaled) - scaled - special.gammaln(growth)
        else:
            variance = nodes.noise**2 * np.diff(time, axis=0)
            terms = -((change - growth) ** 2 / variance + np.log(variance)) / 2
        return np.asarray(terms.sum(axis=0))


def _axis(law: Continuous, count: int, within: Any) -> tuple[Floats, Floats]:
    low, high = law.quantile([_TAIL, 1 - _TAIL])
    low, high = (low, high) if within is None else np.clip(within, low, high)
    points, weights = np.polynomial.legendre.leggauss(count)
    points = low + (high - low) * (points + 1) / 2
    return points, weights * np.exp(law.log_density(points))


def _listed(law: Distribution) -> tuple[Floats, Floats]:
    assert isinstance(law, Empirical)
    points, counts = np.unique(law.values, return_counts=True)
    return points, counts.astype(float)


def _around(values: Floats, likely: Floats, old: Any) -> tuple[float, float]:
    """The range between the nearest unlikely nodes."""
    low, high = (-math.inf, math.inf) if old is None else old
    return values[values < likely.min()].max(initial=low), values[values > likely.max()].min(
        initial=high
    )
