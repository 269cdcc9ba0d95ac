"""The distribution of a life or a duration, which is never negative."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from reliopt._support.arrays import Floats, Ints
from reliopt._support.instants import TIE
from reliopt.models.quadrature.vectorised import integrate

Integrand = Callable[["Distribution", Floats, Ints], Floats]
"""It takes some lives, a column of times for each, and their places among all the lives."""

_PANELS = np.array([1e-10, 1e-4, 0.03, 0.5, 0.97, 1 - 1e-4, 1 - 1e-12])[:, None]
_LATE_PANELS = np.array([3, 30, 1e3, 1e5])[:, None]  # distances from the median to the last
_DISCOUNT_PANELS = np.array([0.05, 1, 5, 15, 45, 150, 700])[:, None]
_FAR = 1e6  # mean lives


class Distribution(ABC):
    """The distribution of one life, or of many whose parameters are arrays of one dimension.

    Each method takes numbers or arrays.
    """

    tolerance: ClassVar[float] = 1e-7
    """The share of an integral by which two rules may differ; the finer is far closer."""

    @abstractmethod
    def cdf(self, time: ArrayLike) -> Floats:
        """The probability that the life has ended by `time`, precise where that is small."""

    @abstractmethod
    def survival(self, time: ArrayLike) -> Floats:
        """The probability that it lasts beyond `time`, precise where that is small."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats:
        """The least time by which the life has ended with this probability."""

    @abstractmethod
    def describe(self) -> object:
        """Plain data that tells this distribution from any other."""

    def mean(self) -> Floats:
        """The mean life, which may be infinite."""
        return self.uptime(np.array([np.inf]))[0]  # type: ignore[no-any-return]

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """Minus the log of the survival: the failures to expect under minimal repair."""
        failure = self.cdf(time)
        with np.errstate(divide="ignore"):
            return np.where(failure < 0.5, -np.log1p(-failure), -np.log(self.survival(time)))

    @property
    def bounds(self) -> tuple["Distribution", ...]:
        """A shorter life and a longer one, between which the true one lies; none if it is exact."""
        return ()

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

    def hazard_and_uptime(self, age: float) -> tuple[float, float]:
        """The `cumulative_hazard` and the `uptime` of a single life at one finite age."""
        return float(self.cumulative_hazard(np.array(age))), float(self.uptime(np.array([age]))[0])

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
class Empirical(Distribution):
    """A life that takes each of some values with equal probability. A fixed time has just one.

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
        """The integral as a sum, since a function of a listed life changes only at its values."""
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

    def frequencies(self) -> tuple[Floats, Floats]:
        """The distinct values, and the probability of each."""
        values, counts = np.unique(self.values, return_counts=True)
        return values, counts / len(self.values)

    def _ended(self, time: ArrayLike) -> Floats:
        """How many of the values are at most each time."""
        latest = np.multiply(time, 1 + TIE)
        return np.asarray(np.searchsorted(self.values, latest, side="right"), float)


def bounds_of(life: Distribution) -> tuple[Distribution, ...]:
    """The two `bounds` of a life. An exact life is both."""
    return life.bounds or (life, life)


def discounted(duration: ArrayLike, rate: ArrayLike) -> Floats:
    """The present value of 1 for each unit of time, over a duration that starts now."""
    if not np.any(rate):
        return np.asarray(duration, float)
    with np.errstate(invalid="ignore"):
        return np.where(
            np.greater(rate, 0), -np.expm1(-np.multiply(rate, duration)) / rate, duration
        )
