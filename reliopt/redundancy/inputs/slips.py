"""Catches inputs that can be read but are likely slips: a gap in a column, or another unit."""

import math
from collections.abc import Iterator, Mapping, Sequence

from reliopt._support.numbers import show
from reliopt.core.errors import quote, warn
from reliopt.files.tables.table import Row, Table
from reliopt.redundancy.inputs.maintenance import REPAIR_TIMES
from reliopt.redundancy.models.service import REPLACEMENT_AGE, TEST_INTERVAL, Service
from reliopt.redundancy.subsystem import Subsystem

_FOR_EACH = {"test_cost": "test", "preventive_cost": "renewal", "corrective_cost": "failure"}
_OWN = {
    "": ("corrective_cost",),
    TEST_INTERVAL: ("test_cost", "corrective_cost"),
    REPLACEMENT_AGE: ("preventive_cost", "corrective_cost", "preventive_duration"),
}
_MANY_LIVES = 10
_ONE_UNIT = "are they in one unit of time? If not, give each its unit"


def check_units(table: Table) -> None:
    """Refuse a unit in a heading that does not fit what its column is used for."""
    for column, event in _FOR_EACH.items():
        if column in table.read and (unit := table.heading_unit(column)) and unit.per:
            cause = f"the column {quote(table.headers[column])} is per {unit.name}"
            raise table.error(f"{cause}, but {column} is paid for each {event}; give it so")
    units = [table.units.get(name, "") for name in ("capacity", "demand") if name in table.read]
    if len({unit.replace(" ", "") for unit in units if unit}) > 1:
        one, other = (quote(table.headers[name]) for name in ("capacity", "demand"))
        raise table.error(f"{one} and {other} have different units; give both in one")


def check_slips(
    groups: Mapping[str, list[Row]], subsystems: Sequence[Subsystem], horizon: float | None
) -> None:
    """Warn of each kind of slip once, at the first row that has it.

    An empty cell is refused where it would make a component beat a rival that has a value.
    """
    seen = set()
    for each in subsystems:
        rows = groups[each.name]
        for kind, row, sentence in (*_gaps(each, rows, subsystems), *_times(each, rows, horizon)):
            if kind not in seen:
                seen.add(kind)
                warn(f"{row.table.name}, {row.label}: {sentence}")


def _gaps(
    subsystem: Subsystem, rows: Sequence[Row], plant: Sequence[Subsystem]
) -> Iterator[tuple[str, Row, str]]:
    """Empty cells that count as 0, and renewals that cost nothing."""
    table, service = rows[0].table, subsystem.service
    columns = [name for name in _OWN[service.column] if name in table.read] if service else []
    if subsystem.most > 1 and table.has("beta") and any(each.betas is not None for each in plant):
        columns.append("beta")
    for column in columns:
        for at, row in enumerate(rows):
            is_fixed = column != "beta" and service and service.units[at].fixed
            if not row.has(column) and not is_fixed:
                _refuse_beside_a_rival(row, rows, column)
                yield column, row, f"an empty {column} counts as 0; if that is meant, write 0"
    is_free = not (table.has("preventive_cost") or table.has("preventive_duration"))
    if is_free and service and service.column == REPLACEMENT_AGE and len(service.intervals) > 1:
        cause = "planned renewals are free and take no time, so no age is too early"
        yield "free", rows[0], f"{cause}; give preventive_cost or preventive_duration"


def _refuse_beside_a_rival(row: Row, rows: Sequence[Row], column: str) -> None:
    """Refuse a row's empty cell if another component of its subsystem has a value above 0."""
    read = Row.probability if column == "beta" else Row.amount
    if rival := next((each for each in rows if each.has(column) and read(each, column)), None):
        cause = f"the cell is empty, but {rival.label} of the same subsystem has a {column}"
        raise row.error(f"{cause}; fill it in, with 0 if there is none", column)


def check_failure_durations(
    groups: Mapping[str, list[Row]], subsystems: Sequence[Subsystem], downtime_counts: bool
) -> None:
    """Refuse renewed units whose failures have no duration, if the goals depend on downtime."""
    for each in subsystems:
        if not (each.service and each.service.column == REPLACEMENT_AGE):
            continue
        for row in groups[each.name]:
            if any(map(row.has, REPAIR_TIMES)):
                continue
            if downtime_counts:
                cause = "the downtime depends on how long a failure takes"
                raise row.error(f"{cause}; give a corrective_duration or an mttr, which may be 0")
            warn(f"{row.table.name}: with no corrective_duration or mttr, failures take no time")


def _times(
    subsystem: Subsystem, rows: Sequence[Row], horizon: float | None
) -> Iterator[tuple[str, Row, str]]:
    """Times whose sizes suggest that one is in years and another in hours, say."""
    if not (service := subsystem.service):
        return
    shortest = min(service.intervals)
    for row, unit in zip(rows, service.units, strict=True):
        life = 1 / unit.rate if unit.rate else math.inf
        if unit.mttr > life:
            yield "mttr", row, _odd("the time to repair", unit.mttr, "the mean life", life)
        if _is_finite(service) and shortest > _MANY_LIVES * life:
            yield "life", row, _odd(f"the {service.column}", shortest, "the mean life", life)
    if horizon and _is_finite(service) and shortest > horizon:
        yield "horizon", rows[0], _odd(f"the {service.column}", shortest, "the horizon", horizon)


def _is_finite(service: Service) -> bool:
    return min(service.intervals) < math.inf


def _odd(name: str, time: float, other_name: str, other: float) -> str:
    return f"{name}, {show(time)}, is longer than {other_name}, {show(other)}; {_ONE_UNIT}"
