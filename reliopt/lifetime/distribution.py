"""The distribution of a life or a duration, which is never negative."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliopt.core.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_PANELS = [
    0,
    1e-9,
    1e-6,
    1e-4,
    3e-3,
    0.05,
    0.25,
    0.5,
    0.75,
    0.95,
    *(1 - 0.1 ** np.array([2, 3, 5, 8, 12, 15])),
]
_DISCOUNT_PANELS = [0.1, 0.5, 2, 6, 15, 45]
_LITTLE_HAZARD = 0.6
_FAR = 1e6  # mean lives


class Distribution(ABC):
    """Each method takes numbers or arrays. The parameters may be arrays too, of one dimension."""

    @abstractmethod
    def failure(self, time: ArrayLike) -> Floats:
        """The probability that the life has ended by `time`, precise where that is small."""

    @abstractmethod
    def survival(self, time: ArrayLike) -> Floats:
        """The probability that it lasts beyond `time`, precise where that is small."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats: ...

    @abstractmethod
    def describe(self) -> object:
        """Plain data that tells this distribution from any other."""

    def mean(self) -> Floats:
        return self.uptime(np.array([np.inf]))[0]  # type: ignore[no-any-return]

    def hazard(self, time: ArrayLike) -> Floats:
        """The cumulative hazard: the failures to expect if each is repaired to as bad as old."""
        failure = self.failure(time)
        with np.errstate(divide="ignore"):
            return np.where(failure < 0.5, -np.log1p(-failure), -np.log(self.survival(time)))

    def final_hazard_rate(self) -> Floats:
        far = _FAR * self.mean()
        return self.hazard(far) / far

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        """The mean time that it runs before `time`, discounted at `rate`."""
        return self.integral(self.survival, np.minimum(time, self.quantile(1 - 1e-16)), rate)

    def integral(
        self, function: Callable[[Floats], Floats], time: Floats, rate: ArrayLike
    ) -> Floats:
        """Of a discounted function of this life, from 0 to each time, between quantiles."""
        zero = np.zeros(len(time))
        with np.errstate(divide="ignore"):
            fading = np.array(_DISCOUNT_PANELS)[:, None] / np.add(rate, zero)
        edges = np.vstack([zero, self.quantile(np.array(_PANELS)[:, None]) + zero, fading])
        edges = np.sort(np.minimum(edges, np.minimum(time, fading[-1])), axis=0)
        half = np.diff(edges, axis=0) / 2
        points = edges[:-1] + half * (1 + _NODES[:, None, None])
        values = function(points) * np.exp(-np.multiply(rate, points))
        total: Floats = (np.tensordot(_WEIGHTS, values, 1) * half).sum(axis=0)
        return total


@dataclass(frozen=True, slots=True)
class Continuous(Distribution):
    """One of scipy's laws with its arguments: its shapes, then its location and its scale."""

    law: Any
    arguments: tuple[Any, ...]
    fit: Any = field(default=None, compare=False)
    """The fit that it came from, if any."""

    def failure(self, time: ArrayLike) -> Floats:
        return self._call("cdf", time)

    def survival(self, time: ArrayLike) -> Floats:
        return self._call("sf", time)

    def hazard(self, time: ArrayLike) -> Floats:
        hazard = -self._call("logsf", time)
        if self.law.name != "gamma" or np.isfinite(hazard).all():
            return hazard
        shape, location, scale = self.arguments  # far out, where the survival underflows
        with np.errstate(all="ignore"):
            rate = 1 - (shape - 1) * scale / np.subtract(time, location)
            far = -self.log_density(time) - np.log(scale / rate)
        return np.where(np.isinf(hazard) & np.isfinite(far), far, hazard)

    def log_density(self, time: ArrayLike) -> Floats:
        return self._call("logpdf", time)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self._call("ppf", probability)

    def mean(self) -> Floats:
        return self._call("mean")

    def final_hazard_rate(self) -> Floats:
        scale = np.asarray(self.arguments[-1], float)
        known = {"gamma": 1 / scale, "lognorm": 0 * scale}
        return (
            known[self.law.name] if self.law.name in known else Distribution.final_hazard_rate(self)
        )

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        from scipy import special

        if np.any(rate) or self.law.name not in ("gamma", "lognorm"):
            return Distribution.uptime(self, time, rate)
        shape, location, scale = self.arguments
        worn = (time - location).clip(1e-300, 1e150) / scale
        if self.law.name == "gamma":
            ended = shape * special.gammainc(shape + 1, worn)
        else:
            ended = np.exp(shape**2 / 2) * special.ndtr(np.log(worn) / shape - shape)
        return np.asarray(np.minimum(time, location) + scale * (ended + worn * self.survival(time)))

    def describe(self) -> object:
        return self.law.name, self.arguments

    def _call(self, method: str, *points: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(self.law, method)(*points, *self.arguments))


