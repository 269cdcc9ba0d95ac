"""Reads the tables of a plant into its model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from reliopt._support.garbage import gc_paused
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, warn
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.time_unit import read_common_time_unit
from reliopt.models.structure.flow import flow_of
from reliopt.models.structure.reading import read_structure
from reliopt.plant.inputs import support
from reliopt.plant.inputs.checks import check_capacities_are_given, check_demand
from reliopt.plant.inputs.equipment import read_equipment, read_subsystem
from reliopt.plant.inputs.modes import Names, read_modes
from reliopt.plant.model import Crew, DemandLevel, Part, Plant
from reliopt.redundancy.inputs.reading import group_rows, read_ends, shared, shared_value

_MOST_YEARS = 1_000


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
    places = {name: at for at, name in enumerate(groups)}
    levels = _demand_levels(components, tables.get("demand_levels"))
    peak = max(each.demand for each in levels)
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
        components=read_equipment(components, subsystems, groups, peak),
        modes=read_modes(components, tables.get("modes"), names),
        flow=flow_of(shape),
        demand_levels=levels,
        horizon=horizon,
        crews=crews,
        parts=parts,
        production_value=_of_the_plant(components, "production_value"),
        discounting=_discounting(components, year),
        idle_ageing=bool(_of_the_plant(components, "idle_ageing")),
        year=year if year and horizon <= _MOST_YEARS * year else None,
    )
    if "tanks" in tables:
        plant = replace(plant, tanks=support.read_tanks(tables["tanks"], plant.flow, places))
    if "turnarounds" in tables:
        turnarounds = support.read_turnarounds(tables["turnarounds"], plant, places)
        plant = replace(plant, turnarounds=turnarounds)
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


def _discounting(components: Table, year: float | None) -> float:
    rate = _of_the_plant(components, "discount_rate")
    if year and rate * year > 1:
        raise components.rows[0].error(
            f"this is over 100% a year, as a plain rate is per {components.time_unit}; give it a "
            'unit, as in "8%/year"',
            "discount_rate",
        )
    return rate


def _demand_levels(components: Table, table: Table | None) -> list[DemandLevel]:
    """The load on the plant. Without any capacity, it is 1, and each unit carries it all."""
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
    elif components.has("capacity"):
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
    own = {}
    for name, rows in groups.items():
        if (count := shared_value(rows, "crews")) is not None:
            own[name] = len(crews)
            crews.append(Crew(f"{name} crew", (count,)))
    return crews, own


def _warn_of_idle_resources(plant: Plant) -> None:
    for noun, places in (("crew", _places(plant.crews)), ("part", _places(plant.parts))):
        used = {getattr(mode, noun) for mode in plant.modes}
        for name, place in places.items():
            if place not in used:
                warn(f"no mode uses the {noun} {name}")
