"""How one thing fails and is mended, as plain data in the problem's unit of time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import weibull


class Chance(NamedTuple):
    """The probabilities of working and of not working, each with all its digits."""

    up: float
    down: float


class Repair(NamedTuple):
    """The time that a repair takes. Without a `distribution`, it is exponential."""

    mean: float
    distribution: Distribution | None = None


@dataclass(frozen=True, slots=True)
class Component:
    """A thing that fails in at most one of three ways: at a `rate`, by a `life`, or by a `chance`.

    It holds no table, so `dataclasses.replace` gives the same component with other figures.
    """

    rate: float | None = None
    life: Distribution | None = None
    chance: Chance | None = None
    """Its state at any time, where that is given directly."""
    repair: Repair | None = None

    @property
    def lifetime(self) -> Distribution | None:
        """The distribution of the time to failure, unless it has none or never fails."""
        return weibull(1 / self.rate, 1.0) if self.rate else self.life

    @property
    def mean_life(self) -> float:
        """The mean time to failure, which is infinite without a rate or a life."""
        if self.life is not None:
            return float(self.life.mean())
        return 1 / self.rate if self.rate else math.inf

    def in_the_long_run(self) -> Chance:
        """The availability. A component that fails by time must have a repair."""
        if self.chance:
            return self.chance
        if (working := self.mean_life) == math.inf:
            return Chance(1.0, 0.0)
        assert self.repair
        cycle = working + self.repair.mean
        return Chance(working / cycle, self.repair.mean / cycle)

    def without_repair(self, time: float) -> Chance:
        """The probability of lasting for a time."""
        if self.chance:
            return self.chance
        if self.life is not None:
            return Chance(float(self.life.survival(time)), float(self.life.cdf(time)))
        failures = (self.rate or 0.0) * time
        return Chance(math.exp(-failures), -math.expm1(-failures))
