"""The demand on a plant, and the periods that give its two kinds of availability."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import significant
from reliopt.core.errors import InputError
from reliopt.core.types import Record
from reliopt.redundancy.models.active import MOST_LEVELS, Ladder
from reliopt.redundancy.output.flow import FlowSystem
from reliopt.redundancy.output.levels import TOLERANCE, AtLevels, Levels, distinct_shares
from reliopt.redundancy.periods import LongRun
from reliopt.redundancy.subsystem import Allocation, Subsystem

_MOST_COLUMNS = 200_000  # levels times the times
_DIGITS = 10


class Demand(NamedTuple):
    """The load on the whole plant."""

    peak: float | None
    """The greatest load; None where the subsystems have different demands."""
    shares: Floats
    """Each load as a share of the peak."""
    durations: Floats
    """The share of the time that each load lasts."""
    is_tabled: bool
    """Whether it was given as `demand_levels`."""
    partial_output: bool = True
    """Whether a plant that cannot meet the load delivers what it can."""

    @property
    def mean_share(self) -> float:
        return float(self.shares @ self.durations)


class Production:
    """What a plant with capacities delivers in the long run."""

    def __init__(self, period: LongRun, demand: Demand) -> None:
        """`period` judges each subsystem by its own `demand`, or by having any unit at work."""
        self.demand = demand
        self._plain = period
        self._outputs = [_outputs_of(each) for each in period.subsystems]
        self._system = period.system
        self.shares = distinct_shares(np.concatenate(self._outputs))
        """Every output that the plant can have, as a share of the peak demand."""
        if not period.system.in_series:
            self.shares = _sums_of_capacities(period.subsystems)
            self._system = FlowSystem(period.system, self.shares, self._outputs)
        self.meeting = self._at(self._when_met(demand.durations)) if demand.is_tabled else period
        """The period whose mean is the availability: the share of the time that demand is met."""

    def rebuilt(self, subsystems: Sequence[Subsystem]) -> "Production":
        """The production of subsystems that differ from these only in how they fail."""
        return Production(self._plain.rebuilt(subsystems, self._plain.timeline), self.demand)

    @cached_property
    def delivering(self) -> AtLevels:
        """The period whose mean is the production availability."""
        demand = self.demand
        if demand.partial_output:
            delivered = np.minimum.outer(self.shares, demand.shares) @ demand.durations
            weights = np.diff(delivered, prepend=0.0)
        else:
            weights = self._when_met(demand.durations * demand.shares)
        return self._at(weights / weights.sum())

    @property
    def is_in_reach(self) -> bool:
        """Whether the levels of output are few enough to work out the production."""
        return len(self.shares) * len(self._plain.times) <= _MOST_COLUMNS

    def output_rows(self, held: Sequence[Allocation]) -> list[Record]:
        """The table `output`: the probability of each output that the plant can make."""
        period = self.delivering
        shares = period.levels.shares
        up, down = (period.by_level(each[0]) for each in period.profile(held))
        if shares[0] > 0:
            shares, up, down = np.append(0.0, shares), np.append(1.0, up), np.append(0.0, down)
        from_below = np.diff(down, append=1.0)
        masses = np.where(down + from_below < 0.5, from_below, -np.diff(up, append=0.0))
        name = "output" if self.demand.peak else "share_of_demand"
        outputs = shares * (self.demand.peak or 1.0)
        rows: list[Record] = [
            {name: significant(output, _DIGITS), "probability": mass, "at_least": min(chance, 1.0)}
            for output, mass, chance in np.column_stack([outputs, masses, up]).tolist()
            if mass > 0
        ]
        return rows[::-1]

    def _when_met(self, weights: Floats) -> Floats:
        """Move a weight for each load to the least output that meets that load."""
        places = np.searchsorted(self.shares, self.demand.shares - TOLERANCE)
        return np.bincount(places, weights, len(self.shares)).astype(float)

    def _at(self, weights: Floats) -> AtLevels:
        """The period with these weights of the shares. A series needs none whose weight is 0."""
        kept = (weights > 0) | self._system.adds_capacities
        if kept.sum() * len(self._plain.times) > _MOST_COLUMNS:
            cause = f"the capacities give {kept.sum():,} levels of output"
            raise InputError(f"{cause}, too many for a cycle of tests; round them", key="capacity")
        levels = Levels(self.shares[kept], weights[kept])
        return AtLevels(self._plain.subsystems, self._system, levels, self._plain.timeline)


def _outputs_of(subsystem: Subsystem) -> Floats:
    """The shares of the peak demand that a subsystem's working units can add up to."""
    if subsystem.capacities is None:
        return np.array([0.0, 1.0])
    ladder = Ladder(subsystem.capacities.tolist(), subsystem.full_load)
    return np.append(ladder.totals / subsystem.full_load, 1.0)


def _sums_of_capacities(subsystems: Sequence[Subsystem]) -> Floats:
    """The shares of the peak demand that the units of all the subsystems can add up to."""
    sizes = [each.capacities / each.full_load for each in subsystems if each.capacities is not None]
    ladder = Ladder(distinct_shares(np.concatenate(sizes)).tolist(), 1 - TOLERANCE)
    if ladder.size > MOST_LEVELS:
        cause = f"the capacities add up to over {MOST_LEVELS:,} different totals below the demand"
        raise InputError(f"{cause}; round them", key="capacity")
    return distinct_shares(np.append(ladder.totals, 1.0))
