"""The distribution of a life or a duration, which is never negative."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from reliopt.core.arrays import Floats


class Distribution(ABC):
    """Each method takes a number or an array."""

    @abstractmethod
    def failure(self, time: ArrayLike) -> Floats:
        """The probability that the life has ended by `time`, precise where that is small."""

    @abstractmethod
    def survival(self, time: ArrayLike) -> Floats:
        """The probability that it lasts beyond `time`, precise where that is small."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> Floats: ...

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def describe(self) -> object:
        """Plain data that tells this distribution from any other."""


@dataclass(frozen=True, slots=True)
class Continuous(Distribution):
    """One of scipy's laws with its arguments: its shapes, then its location and its scale."""

    law: Any
    arguments: tuple[Any, ...]

    def failure(self, time: ArrayLike) -> Floats:
        return self._call("cdf", time)

    def survival(self, time: ArrayLike) -> Floats:
        return self._call("sf", time)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self._call("ppf", probability)

    def mean(self) -> Floats:
        return self._call("mean")

    def describe(self) -> object:
        return self.law.name, self.arguments

    def _call(self, method: str, *points: ArrayLike) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return np.asarray(getattr(self.law, method)(*points, *self.arguments))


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

    def describe(self) -> object:
        return self.values

    def _ended(self, time: ArrayLike) -> Floats:
        return np.asarray(np.searchsorted(self.values, np.asarray(time), side="right"), float)
