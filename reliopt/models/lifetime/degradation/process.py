"""A process of wear, and what a unit's readings say of its own parameters.

Wear is counted from the start toward the limit, whichever way that lies. Over a stretch of time,
`pace` times the growth of t ** `power` is the mean of a Wiener process, or the shape of a gamma
process. `noise` is the former's sigma, or the latter's scale. Each of the three may vary by unit.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.degradation.curved_passage import CurvedPassage
from reliopt.models.lifetime.degradation.filtering import kalman_filter
from reliopt.models.lifetime.degradation.life import WearLife
from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.models.lifetime.degradation.passage import GammaPassage, LinearPassage, Nodes, Passage
from reliopt.models.lifetime.degradation.variation import (
    NormalDrift,
    by_density,
    combined,
    quadrature,
)
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import scipy_law

_COUNTS = {0: (), 1: (96,), 2: (36, 16), 3: (24, 10, 3)}  # of nodes, by how many parameters vary
_TAIL = 1e-7
_MOST_NODES = 3000
_FEW_NODES = 50  # whose closed laws are summed afresh at each time
_COARSER = 0.7  # the fineness of the law against which a life's error is measured
_USUAL_SPREADS = (1e-3, 1.0)  # sd over mean, within which scipy's inverse Gaussian is precise
_REFINEMENTS = 5
_UNREASONABLE = 6  # standard deviations

Ranges = Sequence[Sequence[float]]


class WearParameters(NamedTuple):
    """The distribution over units of each parameter of a process."""

    power: Distribution
    pace: Distribution
    noise: Distribution


@dataclass(frozen=True)
class Process:
    """A Wiener or a gamma process, which runs from `start` and fails at `limit`."""

    is_gamma: bool
    parameters: WearParameters
    start: float
    limit: float
    fit: Any = field(default=None, compare=False)

    @property
    def gap(self) -> float:
        """The wear at which a unit fails."""
        return abs(self.limit - self.start)

    def wear(self, value: Floats | float) -> Floats:
        """The wear that a measured value stands for."""
        return np.asarray(
            np.subtract(value, self.start) * math.copysign(1, self.limit - self.start)
        )

    def value(self, wear: Floats | float) -> Floats:
        """The measured value that some wear stands for."""
        return np.asarray(self.start + np.multiply(wear, math.copysign(1, self.limit - self.start)))

    def describe(self) -> object:
        """Plain data that tells this process from any other."""
        return self.is_gamma, self.parameters, self.start, self.limit

    @functools.cached_property
    def life(self) -> Distribution:
        """The time of first reaching the limit."""
        law = self._inverse_gaussian
        if law and _USUAL_SPREADS[0] < math.sqrt(law.arguments[0]) < _USUAL_SPREADS[1]:
            return law
        return self._life(crossing=True)

    @functools.cached_property
    def level_life(self) -> Distribution:
        """A life whose chance of failure is that of standing beyond the limit at the time."""
        return self.life if self.is_gamma else self._life(crossing=False)

    def remaining_life(self, nodes: Nodes, age: float, wear: float) -> Distribution:
        """The life left to one unit, whose parameters lie at these nodes."""
        law = functools.partial(self._passage, nodes, age, wear, count=len(nodes.weight))
        return WearLife(law(1.0), self.describe, functools.partial(law, _COARSER))

    @functools.cached_property
    def _inverse_gaussian(self) -> Continuous | None:
        """The life in closed form, if this is a linear Wiener process that all units share."""
        if self.is_gamma or self._varies or len((nodes := self.nodes()).weight) > 1:
            return None
        shape = (self.gap / float(nodes.noise[0])) ** 2
        law = scipy_law("invgauss", self.gap / float(nodes.pace[0]) / shape, 0.0, shape)
        return law if nodes.power[0] == 1 else None

    @property
    def _varies(self) -> bool:
        """Whether some parameter has a continuous distribution over units."""
        return not all(isinstance(each, Empirical) for each in self.parameters)

    def _life(self, crossing: bool) -> WearLife:
        """The life that ends on first `crossing` the limit, or else by standing beyond it."""
        law = self._law(crossing, 1.0)
        count = len(law.nodes.weight)
        exact = not (self._varies or isinstance(law, CurvedPassage) or count > _FEW_NODES)
        coarser = None if exact else functools.partial(self._law, crossing, _COARSER, count)
        return WearLife(law, self.describe, coarser)

    def _law(self, crossing: bool, fineness: float, count: int = 0) -> Passage:
        """The law behind `_life`, mixed over the units. `fineness` scales its nodes."""
        power, pace, noise = self.parameters
        normal = isinstance(pace, Continuous) and pace.law.name == "truncnorm"
        if normal and not self.is_gamma and _is_fixed(power) and _is_fixed(noise):
            unit = combined([(each.quantile([0.5]), np.ones(1)) for each in self.parameters])
            if not crossing or unit.power[0] == 1:
                law = (LinearPassage if crossing else Passage)(unit, self.gap)
                return NormalDrift(law, cast(Continuous, pace), fineness)
        nodes = quadrature(self.parameters, self.is_gamma, self.gap, fineness)
        if not crossing:
            return Passage(nodes, self.gap)
        return self._passage(nodes, 0.0, 0.0, fineness, count or len(nodes.weight))

    def _passage(
        self, nodes: Nodes, age: float, wear: float, fineness: float, count: int
    ) -> Passage:
        """The law of first passage from some age and wear, in the class that suits it."""
        if self.is_gamma or (nodes.power == 1).all():
            return (GammaPassage if self.is_gamma else LinearPassage)(nodes, self.gap - wear, age)
        return CurvedPassage(nodes, self.gap - wear, age, fineness, count)

    def nodes(self, ranges: Ranges | None = None, coarse: bool = False) -> Nodes:
        """The parameters that readings are weighed against, within some ranges or usual ones."""
        ranges = ranges or self._usual_ranges
        counts = [*_COUNTS[sum(isinstance(each, Continuous) for each in self.parameters)]]
        if len(counts) == 1 and isinstance(self.parameters.pace, Continuous) and not coarse:
            counts = [self._paces_needed(*ranges[1])]
        axes = [
            by_density(each, max(3, counts.pop(0) // (2 if coarse else 1)), *within)
            if isinstance(each, Continuous)
            else cast(Empirical, each).frequencies()
            for each, within in zip(self.parameters, ranges, strict=True)
        ]
        return combined(axes)

    @property
    def _usual_ranges(self) -> Ranges:
        return [each.quantile([_TAIL, 1 - _TAIL]).tolist() for each in self.parameters]

    def _paces_needed(self, low: float, high: float) -> int:
        """The number of paces at which neighbouring lives overlap, however little the noise."""
        power, noise = (float(each.quantile(0.5)) for each in self.parameters[::2])
        pace = (low + high) / 2
        life = (self.gap / pace) ** (1 / power)
        blur = math.sqrt(noise / self.gap) if self.is_gamma else noise * math.sqrt(life) / self.gap
        return int(np.clip(3 * (high - low) / (pace * blur), _COUNTS[1][0], _MOST_NODES))

    @property
    def gauge_noise(self) -> float:
        """The standard deviation of a reading's error, if a fit found one."""
        return float(self.fit.parameters.get("noise", 0.0)) if self.fit else 0.0

    def present_wear(self, nodes: Nodes, path: DegradationPath) -> float:
        """The wear at a unit's last reading; if readings have errors, its mean given them all."""
        if not self.gauge_noise:
            return float(self.wear(path.value[-1]))
        return float(kalman_filter(nodes, *self._steps(path), self.gauge_noise)[1] @ nodes.weight)

    def learned(self, path: DegradationPath) -> Nodes:
        """The nodes of one unit, weighted by its readings and drawn in around the likely ones.

        A unit may be far from usual, so the first ranges are wide.
        """
        time, change = self._steps(path)
        ranges: Ranges = [
            np.clip([low / 4, high * 4], *each.quantile([0.0, 1.0])).tolist()
            for each, (low, high) in zip(self.parameters, self._usual_ranges, strict=True)
        ]
        for refinement in range(_REFINEMENTS):
            nodes = self.nodes(ranges, coarse=refinement < _REFINEMENTS - 1)
            logarithm = np.log(nodes.weight) + self._log_likelihood(nodes, time, change)
            weight = np.exp(logarithm - logarithm.max())
            likely = weight > _TAIL
            ranges = [_around(v, v[likely], *old) for v, old in zip(nodes, ranges, strict=False)]
        nodes = nodes._replace(weight=weight / weight[likely].sum())
        return Nodes._make(each[likely] for each in nodes)

    def explains(self, nodes: Nodes, path: DegradationPath) -> bool:
        """Whether a unit's wear so far is within reason for its likeliest node."""
        (time, change), best = self._steps(path), nodes.weight.argmax()
        noise, growth = nodes.noise[best], nodes.pace[best] * time[-1, 0] ** nodes.power[best]
        if self.is_gamma:
            if (change < 0).any():
                return False
            mean, variance = growth * noise, growth * noise**2
            slack = _UNREASONABLE * noise  # for its long tail
        else:
            mean, variance, slack = growth, noise**2 * time[-1, 0] + self.gauge_noise**2, 0.0
        return bool(abs(change.sum() - mean) <= _UNREASONABLE * math.sqrt(variance) + slack)

    def _steps(self, path: DegradationPath) -> tuple[Floats, Floats]:
        """The times of a path from 0 and the wear between them, each as a column."""
        time, wear = path.time, self.wear(path.value)
        if time[0] > 0:
            time, wear = np.append(0.0, time), np.append(0.0, wear)
        return time[:, None], np.diff(wear)[:, None]

    def _log_likelihood(self, nodes: Nodes, time: Floats, change: Floats) -> Floats:
        """The log-likelihood of a unit's steps at each node, up to a constant."""
        if self.gauge_noise:
            return kalman_filter(nodes, time, change, self.gauge_noise)[0]
        growth = nodes.pace * np.diff(time**nodes.power, axis=0)
        if self.is_gamma:
            scaled = change.clip(1e-6 * self.gap) / nodes.noise
            terms = growth * np.log(scaled) - scaled - special.gammaln(growth)
        else:
            variance = nodes.noise**2 * np.diff(time, axis=0)
            terms = -((change - growth) ** 2 / variance + np.log(variance)) / 2
        return np.asarray(terms.sum(axis=0))


def _is_fixed(law: Distribution) -> bool:
    return isinstance(law, Empirical) and law.values[0] == law.values[-1]


def _around(values: Floats, likely: Floats, low: float, high: float) -> Sequence[float]:
    """The range between the nearest unlikely nodes."""
    below, above = values[values < likely.min()], values[values > likely.max()]
    return below.max(initial=low), above.min(initial=high)
