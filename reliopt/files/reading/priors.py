"""The distributions that the notation `uncertain(...)` stands for."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.normal_grid import normal_grid
from reliopt.core.figures import Prior

SCORE_95 = 1.6448536269514722
"""The standard normal score of the 95% point."""

_LEAST_SHAPE, _MOST_SHAPE = 0.02, 1e12
_STEP, _REACH = 0.2, 8.0


def normal_rule() -> tuple[Floats, Floats]:
    """Scores and weights for the mean of a smooth function of a standard normal variable."""
    scores, weights = normal_grid([np.arange(-_REACH, _REACH + _STEP / 2, _STEP)])
    return scores[:, 0], weights


@dataclass(frozen=True)
class StandardNormal(Prior):
    """A score, from which a fit makes one of its parameters."""

    @property
    def mean(self) -> float:
        return 0.0

    def at(self, scores: Floats) -> Floats:
        return scores


@dataclass(frozen=True)
class Lognormal(Prior):
    """A lognormal distribution, by its 5% and 95% points."""

    low: float
    high: float

    @classmethod
    def around(cls, mean: float, error_factor: float) -> "Lognormal":
        """The lognormal of this mean whose 95% point is `error_factor` times its median."""
        median = mean * math.exp(-((math.log(error_factor) / SCORE_95) ** 2) / 2)
        return cls(median / error_factor, median * error_factor)

    @property
    def _sigma(self) -> float:
        return math.log(self.high / self.low) / (2 * SCORE_95)

    @property
    def mean(self) -> float:
        return self.low * math.exp(SCORE_95 * self._sigma + self._sigma**2 / 2)

    def at(self, scores: Floats) -> Floats:
        return self.low * np.exp((scores + SCORE_95) * self._sigma)


@dataclass(frozen=True)
class LogitNormal(Prior):
    """A probability whose odds are lognormal, by its 5% and 95% points as shares of `whole`."""

    low: float
    high: float
    whole: float = 1.0

    @classmethod
    def around(cls, mean: float, error_factor: float, whole: float) -> "LogitNormal":
        """The probability of this mean whose odds have this error factor."""
        from scipy.optimize import brentq

        def with_median(log_odds: float) -> "LogitNormal":
            odds = [math.exp(log_odds) * each for each in (1 / error_factor, error_factor)]
            low, high = (whole * min(each / (1 + each), 1 - 1e-16) for each in odds)
            return cls(low, high, whole)

        start = math.log(mean / (whole - mean))
        reach = 1 + (math.log(error_factor) / SCORE_95) ** 2
        return with_median(
            brentq(lambda at: with_median(at).mean - mean, start - reach, start + reach, xtol=1e-13)
        )

    @cached_property
    def mean(self) -> float:
        scores, weights = normal_rule()
        return float(self.at(scores) @ weights)

    def at(self, scores: Floats) -> Floats:
        odds = Lognormal(*(end / (self.whole - end) for end in (self.low, self.high))).at(scores)
        return self.whole * odds / (1 + odds)


@dataclass(frozen=True)
class Gamma(Prior):
    """A gamma distribution, cut off at `most`."""

    shape: float
    scale: float
    most: float = math.inf

    @classmethod
    @lru_cache(maxsize=4096)
    def through(cls, low: float, mean: float, high: float, most: float = math.inf) -> "Gamma":
        """The gamma of this mean whose 5% and 95% points are nearest to `low` and `high`."""
        from scipy.optimize import minimize_scalar

        def misfit(log_shape: float) -> float:
            shape = math.exp(log_shape)
            points = cls(shape, mean / shape).at(np.array([-SCORE_95, SCORE_95]))
            return float(((points - [low, high]) ** 2).sum()) / mean**2

        grid = np.linspace(math.log(_LEAST_SHAPE), math.log(_MOST_SHAPE), 64)
        best = int(np.argmin([misfit(each) for each in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        shape = math.exp(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-9}).x)
        return cls(shape, mean / shape, most)

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    def at(self, scores: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv, ndtr

        tails = ndtr(-np.abs(scores))  # which keep their digits at both ends
        standard = np.where(
            scores < 0, gammaincinv(self.shape, tails), gammainccinv(self.shape, tails)
        )
        return np.asarray((self.scale * standard).clip(1e-30 * self.mean, self.most))


@dataclass(frozen=True)
class InverseGamma(Prior):
    """The mean time between events whose rate has a gamma distribution of a shape above 1."""

    rate: Gamma

    @property
    def mean(self) -> float:
        return 1 / (self.rate.scale * (self.rate.shape - 1))

    def at(self, scores: Floats) -> Floats:
        return 1 / self.rate.at(-scores)


@dataclass(frozen=True)
class Complement(Prior):
    """What another figure leaves of a `whole`."""

    other: Prior
    whole: float

    @property
    def mean(self) -> float:
        return self.whole - self.other.mean

    def at(self, scores: Floats) -> Floats:
        return self.whole - self.other.at(-scores)


@dataclass(frozen=True)
class Stated(Prior):
    """A distribution of the kind that lives have, cut off at `most`."""

    distribution: Any
    most: float = math.inf

    @cached_property
    def mean(self) -> float:
        return float(self.distribution.mean())

    def at(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(np.minimum(self.distribution.quantile(ndtr(scores)), self.most))
