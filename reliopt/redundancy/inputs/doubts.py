"""Finds what has two readings in a catalogue, such as a gap in a column."""

import math
from collections.abc import Iterator, Sequence

from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.reading.doubts import blanks
from reliopt.files.tables.table import Row, Table
from reliopt.redundancy.inputs.reading import Groups
from reliopt.redundancy.models.service import REPLACEMENT_AGE, TEST_INTERVAL
from reliopt.redundancy.scope import REPAIR_TIMES, Scope
from reliopt.redundancy.subsystem import Subsystem

_OF_TESTS = ("test_cost",)
_OF_RENEWALS = ("preventive_cost", "preventive_duration")
_OF_STANDBY = ("switch_reliability", "dormancy")
_MANY_LIVES = 10


def irrelevant_inputs(table: Table, scope: Scope, named: Sequence[str]) -> set[str]:
    """The inputs whose absence hides nothing, given the metrics that are `named`."""
    needs = {
        ("source", "target", "horizon", "mission_time"): False,
        ("cost",): "cost" in named or table.has("horizon"),
        ("capacity",): table.has("demand"),
        ("demand",): table.has("capacity"),
        ("production_value", "partial_output"): scope.long_run and table.has("capacity"),
        _OF_STANDBY: table.has("strategy"),
        ("crews",): scope.long_run or scope.repair,
        (TEST_INTERVAL, REPLACEMENT_AGE, "corrective_cost", "downtime_cost"): scope.long_run,
        _OF_TESTS: scope.long_run and table.has(TEST_INTERVAL),
        _OF_RENEWALS: scope.long_run and table.has(REPLACEMENT_AGE),
    }
    return {name for names, is_needed in needs.items() if not is_needed for name in names}


def forgotten_choices(table: Table, structure: object) -> Iterator[InputError]:
    """An error for each input that has a meaning only under a choice which is not made."""
    if not table.has("strategy") and (name := next(filter(table.has, _OF_STANDBY), "")):
        yield table.error(
            f"{name} is for spares that wait, but no strategy is given; "
            'add strategy = "cold" or "warm", or strategy = "active" if the spares run'
        )
    if structure is None and table.has("source") and table.has("target"):
        yield table.error(
            "the subsystems link a source and a target, but no structure is given; "
            'add structure = { source = "A", sink = "B" } with its ends, or structure = "series"'
        )


def unlike_capacities(table: Table, levels: Table | None) -> Iterator[InputError]:
    """An error if the headings of the capacity and the demand give different units."""
    loads = table if levels is None else levels
    headings = [table.headers.get("capacity", ""), loads.headers.get("demand", "")]
    units = {parse_heading(heading).unit.text for heading in headings}
    if "demand" in loads.read and len(units - {""}) > 1:
        one, other = map(quote, headings)
        yield table.error(f"{one} and {other} have different units; give both in one")


def empty_cells(groups: Groups, subsystems: Sequence[Subsystem]) -> Iterator[InputError]:
    """An error for each cost, duration or beta that is filled in only some rows that use it."""
    users: dict[str, list[Row]] = {}
    has_betas = any(each.betas is not None for each in subsystems)
    for each in subsystems:
        for at, row in enumerate(groups[each.name]):
            columns = ["beta"] if has_betas and each.most > 1 else []
            if each.service and not each.service.units[at].fixed:
                of_work = {TEST_INTERVAL: _OF_TESTS, REPLACEMENT_AGE: _OF_RENEWALS}
                columns += ["corrective_cost", *of_work.get(each.service.column, ())]
            for column in columns:
                users.setdefault(column, []).append(row)
    for column, rows in users.items():
        yield from blanks(rows, column)


def warn_of_odd_times(
    groups: Groups, subsystems: Sequence[Subsystem], horizon: float | None
) -> None:
    """Warn of the first time whose size suggests hours beside years, if no time has a unit."""
    if sentence := next(_odd_times(groups, subsystems, horizon), ""):
        warn(sentence)


def _odd_times(
    groups: Groups, subsystems: Sequence[Subsystem], horizon: float | None
) -> Iterator[str]:
    for each in subsystems:
        if not (service := each.service) or groups[each.name][0].table.time_unit:
            return
        shortest = min(service.intervals)
        interval = 0.0 if shortest == math.inf else shortest
        for row, unit in zip(groups[each.name], service.units, strict=True):
            life = 1 / unit.rate if unit.rate else math.inf
            if interval > _MANY_LIVES * life:
                yield _too_long(row, f"the {service.column}", interval, "the mean life", life)
            elif horizon and interval > horizon:
                yield _too_long(row, f"the {service.column}", interval, "the horizon", horizon)


def _too_long(row: Row, name: str, time: float, other_name: str, other: float) -> str:
    return (
        f"{row.table.name}, {row.label}: {name}, {show(time)}, is longer than {other_name}, "
        f"{show(other)}; they are read in one unit of time, so if they have two, give each its own"
    )


def check_renewals(groups: Groups, subsystems: Sequence[Subsystem], downtime_counts: bool) -> None:
    """Refuse renewed units whose failures have no duration, if the goals depend on downtime."""
    for each in subsystems:
        if not (each.service and each.service.column == REPLACEMENT_AGE):
            continue
        table = groups[each.name][0].table
        for row in groups[each.name]:
            if any(map(row.has, REPAIR_TIMES)):
                continue
            if downtime_counts:
                cause = "the downtime depends on how long a failure takes"
                raise row.error(f"{cause}; give a repair_time or an mttr, which may be 0")
            warn(f"{table.name}: with no repair_time or mttr, failures take no time")
        if len(each.intervals) > 1 and not any(map(table.has, _OF_RENEWALS)):
            cause = "planned renewals are free and take no time, so no age is too early"
            warn(f"{table.name}: {cause}; give preventive_cost or preventive_duration")
