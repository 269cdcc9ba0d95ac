"""Refuses a plant that can never meet its demand, is too large, or has an input out of place."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reliopt._support.numbers import listed, rough, show, some_of
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.declaration import NOT_NUMBERS
from reliopt.files.reading.doubts import blanks
from reliopt.files.reading.matching import closeness
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Row, Table
from reliopt.models.structure.flow import parts_of, throughput
from reliopt.plant.inputs.declarations import TABLES
from reliopt.plant.model import Plant

_MOST_EVENTS = 10**8
_MOST_CLOCKS = 10**6
_ROUNDING = 1e-9
_OF_SEVERAL_MEANINGS = ("cost", "count", "duration")


def check_keys(tables: Mapping[str, Table]) -> None:
    """Refuse a key that has filled the columns of two tables, unless it is a cost of 0."""
    for key in _OF_SEVERAL_MEANINGS:
        if len(filled := [name for name, table in tables.items() if key in table.filled]) > 1:
            if key == "cost" and Row(tables[filled[0]], "", {}).value(key) == 0:
                continue
            cause = f"this would be the {key} of {listed(filled)} alike; give it in their rows"
            raise InputError(cause, key=key)


def check_prices(plant: Plant, tables: Mapping[str, Table]) -> None:
    """Refuse an empty price of something that the search may buy, if other rows have one."""
    has_rivals = [len(plant.components_of[each.subsystem]) > 1 for each in plant.components]
    has_counts = [len(set(each.counts)) > 1 for each in plant.components]
    may_be_bought = {
        "components": [any(pair) for pair in zip(has_rivals, has_counts, strict=True)],
        "crews": [len(each.counts) > 1 for each in plant.crews],
        "parts": [len(each.stock) > 1 for each in plant.parts],
        "tanks": [len(each.volume) > 1 and not each.cost_per_volume for each in plant.tanks],
    }
    for name, is_open in may_be_bought.items():
        column = "price" if name == "parts" else "cost"
        rows = enumerate(tables.get(name, ()))
        for error in blanks([row for at, row in rows if is_open[at] or row.has(column)], column):
            raise error


def misplaced_columns(reading: Reading) -> Iterator[InputError]:
    """An error for each column that is not read in its table, but names a figure of another."""
    for table in reading.tables:
        headings = set(table.headers.values())
        twins = [each for each in reading.tables if set(each.headers.values()) == headings]
        known = {
            heading
            for twin in twins  # one sheet may serve as several tables
            for column, heading in twin.headers.items()
            if column in twin.read or column in twin.inputs
        }
        for column, heading in table.headers.items():
            if heading in known or reading.ignores(heading):
                continue
            if (homes := _homes(heading)) and any(c is not None for c in table.cells(column)):
                yield table.error(
                    f"the column {quote(heading)} is not read here, but only in {listed(homes)}; "
                    "move it, or give it another heading"
                )


def _homes(heading: str) -> list[str]:
    """The tables in which a heading names a figure."""
    return [
        name
        for name, inputs in TABLES.items()
        for each in inputs
        if not (each.harmless or each.dimension in NOT_NUMBERS)
        and closeness(each, heading) is not None
    ]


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


def check_clocks(plant: Plant) -> None:
    """Refuse a plant whose units have too many modes between them."""
    units = [max(each.counts) for each in plant.components]
    if (clocks := sum(units) + sum(units[mode.component] for mode in plant.modes)) > _MOST_CLOCKS:
        cause = f"the units and their modes are {int(clocks):,}, and the most is {_MOST_CLOCKS:,}"
        raise InputError(f"{cause}; lower the counts", key="components")


def events_in_a_run(plant: Plant) -> float:
    """Roughly how many events the largest configuration has up to the horizon."""
    rate = len(plant.demand_levels) / sum(each.duration for each in plant.demand_levels)
    rate += sum(2 / min(each.every) for each in plant.turnarounds)
    units = [max(each.counts) for each in plant.components]
    for mode in plant.modes:
        planned = mode.preventive_duration.mean() if mode.preventive_duration else 0.0
        cycle = min(mode.life.mean() + mode.repair.mean(), min(mode.replacement_age) + planned)
        rate += 3 * units[mode.component] / float(cycle)
    return rate * plant.horizon + math.fsum(units)


def check_size(events: float) -> None:
    """Refuse a run of too many events."""
    if events > _MOST_EVENTS:
        raise InputError(
            f"each run would have about {rough(events)} events, and the most is {_MOST_EVENTS:,}; "
            "shorten the horizon, or check the units of the lives, ages and levels of demand",
            key="horizon",
        )
