"""A plant as plain data, in the problem's unit of time. Things refer to each other by position.

A field of the type `Options` lists what the search may choose from. Its first value is that of the
plant as it stands.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.structure.flow import Block

Options = tuple[float, ...]
NEVER: Options = (math.inf,)


class Mode(NamedTuple):
    """One way in which a unit fails. Its life and its ages count the unit's time in service."""

    name: str
    component: int
    life: Distribution
    repair: Distribution
    loss: float = 1.0
    """The share of the unit's capacity that is lost until it is repaired. Losses add up."""
    delay: Distribution | None = None
    part: int | None = None
    crew: int | None = None
    priority: float = 0.0
    """The highest is served first."""
    corrective_cost: float = 0.0
    replacement_age: Options = NEVER
    opportunity_age: Options = NEVER
    preventive_duration: Distribution | None = None
    preventive_cost: float = 0.0


class Equipment(NamedTuple):
    """A component that a subsystem may be built of."""

    name: str
    subsystem: int
    counts: Options
    capacity: float
    cost: float = 0.0
    beta: float = 0.0
    """The share of each mode's failures that strike all the units at once, at a constant rate."""


class Subsystem(NamedTuple):
    """Like units side by side. They carry nothing unless `required` of them are in service."""

    name: str
    required: int = 1
    dormancy: Options = (1.0,)
    """The pace at which spares age: 1 if they are active, 0 if cold, and between if warm."""
    duty: float = math.inf
    """The capacity that runs, where spares wait. The other units are the spares."""


class Crew(NamedTuple):
    """A trade, of which each team does one job at a time."""

    name: str
    counts: Options
    cost: float = 0.0


class Part(NamedTuple):
    """A spare part. Each that is taken or missed orders another."""

    name: str
    stock: Options
    lead_time: Distribution
    price: float = 0.0


class Tank(NamedTuple):
    """A buffer in the flow. One of volume 0 is not built, and costs nothing."""

    name: str
    position: int
    """How many members of the plant's series lie upstream of it."""
    volume: Options
    cost: float = 0.0
    cost_per_volume: float = 0.0


class Turnaround(NamedTuple):
    """A planned stop of some subsystems, which begins at each multiple of `every`."""

    name: str
    every: Options
    duration: float
    subsystems: tuple[int, ...]
    renews: tuple[int, ...] = ()
    """The modes that are then as new, unless they have failed or are being worked on."""
    cost: float = 0.0


class DemandLevel(NamedTuple):
    """A load on the plant. The levels follow each other, and then begin again."""

    demand: float
    duration: float = math.inf


@dataclass(frozen=True)
class Plant:
    """All that may be built, and what is asked of it."""

    subsystems: Sequence[Subsystem]
    components: Sequence[Equipment]
    modes: Sequence[Mode]
    flow: Block
    """A series, whose parts are the subsystems."""
    demand_levels: Sequence[DemandLevel]
    horizon: float
    crews: Sequence[Crew] = ()
    parts: Sequence[Part] = ()
    tanks: Sequence[Tank] = ()
    turnarounds: Sequence[Turnaround] = ()
    production_value: float = 0.0
    discounting: float = 0.0
    """Money that is spent at a time t is worth exp(-discounting * t) of it today."""
    idle_ageing: bool = True
    year: float | None = None
    """The length of a year, if the unit of time is known."""

    @cached_property
    def peak_demand(self) -> float:
        return max(level.demand for level in self.demand_levels)

    @cached_property
    def mean_demand(self) -> float:
        levels = self.demand_levels
        if len(levels) == 1:
            return levels[0].demand
        cycle = sum(each.duration for each in levels)
        return sum(each.demand * each.duration for each in levels) / cycle

    @cached_property
    def modes_of(self) -> list[list[int]]:
        """The modes of each component."""
        found: list[list[int]] = [[] for _ in self.components]
        for at, mode in enumerate(self.modes):
            found[mode.component].append(at)
        return found

    @cached_property
    def components_of(self) -> list[list[int]]:
        """The components that each subsystem may be built of."""
        found: list[list[int]] = [[] for _ in self.subsystems]
        for at, component in enumerate(self.components):
            found[component.subsystem].append(at)
        return found

    @cached_property
    def mode_labels(self) -> list[str]:
        """A name for each mode, with its component's and its subsystem's where it needs them."""
        paths = []
        for mode in self.modes:
            component = self.components[mode.component]
            paths.append((self.subsystems[component.subsystem].name, component.name, mode.name))
        uses = Counter(path[start:] for path in paths for start in range(3))
        ends = (next((p[at:] for at in (2, 1) if uses[p[at:]] == 1), p) for p in paths)
        return [": ".join(dict.fromkeys(end)) for end in ends]