class Weibull(Continuous):
    """In closed form, as whole fleets have it."""

    def hazard(self, time: ArrayLike) -> Floats:
        shape, location, scale = self.arguments
        with np.errstate(over="ignore"):
            return np.asarray((np.maximum(np.subtract(time, location), 0) / scale) ** shape)

    def failure(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.hazard(time))

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.hazard(time))

    def quantile(self, probability: ArrayLike) -> Floats:
        shape, location, scale = self.arguments
        return np.asarray(location + scale * (-np.log1p(np.negative(probability))) ** (1 / shape))

    def mean(self) -> Floats:
        from scipy import special

        shape, location, scale = self.arguments
        return np.asarray(location + scale * special.gamma(1 + 1 / shape))

    def final_hazard_rate(self) -> Floats:
        shape, _, scale = self.arguments
        return np.where(shape > 1, math.inf, (shape == 1) / scale)

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        from scipy import special

        if np.any(rate):
            return Distribution.uptime(self, time, rate)
        hazard = self.hazard(time)
        shape, location, scale, _ = np.broadcast_arrays(*self.arguments, hazard)
        little, series = -np.minimum(hazard, _LITTLE_HAZARD), np.zeros(hazard.shape)
        most = -float(np.nan_to_num(little).min(initial=0.0))
        terms = next(n for n in itertools.count(1) if most**n < 1e-17 * math.factorial(n + 1))
        for term in range(terms, 0, -1):  # far quicker than the incomplete gamma function
            series *= little
            series += 1 / math.factorial(term) / (term * shape + 1)
        series *= little
        much = hazard > _LITTLE_HAZARD
        uptime = time + np.where(much, 0.0, time - location) * series
        order = 1 / shape[much]
        worn = scale[much] * special.gamma(1 + order) * special.gammainc(order, hazard[much])
        uptime[much] = location[much] + worn
        return np.asarray(uptime)


def continuous(law: Any, arguments: tuple[Any, ...]) -> Continuous:
    return (Weibull if law.name == "weibull_min" else Continuous)(law, arguments)


@dataclass(frozen=True, slots=True)
class Empirical(Distribution):
    """Each of some values is as likely as any other. A fixed time has just one."""

    values: tuple[float, ...]
    """In rising order."""

    def failure(self, time: ArrayLike) -> Floats:
        return self._ended(time) / len(self.values)

    def survival(self, time: ArrayLike) -> Floats:
        return (len(self.values) - self._ended(time)) / len(self.values)

    def quantile(self, probability: ArrayLike) -> Floats:
        places = np.ceil(np.multiply(probability, len(self.values))).astype(np.int64) - 1
        return np.asarray(np.take(self.values, places, mode="clip"))

    def mean(self) -> Floats:
        return np.asarray(np.mean(self.values))

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        return np.asarray(
            discounted(np.minimum(np.array(self.values)[:, None], time), rate).mean(0)
        )

    def describe(self) -> object:
        return self.values

    def _ended(self, time: ArrayLike) -> Floats:
        return np.asarray(np.searchsorted(self.values, np.asarray(time), side="right"), float)


def discounted(duration: ArrayLike, rate: ArrayLike) -> Floats:
    """The present value of 1 for each unit of time, over a duration that starts now."""
    if not np.any(rate):
        return np.asarray(duration, float)
    with np.errstate(invalid="ignore"):
        return np.where(
            np.greater(rate, 0), -np.expm1(-np.multiply(rate, duration)) / rate, duration
        )
