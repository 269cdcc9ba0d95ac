"""One subsystem: its catalogue, its rules, and the reliability of any configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.lifetime.distribution import Distribution
from reliopt.redundancy.standby import cold_probabilities

if TYPE_CHECKING:
    from reliopt.lifetime.renewal.life_sums import LifeSums

ACTIVE, COLD = "active", "cold"
BEST, WORST = -1, 1
"""The numerical errors to add to a risk, for the least and the most that it could be."""


@dataclass
class Subsystem:
    """The components that a subsystem may hold, and the rules for holding them.

    `up`, `down`, `amounts` and `lives` have an entry for each component. `most` is max_units. The
    names of the fields enter the digest of a problem, so they must stay.
    """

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
    errors: Floats | None = None
    """The numerical error of `up` and `down`, where they come from lives."""
    sums: "LifeSums | None" = None

    def describe(self) -> dict[str, Any]:
        """What was read, for the digest of the problem."""
        return {name: each for name, each in vars(self).items() if name not in ("errors", "sums")}

    def mixes(self, strategy: str) -> bool:
        """Whether units of different components may be mixed under a strategy.

        Where several units run at once, cold spares must be alike, or their order would matter.
        """
        return self.mixing and (strategy == ACTIVE or self.required == 1)

    def unit_probabilities(self, errors: int = 0) -> tuple[Floats, Floats]:
        """For each component, the probability that a unit lasts the mission and that it fails."""
        if not errors or self.errors is None:
            return self.up, self.down
        up, down = self.up - errors * self.errors, self.down + errors * self.errors
        up, down = up.clip(0, 1), down.clip(0, 1)
        return kept_possible(up, self.up > 0), kept_possible(down, self.down > 0)

    def probabilities(self, counts: Ints, cold: Flags, errors: int = 0) -> tuple[Floats, Floats]:
        """For each row of counts, the probability that it works and that it does not.

        Each is precise where it is small, and is 0 only for what cannot happen.
        """
        ups, downs = self.unit_probabilities(errors)
        working = self.nothing_working(len(counts))
        for component, column in enumerate(counts.T):
            for count in range(column.max(initial=0)):
                there = column > count
                working = with_one_more(
                    working, ups[component] * there, np.where(there, downs[component], 1.0)
                )
        up, down = working[-1], working[:-1].sum(axis=0)
        if min(up.min(initial=1), down.min(initial=1)) < LEAST_CHANCE:
            up = kept_possible(up, counts @ (ups > 0) >= self.required)
            down = kept_possible(down, counts @ (downs == 0) < self.required)
        if cold.any() and (waiting := cold & (counts.sum(axis=1) > self.required)).any():
            assert self.sums is not None
            distinct, places = np.unique(counts[waiting], axis=0, return_inverse=True)
            found = [
                cold_probabilities(self.sums, n, self.required, self.switch, errors)
                for n in distinct
            ]
            up[waiting], down[waiting] = np.array(found)[places.ravel()].T
        return up, down

    def nothing_working(self, count: int) -> Floats:
        """The distribution of the working units among none, in `count` columns.

        Row i is the probability that i units work; the last is for `required` or more.
        """
        working = np.zeros((self.required + 1, count))
        working[0] = 1.0
        return working


def with_one_more(working: Floats, up: Floats | float, down: Floats | float) -> Floats:
    """The distribution of the working units after one more unit is added."""
    after = working * down
    after[-1] = working[-1]
    after[1:] += working[:-1] * up
    return after
