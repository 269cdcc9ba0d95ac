"""Reads the failure modes of a plant, from the rows of its components and of its modes."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from reliopt.core.errors import quote, suggest
from reliopt.files.tables.table import Row, Table
from reliopt.models.component.component import Repair
from reliopt.models.component.inputs import FAILURE_RATE, LIFETIME, MTBF
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import PARAMETERS, weibull
from reliopt.models.lifetime.reading import read_distribution, timed_columns
from reliopt.plant.inputs.cells import place_of, times_or_never
from reliopt.plant.inputs.declarations import OF_A_MODE
from reliopt.plant.model import NEVER, Mode

_TIMED_WAYS = (MTBF, FAILURE_RATE, LIFETIME)
_NO_TIMES = "a simulation needs to know how often it fails, and for how long"
_NEED_A_LIFE = [*(each.name for each in OF_A_MODE), *(p for p in PARAMETERS if p != "beta")]
_MOST_MODES = 200_000


class Names(NamedTuple):
    """The places of what a mode may name."""

    parts: Mapping[str, int]
    crews: Mapping[str, int]
    own_crews: Mapping[str, int]
    """By the name of the subsystem that has one."""


def read_modes(components: Table, table: Table | None, names: Names) -> list[Mode]:
    """The modes, in the order of the components."""
    listed = _rows_by_component(components, table)
    own_reader = ComponentReader(components, _TIMED_WAYS, _NO_TIMES)
    reader = ComponentReader(table, _TIMED_WAYS, _NO_TIMES) if table else own_reader
    found: list[tuple[Mode, Row]] = []
    for at, row in enumerate(components):
        sources = [(reader, each) for each in listed[at]]
        if not sources or _has_own_life(row, own_reader):
            sources.insert(0, (own_reader, row))
        elif stray := [column for column in _NEED_A_LIFE if column in row.cells]:
            cause = f"this row has no life, so its {stray[0]} would not be used"
            raise row.error(f"{cause}; give it in the rows of the modes", stray[0])
        for mode_reader, source in sources:
            if mode := _mode(source, mode_reader, at, row, names):
                found.append((mode, source))
    _refuse_repeats(found)
    return [mode for mode, _ in found]


def _has_own_life(row: Row, reader: ComponentReader) -> bool:
    """Whether a row's cells give a life, or the parameters of one that a key names."""
    columns = set(reader.ways_of(row))
    if "lifetime" in columns:
        columns |= timed_columns(row, "lifetime")
    return not columns.isdisjoint(row.cells)


def _rows_by_component(components: Table, modes: Table | None) -> list[list[Row]]:
    """The rows of the modes of each component."""
    places: dict[str, list[int]] = {}
    exact: dict[tuple[str, str], int] = {}
    for at, row in enumerate(components):
        places.setdefault(row.text("component"), []).append(at)
        exact[row.text("subsystem"), row.text("component")] = at
    count = 0
    listed: list[list[Row]] = [[] for _ in components]
    for row in modes or ():
        if (name := row.text("component")) not in places:
            cause = f"there is no component {quote(name)}; {suggest(name, places)}"
            raise row.error(cause, "component")
        owners = places[name]
        if "subsystem" in row.cells:
            if (subsystem := row.text("subsystem"), name) not in exact:
                cause = f"no subsystem {quote(subsystem)} has the component {quote(name)}"
                raise row.error(cause, "subsystem")
            owners = [exact[subsystem, name]]
        if (count := count + len(owners)) > _MOST_MODES:
            raise row.error(f"the components have over {_MOST_MODES:,} modes, which is the most")
        for at in owners:
            listed[at].append(row)
    return listed


def _mode(
    row: Row, reader: ComponentReader, component: int, component_row: Row, names: Names
) -> Mode | None:
    """The mode in a row, unless its rate is 0."""
    failing = reader.component(row)
    if not reader.ways_of(row):
        raise row.error(
            "it is not said how this fails; give an mtbf, a failure_rate or a lifetime, here or "
            "in the table modes, or a failure_rate of 0 if it never does"
        )
    part, crew = _named(row, "part", names.parts), _named(row, "crew", names.crews)
    if (life := failing.lifetime) is None:
        for column in ("replacement_age", "opportunity_age"):
            if column in row.cells and times_or_never(row, column) != NEVER:
                cause = "this never fails, so it has no planned work; give that as a turnaround"
                raise row.error(cause, column)
        return None
    if not failing.mean_life > 0:
        raise row.error("the mean of this life is not above 0", "lifetime")
    if failing.repair is None:
        column = "repair_time" if row.table.has("repair_time") else "mttr"
        raise row.error("the value is missing; give an mttr or a repair_time", column)
    mode = Mode(
        name=row.text("mode") if row.has("mode") else component_row.text("component"),
        component=component,
        life=life,
        repair=_duration(failing.repair),
        loss=row.value("loss"),
        delay=read_distribution(row, "delay") if row.has("delay") else None,
        part=part,
        crew=crew,
        priority=row.value("priority"),
        corrective_cost=row.value("corrective_cost"),
        replacement_age=times_or_never(row, "replacement_age"),
        opportunity_age=times_or_never(row, "opportunity_age"),
    )
    if mode.crew is None:
        mode = mode._replace(crew=names.own_crews.get(component_row.text("subsystem")))
    return _with_planned_work(mode, row)


def _with_planned_work(mode: Mode, row: Row) -> Mode:
    if mode.replacement_age == mode.opportunity_age == NEVER:
        return mode
    is_timed = row.has("preventive_duration")
    return mode._replace(
        preventive_duration=read_distribution(row, "preventive_duration") if is_timed else None,
        preventive_cost=row.value("preventive_cost"),
    )


def _duration(repair: Repair) -> Distribution:
    if repair.distribution is not None:
        return repair.distribution
    return weibull(repair.mean, 1.0) if 0 < repair.mean < math.inf else Empirical((repair.mean,))


def _named(row: Row, column: str, places: Mapping[str, int]) -> int | None:
    return place_of(row, column, row.text(column), places, column) if row.has(column) else None


def _refuse_repeats(modes: Sequence[tuple[Mode, Row]]) -> None:
    first: dict[tuple[int, str], Row] = {}
    for mode, row in modes:
        if (earlier := first.setdefault((mode.component, mode.name), row)) is not row:
            cause = f"the component has a mode {quote(mode.name)} in {earlier.label} too"
            raise row.error(f"{cause}; give each mode a name of its own", "mode")
