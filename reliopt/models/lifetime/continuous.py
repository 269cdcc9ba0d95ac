"""Continuous distributions: any of scipy's, and quicker forms of the Weibull and the normal."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.distribution import Distribution

_LITTLE_HAZARD, _VAST_HAZARD = 0.6, 500
_NEGLIGIBLE = 1e-17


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
            return np.where(hazard > _VAST_HAZARD, -self.by_scipy("logsf", time), hazard)
        shape, location, scale = self.arguments  # far out, where the survival underflows
        with np.errstate(all="ignore"):
            scaled, fraction = np.subtract(time, location) / scale, 0.0
            for term in range(12, 0, -1):  # Legendre's continued fraction
                fraction = term * (term - shape) / (scaled + 2 * term + 1 - shape - fraction)
            far = -self.log_density(time) - np.log(scale * scaled / (scaled + 1 - shape - fraction))
        return np.where((hazard > _VAST_HAZARD) & np.isfinite(far), far, hazard)

    def log_density(self, time: ArrayLike) -> Floats:
        """The logarithm of the probability density."""
        return self.by_scipy("logpdf", time)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.by_scipy("ppf", probability)

    def mean(self) -> Floats:
        return self.by_scipy("mean")

    def taken(self, places: Ints | int) -> "Continuous":
        arguments = tuple(each[places] if np.ndim(each) else each for each in self.arguments)
        return continuous(self.law, arguments)

    def corners(self) -> list[Floats]:
        first, last = self.by_scipy("support")
        modes = [first + self.arguments[0] * (last - first)] if self.law.name == "triang" else []
        return [np.maximum(first, 0.0), *modes, last]

    def final_hazard_rate(self) -> Floats:
        scale = np.asarray(self.arguments[-1], float)
        if self.law.name == "gamma":
            return np.asarray(1 / scale)
        if self.law.name == "lognorm":
            return np.zeros_like(scale)
        if self.law.name == "invgauss":
            return np.asarray(1 / (2 * self.arguments[0] ** 2 * scale))
        return Distribution.final_hazard_rate(self)

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        from scipy import special

        if np.any(rate) or self.law.name not in ("gamma", "lognorm"):
            whole = np.isinf(time) & np.equal(rate, 0)
            found = self.integral(
                lambda life, ages, _: life.survival(ages), np.where(whole, 0.0, time), rate
            )
            return np.where(whole, self.mean(), found) if whole.any() else found
        shape, location, scale = self.arguments
        scaled = (time - location).clip(1e-300, 1e150) / scale
        if self.law.name == "gamma":
            ended = shape * special.gammainc(shape + 1, scaled)
        else:
            ended = np.exp(shape**2 / 2) * special.ndtr(np.log(scaled) / shape - shape)
        return np.asarray(
            np.minimum(time, location) + scale * (ended + scaled * self.survival(time))
        )

    def describe(self) -> object:
        from scipy import stats

        # A histogram or a user's own law is not told from another by its name.
        is_named = type(getattr(stats, self.law.name, None)) is type(self.law)
        return self.law.name if is_named else id(self.law), self.arguments

    def _tail(self, time: ArrayLike, upper: bool) -> Floats:
        """The survival if `upper`, or else the cdf, by the quickest precise formula."""
        from reliopt.models.lifetime.tails import TAILS

        if self.law.name not in TAILS:
            return self.by_scipy("sf" if upper else "cdf", time)
        *shapes, location, scale = self.arguments
        scaled = np.asarray(np.maximum(np.subtract(time, location), 0) / scale)
        return np.asarray(TAILS[self.law.name](scaled, upper, *shapes))

    def by_scipy(self, method: str, *points: ArrayLike) -> Floats:
        """Call a method of scipy's law with this distribution's arguments."""
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(self.law, method)(*points, *self.arguments))


class Weibull(Continuous):
    """The Weibull distribution in closed form, which is quick enough for whole fleets."""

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
        scaled = scale[much] * special.gamma(1 + order) * special.gammainc(order, hazard[much])
        uptime[much] = location[much] + scaled
        return np.asarray(uptime)

    def hazard_and_uptime(self, age: float) -> tuple[float, float]:
        """As for any life, but without arrays, which cost a hundred times the arithmetic."""
        shape, location, scale = map(float, self.arguments)
        try:
            hazard = (max(age - location, 0.0) / scale) ** shape
            whole = scale * math.gamma(1 + 1 / shape)
        except OverflowError:
            return Continuous.hazard_and_uptime(self, age)
        if hazard > _LITTLE_HAZARD:
            from scipy import special

            return hazard, location + whole * float(special.gammainc(1 / shape, hazard))
        series, power, term = 0.0, -hazard, 1
        while abs(power) > _NEGLIGIBLE:
            series += power / (term * shape + 1)
            term += 1
            power *= -hazard / term
        return hazard, age + (age - location) * series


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
        """The standard score of a time, or that of 0 for a negative time."""
        cut, _, centre, sd = self.arguments
        return np.asarray(np.maximum(np.subtract(time, centre) / sd, cut))


def continuous(law: Any, arguments: tuple[Any, ...]) -> Continuous:
    """The distribution of one of scipy's laws, in the quickest class that can hold it."""
    if law.name == "truncnorm":
        cut, top, centre, sd = arguments
        if np.all((cut == -centre / sd) & (cut < 0) & np.isinf(top)):
            return Normal(law, arguments)
    return (Weibull if law.name == "weibull_min" else Continuous)(law, arguments)


def constant_rate(life: Distribution) -> float | None:
    """The rate of failure of a life that does not age."""
    if not isinstance(life, Continuous) or life.law.name not in ("expon", "weibull_min", "gamma"):
        return None
    *shapes, location, scale = life.arguments
    return 1 / float(scale) if not location and all(each == 1 for each in shapes) else None
