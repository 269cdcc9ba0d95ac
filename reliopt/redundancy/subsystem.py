"""One subsystem: its catalogue, its rules, and the reliability of any configuration."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from reliopt.core.arrays import Flags, Floats, Ints
from reliopt.lifetime.distribution import Distribution

if TYPE_CHECKING:
    from reliopt.lifetime.renewal import Succession

ACTIVE, COLD = "active", "cold"


@dataclass
class Subsystem:
    """`up`, `down`, `amounts` and `lives` have an entry for each component."""

    name: str
    components: list[str]
    up: Floats
    down: Floats
    amounts: Floats
    required: int
    most: int
    most_is_given: bool
    mixing: bool
    strategies: Sequence[str]
    switch: float
    lives: Sequence[Distribution]
    mission_time: float

    def mixes(self, strategy: str) -> bool:
        """Where several units run at once, cold spares must be alike for their order to be moot."""
        return self.mixing and (strategy == ACTIVE or self.required == 1)

    def odds(self, counts: Ints, cold: Flags) -> tuple[Floats, Floats]:
        """For each row of counts, the probability that it works and that it does not."""
        working = self.nothing_working(len(counts))
        for component, column in enumerate(counts.T):
            for count in range(column.max(initial=0)):
                there = column > count
                working = with_one_more(
                    working, self.up[component] * there, np.where(there, self.down[component], 1.0)
                )
        up, down = working[-1], working[:-1].sum(axis=0)
        if cold.any():
            distinct, places = np.unique(counts[cold], axis=0, return_inverse=True)
            down[cold] = np.array([self._cold_risk(each) for each in distinct])[places.ravel()]
            up[cold] = 1 - down[cold]
        return up, down

    def nothing_working(self, count: int) -> Floats:
        """Row i is the probability that i units work; the last is for `required` or more."""
        working = np.zeros((self.required + 1, count))
        working[0] = 1.0
        return working

    @functools.cached_property
    def _succession(self) -> "Succession":
        from reliopt.lifetime.renewal import Succession

        return Succession(self.lives, self.mission_time)

    def _cold_risk(self, counts: Ints) -> float:
        """It fails at a failure that finds the switch faulty, or finds no spare.

        With s spares and a switch that works with probability w, the risk is the sum over n < s of
        w^n (1 - w) P(more than n failures), plus w^s P(more than s failures).
        """
        order = tuple(np.repeat(np.arange(len(counts)), counts).tolist())
        spares = len(order) - self.required
        in_one_place = np.array([self._succession.spent(order[: n + 1]) for n in range(spares + 1)])
        at_least = in_one_place  # entry n is for more than n failures
        for _ in range(self.required - 1):
            exactly = -np.diff(at_least, prepend=1.0)
            at_least = at_least + np.convolve(exactly, in_one_place)[: spares + 1]
        fatal = self.switch ** np.arange(spares + 1.0)
        fatal[:-1] *= 1 - self.switch
        return min(float(fatal @ at_least), 1.0)


def with_one_more(working: Floats, up: Floats | float, down: Floats | float) -> Floats:
    after = working * down
    after[-1] = working[-1]
    after[1:] += working[:-1] * up
    return after
