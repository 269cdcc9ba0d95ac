"""The long run at several levels of output, each of which the solvers treat as one more time.

A level is a share of the peak demand. In series, the chance of carrying it is the product of the
subsystems' chances, and both kinds of availability are weighted sums of those products.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE, kept_possible
from reliopt.models.quadrature.timeline import Timeline
from reliopt.redundancy.models.active import Chances, Ladder, Pair, in_series
from reliopt.redundancy.periods import LongRun
from reliopt.redundancy.subsystem import Allocation, Subsystem
from reliopt.redundancy.system import System

TOLERANCE = 1e-11
"""The share of the peak demand within which two outputs are the same."""


class Levels(NamedTuple):
    """Rising shares of the peak demand, and a weight for each. The weights add up to 1."""

    shares: Floats
    weights: Floats


def distinct_shares(shares: Floats) -> Floats:
    """Some shares in rising order, without those that differ from the last by rounding alone."""
    rising = np.sort(shares)
    distinct: Floats = rising[np.diff(rising, prepend=-1.0) > TOLERANCE]
    return distinct


def levels_reached(shares: Floats, outputs: Floats) -> Ints:
    """For each output, how many of some rising shares it carries."""
    return np.searchsorted(shares, outputs + TOLERANCE, side="right")


def carried_and_missed(masses: Chances) -> Pair:
    """The chances of carrying each level and of missing it, in rows.

    Row i of `masses` is the probability of carrying exactly the i lowest levels.
    """
    return masses[::-1].cumsum(axis=0)[-2::-1], masses.cumsum(axis=0)[:-1]


class LevelLadder(Ladder):
    """The totals of a subsystem's working capacity, judged against several levels at once."""

    def __init__(self, capacities: Floats, peak: float, shares: Floats) -> None:
        super().__init__(capacities.tolist(), peak)
        self.peak = peak
        self.shares = shares
        self.loads = len(shares)
        self._reached = levels_reached(shares, np.append(self.totals, peak) / peak)

    def chances(self, masses: Chances) -> Pair:
        by_level = np.zeros((self.loads + 1, *masses.shape[1:]))
        for reached, mass in zip(self._reached.tolist(), masses, strict=True):
            by_level[reached] += mass
        up, down = (np.moveaxis(each, 0, -1) for each in carried_and_missed(by_level))
        return up.reshape(len(up), -1), down.reshape(len(up), -1)

    def chances_of_states(self, capacities: Floats, chances: Floats) -> Pair:
        reached = levels_reached(self.shares, capacities.ravel() / self.peak)
        return carried_and_missed(np.bincount(reached, chances.ravel(), self.loads + 1))

    def falls_short(self, counts: Ints, usable: Flags) -> Flags:
        """By configuration and level, whether the units of the usable components are too few."""
        reached = levels_reached(self.shares, counts @ (self.capacities * usable) / self.peak)
        short: Flags = reached[:, None] <= np.arange(self.loads)
        return short


class AtLevels(LongRun):
    """The long run, with a column for each level at each time. The levels change fastest.

    A subsystem without capacities carries every level while it works.
    """

    def __init__(
        self,
        subsystems: Sequence[Subsystem],
        system: System,
        levels: Levels,
        timeline: Timeline | None = None,
    ) -> None:
        super().__init__(subsystems, system, timeline)
        self.levels = levels
        self.why_no_frequency = "the demand has levels"
        self.time_weights = self.weights
        self.weights = np.outer(self.time_weights, levels.weights).ravel()
        self.times = self.times.repeat(len(levels.shares))
        for at, each in enumerate(subsystems):
            if each.capacities is not None:
                self._ladders[at] = LevelLadder(each.capacities, each.full_load, levels.shares)
        self._start_memos()

    def rebuilt(self, subsystems: Sequence[Subsystem], timeline: Timeline | None) -> "AtLevels":
        return AtLevels(subsystems, self.system, self.levels, timeline)

    def by_time(self, values: Floats) -> tuple[Floats, Floats]:
        count = len(self.levels.shares)
        return self.times[::count], values.reshape(-1, count) @ self.levels.weights

    def by_level(self, values: Floats) -> Floats:
        """The mean over time, at each level, of a value for each column."""
        means: Floats = self.time_weights @ values.reshape(len(self.time_weights), -1)
        return means

    def _chances(self, subsystem: int, allocation: Allocation) -> Pair:
        own, ladder = self.subsystems[subsystem], self._ladders[subsystem]
        times = len(self.time_weights)
        if not isinstance(ladder, LevelLadder):
            is_idle = np.tile(self.levels.shares == 0, times)
            up, down = (
                each.real.repeat(len(self.levels.shares), axis=1)
                for each in super()._chances(subsystem, allocation)
            )
            return np.where(is_idle, 1.0, up), np.where(is_idle, 0.0, down)
        units = _real(self._units[subsystem])
        planned = self._planned[subsystem]
        planned = planned and _real(planned)
        up, down = own.when_active(allocation, units, planned, ladder, self.moments)
        for row in self._chained(own, allocation):
            state = self._chain(subsystem, allocation, row)
            up[row] = np.tile(state.up, times)
            down[row] = np.tile(state.down, times)
        if down.min(initial=1) < LEAST_CHANCE:
            _, unit_down = in_series(units, planned) if planned else units
            can_fail = ladder.falls_short(allocation.counts, (unit_down == 0).all(axis=(0, 2)))
            down = kept_possible(down, np.tile(can_fail, times))
        return up, down


def _real(pair: Pair) -> Pair:
    return pair[0].real, pair[1].real
