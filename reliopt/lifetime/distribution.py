"""The distribution of a life or a duration, which is never negative."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from reliopt._support.arrays import Floats, Ints
from reliopt.lifetime.quadrature import integrate

TIE = 1e-12
"""Times that differ by this share or less are one instant, whatever the unit made of them."""

Integrand = Callable[["Distribution", Floats, Ints], Floats]
"""It takes some lives, a column of times for each, and their places among all the lives."""

_PANELS = np.array([1e-10, 1e-4, 0.03, 0.5, 0.97, 1 - 1e-4, 1 - 1e-12])[:, None]
_LATE_PANELS = np.array([3, 30, 1e3, 1e5])[:, None]  # distances from the median to the last
_DISCOUNT_PANELS = np.array([0.05, 1, 5, 15, 45, 150, 700])[:, None]
_LITTLE_HAZARD, _VAST_HAZARD = 0.6, 500
_FAR = 1e6  # mean lives


class Distribution(ABC):
    """Each method takes numbers or arrays. The parameters may be arrays too, of one dimension."""

    tolerance: ClassVar[float] = 1e-7
    """The share of an integral by which two rules may differ; the finer is far closer."""

    @abstractmethod
    def cdf(self, time: ArrayLike) -> Floats:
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

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """The cumulative hazard: the failures to expect if each is repaired to as bad as old."""
        failure = self.cdf(time)
        with np.errstate(divide="ignore"):
            return np.where(failure < 0.5, -np.log1p(-failure), -np.log(self.survival(time)))

    def taken(self, places: Ints | int) -> "Distribution":
        """The lives at some places, where the parameters are arrays."""
        return self

    def corners(self) -> list[Floats]:
        """The times at which the density may jump or bend. Some may be 0 or infinite."""
        return []

    def final_hazard_rate(self) -> Floats:
        """The limit of the hazard rate, judged by how the hazard grows at a great age."""
        far = _FAR * self.mean()
        first, second = self.cumulative_hazard(far), self.cumulative_hazard(2 * far)
        with np.errstate(invalid="ignore"):
            steady = np.where(second < 1.999 * first, 0.0, (second - first) / far)
        return np.where(np.isinf(second) | (second > 2.001 * first), np.inf, steady)

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        """The mean time that it runs before `time`, discounted at `rate`."""
        time = np.where(np.isinf(time), self.quantile(1 - 1e-16), time)
        return self.integral(lambda life, ages, _: life.survival(ages), time, rate)

    def integral(self, function: Integrand, time: Floats, rate: ArrayLike) -> Floats:
        """The present value of a function of this life, from 0 to each time."""
        zero = np.zeros(len(time))
        rates, quantiles = np.add(rate, zero), self.quantile(_PANELS) + zero
        median = quantiles[len(_PANELS) // 2]
        late = median + (quantiles[-1] - median) * _LATE_PANELS
        corners = [each + zero for each in self.corners()]
        with np.errstate(divide="ignore"):
            fading = _DISCOUNT_PANELS / rates
        edges = np.vstack([zero, quantiles, late, *corners, fading])
        edges = np.sort(np.minimum(edges, np.minimum(time, fading[-1])), axis=0)

        def discounted_values(ages: Floats, places: Ints) -> Floats:
            return function(self.taken(places), ages, places) * np.exp(-rates[places] * ages)

        return integrate(discounted_values, edges, corners[0] if corners else zero, self.tolerance)


@dataclass(frozen=True, slots=True)
class Continuous(Distribution):
    """One of scipy's laws with its arguments: its shapes, then its location and its scale."""

    law: Any
    arguments: tuple[Any, ...]
    fit: Any = field(default=None, compare=False)
    """The fit that it came from, if any."""

    tolerance: ClassVar[float] = 3e-11

    def cdf(self, time: ArrayLike) -> Floats:
        return self._tail(time, upper=False)

    def survival(self, time: ArrayLike) -> Floats:
        return self._tail(time, upper=True)

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        hazard = Distribution.cumulative_hazard(self, time)
        if not (hazard > _VAST_HAZARD).any() or self.law.name in ("uniform", "triang", "beta"):
            return hazard
        if self.law.name != "gamma":
            return np.where(hazard > _VAST_HAZARD, -self._call("logsf", time), hazard)
        shape, location, scale = self.arguments  # far out, where the survival underflows
        with np.errstate(all="ignore"):
            worn, fraction = np.subtract(time, location) / scale, 0.0
            for term in range(12, 0, -1):  # Legendre's continued fraction
                fraction = term * (term - shape) / (worn + 2 * term + 1 - shape - fraction)
            far = -self.log_density(time) - np.log(scale * worn / (worn + 1 - shape - fraction))
        return np.where((hazard > _VAST_HAZARD) & np.isfinite(far), far, hazard)

    def log_density(self, time: ArrayLike) -> Floats:
        return self._call("logpdf", time)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self._call("ppf", probability)

    def mean(self) -> Floats:
        return self._call("mean")

    def taken(self, places: Ints | int) -> "Continuous":
        arguments = tuple(each[places] if np.ndim(each) else each for each in self.arguments)
        return continuous(self.law, arguments)

    def corners(self) -> list[Floats]:
        first, last = self._call("support")
        modes = [first + self.arguments[0] * (last - first)] if self.law.name == "triang" else []
        return [np.maximum(first, 0.0), *modes, last]

    def final_hazard_rate(self) -> Floats:
        scale = np.asarray(self.arguments[-1], float)
        known = {"gamma": 1 / scale, "lognorm": 0 * scale}
        return (
            known[self.law.name] if self.law.name in known else Distribution.final_hazard_rate(self)
        )

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        from scipy import special

        if np.any(rate) or self.law.name not in ("gamma", "lognorm"):
            whole = np.isinf(time) & np.equal(rate, 0)
            found = self.integral(
                lambda life, ages, _: life.survival(ages), np.where(whole, 0.0, time), rate
            )
            return np.where(whole, self.mean(), found) if whole.any() else found
        shape, location, scale = self.arguments
        worn = (time - location).clip(1e-300, 1e150) / scale
        if self.law.name == "gamma":
            ended = shape * special.gammainc(shape + 1, worn)
        else:
            ended = np.exp(shape**2 / 2) * special.ndtr(np.log(worn) / shape - shape)
        return np.asarray(np.minimum(time, location) + scale * (ended + worn * self.survival(time)))

    def describe(self) -> object:
        return self.law.name, self.arguments

    def _tail(self, time: ArrayLike, upper: bool) -> Floats:
        from reliopt.lifetime.tails import TAILS

        if self.law.name not in TAILS:
            return self._call("sf" if upper else "cdf", time)
        *shapes, location, scale = self.arguments
        worn = np.asarray(np.maximum(np.subtract(time, location), 0) / scale)
        return np.asarray(TAILS[self.law.name](worn, upper, *shapes))

    def _call(self, method: str, *points: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(self.law, method)(*points, *self.arguments))


