"""Refuses a plant that can never meet its demand, or that has too many events to simulate."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.numbers import rough, show, some_of
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row
from reliopt.models.structure.flow import parts_of, throughput
from reliopt.plant.model import Plant

_MOST_EVENTS = 10**8
_ROUNDING = 1e-9


def check_demand(plant: Plant, groups: Mapping[str, Sequence[Row]]) -> None:
    """Refuse a demand that is above what some stage could carry at its largest.

    A stage upstream of a tank need carry only the mean demand.
    """
    largest = np.zeros(len(plant.subsystems))
    for each in plant.components:
        largest[each.subsystem] = max(largest[each.subsystem], each.capacity * max(each.counts))
    last_tank = max((each.position for each in plant.tanks if max(each.volume) > 0), default=0)
    for position, member in enumerate(plant.flow.members):
        demand = plant.mean_demand if position < last_tank else plant.peak_demand
        carried = float(throughput(member, largest))
        if carried < demand * (1 - _ROUNDING):
            names = [plant.subsystems[each].name for each in parts_of(member)]
            raise groups[names[0]][0].error(
                f"{some_of(list(map(quote, names)))} can carry at most {show(carried)}, so nothing "
                f"meets the demand of {show(demand)}; allow more units, or lower the demand",
                "capacity",
            )


def check_capacities_are_given(plant: Plant, groups: Mapping[str, Sequence[Row]]) -> None:
    """Refuse a missing capacity upstream of a tank, as it decides how fast the tank refills."""
    last_tank = max((each.position for each in plant.tanks), default=0)
    upstream = itertools.chain.from_iterable(map(parts_of, plant.flow.members[:last_tank]))
    for subsystem in upstream:
        for row in groups[plant.subsystems[subsystem].name]:
            if not row.has("capacity"):
                cause = "this unit fills a tank, so give its capacity, which may exceed the demand"
                raise row.error(cause, "capacity")


def events_in_a_run(plant: Plant) -> float:
    """Roughly how many events the largest configuration has up to the horizon."""
    rate = len(plant.demand_levels) / sum(each.duration for each in plant.demand_levels)
    rate += sum(2 / min(each.every) for each in plant.turnarounds)
    units = [max(each.counts) for each in plant.components]
    for mode in plant.modes:
        cycle = min(float(mode.life.mean()), *mode.replacement_age) + float(mode.repair.mean())
        rate += 3 * units[mode.component] / cycle
    return rate * plant.horizon + math.fsum(units)


def check_size(events: float) -> None:
    """Refuse a run of too many events."""
    if events > _MOST_EVENTS:
        raise InputError(
            f"each run would have about {rough(events)} events, and the most is {_MOST_EVENTS:,}; "
            "shorten the horizon, or check the units of the lives and of the levels of demand",
            key="horizon",
        )
