"""The distribution that a user's policy is given, with only the methods that are promised."""

import numpy as np

from reliopt.models.lifetime.distribution import Distribution


class Lifetime:
    """The distribution of one asset's life. Each method takes and returns a plain number."""

    def __init__(self, life: Distribution) -> None:
        self._life = life

    def cdf(self, time: float) -> float:
        """The probability that the life has ended by `time`."""
        return float(self._life.cdf(time))

    def survival(self, time: float) -> float:
        """The probability that the life lasts beyond `time`."""
        return float(self._life.survival(time))

    def cumulative_hazard(self, time: float) -> float:
        """The mean number of failures by `time`, if each is repaired to as bad as old."""
        return float(self._life.cumulative_hazard(time))

    def restricted_mean(self, time: float) -> float:
        """The mean time in service up to `time`, which is the integral of the survival."""
        return float(self._life.uptime(np.array([time], float))[0])

    def quantile(self, probability: float) -> float:
        """The time by which the life has ended with this probability."""
        return float(self._life.quantile(probability))

    def mean(self) -> float:
        """The mean life."""
        return float(self._life.mean())