class Weibull(Continuous):
    """In closed form, as whole fleets have it."""

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        shape, location, scale = self.arguments
        with np.errstate(over="ignore"):
            return np.asarray((np.maximum(np.subtract(time, location), 0) / scale) ** shape)

    def cdf(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(time))

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(time))

    def quantile(self, probability: ArrayLike) -> Floats:
        shape, location, scale = self.arguments
        return np.asarray(location + scale * (-np.log1p(np.negative(probability))) ** (1 / shape))

    def mean(self) -> Floats:
        from scipy import special

        shape, location, scale = self.arguments
        return np.asarray(location + scale * special.gamma(1 + 1 / shape))

    def corners(self) -> list[Floats]:
        return [np.asarray(self.arguments[1])]

    def final_hazard_rate(self) -> Floats:
        shape, _, scale = self.arguments
        return np.where(shape > 1, math.inf, (shape == 1) / scale)

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        from scipy import special

        if np.any(rate):
            return Continuous.uptime(self, time, rate)
        hazard = self.cumulative_hazard(time)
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


class Normal(Continuous):
    """A normal distribution cut at zero. scipy's general form of it is a hundred times slower."""

    def cdf(self, time: ArrayLike) -> Floats:
        from scipy import special

        cut, _, _, sd = self.arguments
        score, half = self._score(time), np.clip(time, 0, sd) / sd / 2
        density = np.exp(-((cut + half) ** 2) / 2) / math.sqrt(2 * math.pi)
        early = 2 * half * density * (1 + ((cut + half) ** 2 - 1) * half**2 / 6)
        ended = np.where(half < 1e-4, early, special.ndtr(score) - special.ndtr(cut))
        return np.asarray(np.minimum(ended / special.ndtr(-cut), 1.0))

    def survival(self, time: ArrayLike) -> Floats:
        from scipy import special

        return np.asarray(special.ndtr(-self._score(time)) / special.ndtr(-self.arguments[0]))

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        from scipy import special

        late = special.log_ndtr(-self.arguments[0]) - special.log_ndtr(-self._score(time))
        failure = self.cdf(time)
        return np.where(failure < 0.5, -np.log1p(-np.minimum(failure, 0.5)), late)

    def quantile(self, probability: ArrayLike) -> Floats:
        from scipy import special

        cut, _, centre, sd = self.arguments
        chance, kept = np.asarray(probability), special.ndtr(-cut)
        early = special.ndtri(special.ndtr(cut) + chance * kept)
        score = np.where(chance < 0.5, early, -special.ndtri((1 - chance) * kept))
        return np.where(chance > 0, np.maximum(centre + sd * score, 0.0), 0.0)

    def mean(self) -> Floats:
        from scipy import special

        cut, _, centre, sd = self.arguments
        lift = np.exp(-np.square(cut) / 2) / math.sqrt(2 * math.pi) / special.ndtr(-cut)
        return np.asarray(centre + sd * lift)

    def corners(self) -> list[Floats]:
        return []

    def _score(self, time: ArrayLike) -> Floats:
        cut, _, centre, sd = self.arguments
        return np.asarray(np.maximum(np.subtract(time, centre) / sd, cut))


