"""Reads the tables of a plant into its model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from reliopt._support.garbage import gc_paused
from reliopt._support.numbers import listed, show
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.models.lifetime.time_unit import read_common_time_unit, units_named
from reliopt.models.structure.flow import flow_of
from reliopt.models.structure.reading import read_structure
from reliopt.plant.inputs import support
from reliopt.plant.inputs.checks import (
    check_capacities_are_given,
    check_clocks,
    check_demand,
    check_keys,
    check_prices,
)
from reliopt.plant.inputs.equipment import read_equipment, read_subsystem
from reliopt.plant.inputs.flows import capacities_are_shares_of_demand, convert_flows, is_share
from reliopt.plant.inputs.modes import Names, read_modes
from reliopt.plant.model import Crew, DemandLevel, Part, Plant
from reliopt.redundancy.inputs.reading import group_rows, read_ends, shared, shared_value

_MOST_YEARS = 1_000
_LEAST_INTEREST = 0.01  # a plain rate from here on is likely to be meant for a year
_MOST_DISCOUNTING = 20  # the rate times the horizon


class Read(NamedTuple):
    """A plant, with its unit of time and the files of its structure."""

    plant: Plant
    time_unit: str
    files: list[Path]


@gc_paused()
def read_plant(tables: Mapping[str, Table], structure: object, time_unit: str | None) -> Read:
    """Read the tables that are given, of which only `components` must be."""
    components = tables["components"]
    components.irrelevant |= {"source", "target"}
    unit = read_common_time_unit(list(tables.values()), time_unit)
    groups = group_rows(components)
    _settle_flows(tables, unit, is_chosen=time_unit is not None)
    places = {name: at for at, name in enumerate(groups)}
    levels = _demand_levels(components, tables.get("demand_levels"))
    peak = max(each.demand for each in levels)
    whole = peak if capacities_are_shares_of_demand(components, tables.get("demand_levels")) else 1
    subsystems = [read_subsystem(name, rows, peak) for name, rows in groups.items()]
    crews, own_crews = _crews(tables.get("crews"), groups)
    parts = support.read_parts(tables["parts"]) if "parts" in tables else []
    names = Names(_places(parts), _places(crews[: len(crews) - len(own_crews)]), own_crews)
    shape = read_structure(
        structure, list(groups), "subsystem", lambda: list(map(read_ends, groups.values())), unit
    )
    horizon = _of_the_plant(components, "horizon")
    if not horizon > 0:
        raise components.rows[0].error("it must be above 0", "horizon")
    year = SECONDS["year"] / SECONDS[unit] if unit else None
    plant = Plant(
        subsystems=subsystems,
        components=read_equipment(components, subsystems, groups, peak, whole),
        modes=read_modes(components, tables.get("modes"), names),
        flow=flow_of(shape),
        demand_levels=levels,
        horizon=horizon,
        crews=crews,
        parts=parts,
        production_value=_of_the_plant(components, "production_value"),
        discounting=_discounting(components, horizon, year),
        idle_ageing=bool(_of_the_plant(components, "idle_ageing")),
        year=year if year and horizon <= _MOST_YEARS * year else None,
    )
    if "tanks" in tables:
        plant = replace(plant, tanks=support.read_tanks(tables["tanks"], plant.flow, places))
    if "turnarounds" in tables:
        turnarounds = support.read_turnarounds(tables["turnarounds"], plant, places)
        plant = replace(plant, turnarounds=turnarounds)
    check_keys(tables)
    check_prices(plant, tables)
    check_clocks(plant)
    check_capacities_are_given(plant, groups)
    check_demand(plant, groups)
    _warn_of_idle_resources(plant)
    return Read(plant, unit, shape.files)


def _places(things: Sequence[Crew | Part]) -> dict[str, int]:
    return {each.name: at for at, each in enumerate(things)}


def _of_the_plant(components: Table, key: str) -> float:
    """A figure for the whole plant, which a key or any row may give."""
    rows = components.rows
    value = shared(rows, key, Row.value, "the whole plant")
    return float(rows[0].value(key) if value is None else value)


def _settle_flows(tables: Mapping[str, Table], unit: str, is_chosen: bool) -> None:
    """Convert the flows. A tank or a price of production must know what time they are per."""
    is_timed = convert_flows(tables, unit)
    if is_chosen or not ("tanks" in tables or tables["components"].has("production_value")):
        return
    if is_timed and not unit:
        cause = 'the flows have a unit, but the times have none; name it, such as "hours"'
        raise InputError(cause, key="time_unit")
    if not is_timed and len(units := units_named(list(tables.values()))) > 1:
        raise InputError(
            f"times are in {listed([f'{each}s' for each in sorted(units)])}, so the demand could "
            'be for any of these; name the one that it is for, such as "hours"',
            key="time_unit",
        )


def _discounting(components: Table, horizon: float, year: float | None) -> float:
    """The rate of discounting. A plain one that seems to be meant for a year is refused."""
    key = "discount_rate"
    if not (rate := _of_the_plant(components, key)):
        return 0.0
    row = next((each for each in components if key in each.cells), components.rows[0])
    if own_quantity(row.cell(key)) or components.heading_unit(key):
        return rate
    if year:
        is_doubtful = rate * year > 1 or (year > 1 and rate >= _LEAST_INTEREST)
    else:
        is_doubtful = rate * horizon > _MOST_DISCOUNTING
    if is_doubtful:
        raise row.error(
            f"{quote(row.cell(key))} would be the rate for each "
            f'{components.time_unit or "unit of time"}; give it a unit, as in "8%/year"',
            key,
        )
    return rate


def _demand_levels(components: Table, table: Table | None) -> list[DemandLevel]:
    """The load on the plant. It is 1 if none is given, and no capacity is an amount."""
    if table is not None:
        if "demand" in components.defaults:
            raise InputError("give either this or demand_levels", key="demand")
        levels = [DemandLevel(row.value("demand"), row.value("duration")) for row in table]
        levels = [each for each in levels if each.duration > 0]
        if not any(each.demand > 0 for each in levels):
            raise table.error("no level has both a demand and a duration above 0")
        return levels
    if "demand" in components.defaults:
        demand = Row(components, "", {}).value("demand")
    elif components.has("demand"):
        demand = shared(components.rows, "demand", Row.value, "the whole plant, or as a key")
    elif any(row.has("capacity") and not is_share(row, "capacity") for row in components):
        raise InputError("there are capacities, so give the load on the plant", key="demand")
    else:
        demand = 1.0
    if not demand:
        raise InputError(f"{show(demand or 0)} is not above 0", key="demand")
    return [DemandLevel(demand)]


def _crews(
    table: Table | None, groups: Mapping[str, Sequence[Row]]
) -> tuple[list[Crew], dict[str, int]]:
    """All the crews, and the place of each subsystem's own."""
    crews = [] if table is None else support.read_crews(table)
    own, taken = {}, _places(crews)
    for name, rows in groups.items():
        if f"{name} crew" in taken and (name in taken or shared_value(rows, "crews")):
            cause = f"two crews would be called {quote(f'{name} crew')} in a design; rename one"
            raise rows[0].error(cause, "subsystem")
        if (count := shared_value(rows, "crews")) is not None:
            if name in taken:
                cause = f"the table crews has a crew {quote(name)} too; clear this, or rename that"
                raise rows[0].error(cause, "crews")
            own[name] = len(crews)
            crews.append(Crew(f"{name} crew", (count,)))
    return crews, own


def _warn_of_idle_resources(plant: Plant) -> None:
    for noun, places in (("crew", _places(plant.crews)), ("part", _places(plant.parts))):
        used = {getattr(mode, noun) for mode in plant.modes}
        for name, place in places.items():
            if place not in used:
                warn(f"no mode uses the {noun} {name}")