def continuous(law: Any, arguments: tuple[Any, ...]) -> Continuous:
    if law.name == "truncnorm":
        cut, top, centre, sd = arguments
        if np.all((cut == -centre / sd) & (cut < 0) & np.isinf(top)):
            return Normal(law, arguments)
    return (Weibull if law.name == "weibull_min" else Continuous)(law, arguments)


@dataclass(frozen=True, slots=True)
class Empirical(Distribution):
    """Each of some values is as likely as any other. A fixed time has just one.

    A life that ends at an instant has failed by that instant.
    """

    values: tuple[float, ...]
    """In rising order."""

    def cdf(self, time: ArrayLike) -> Floats:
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

    def integral(self, function: Integrand, time: Floats, rate: ArrayLike) -> Floats:
        """A sum, as a function of a listed life changes only at its values."""
        starts = np.unique([0.0, *self.values])[:, None]
        spans = (np.minimum(np.append(starts[1:], np.inf)[:, None], time) - starts).clip(0)
        with np.errstate(invalid="ignore"):
            weights = np.exp(-np.multiply(rate, starts)) * discounted(spans, rate)
            values = function(self, starts + np.zeros(len(time)), np.arange(len(time))) * weights
        return np.asarray(np.where(spans > 0, values, 0.0).sum(axis=0))

    def corners(self) -> list[Floats]:
        return list(np.unique(self.values))

    def describe(self) -> object:
        return self.values

    def _ended(self, time: ArrayLike) -> Floats:
        latest = np.multiply(time, 1 + TIE)
        return np.asarray(np.searchsorted(self.values, latest, side="right"), float)


def discounted(duration: ArrayLike, rate: ArrayLike) -> Floats:
    """The present value of 1 for each unit of time, over a duration that starts now."""
    if not np.any(rate):
        return np.asarray(duration, float)
    with np.errstate(invalid="ignore"):
        return np.where(
            np.greater(rate, 0), -np.expm1(-np.multiply(rate, duration)) / rate, duration
        )
