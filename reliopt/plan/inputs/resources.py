"""Reads the resources: their limit in each period, and what each task needs of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import quote, warn
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.tables.lists import listed_numbers
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import is_note
from reliopt.plan.inputs.amounts import conversion
from reliopt.plan.inputs.crews import (
    CREW,
    crew_column,
    crew_of,
    hours_by_start,
    note_in_work_list,
    resource_named,
    shared_need,
)
from reliopt.plan.inputs.declarations import LIMIT_WORDS, NAMES
from reliopt.plan.inputs.jobs import Job, period_seconds
from reliopt.plan.inputs.periods import Periods
from reliopt.plan.inputs.tasks import warn_of
from reliopt.plan.model import Needs, Resources, Tasks

TaskNeeds = dict[int, float | Floats]
"""What a task needs in each cell, as `Needs` numbers them: one amount, or one for each start."""


def possible_resources(periods: Table) -> list[str]:
    """The names of the further columns of numbers in the table of periods."""
    names = []
    for column, heading in periods.headers.items():
        if column in periods.inputs or is_note(heading):
            continue
        if any(is_numeral(str(cell)) for cell in periods.cells(column)):
            words = [word for word in parse_heading(heading).words if word not in LIMIT_WORDS]
            names.append("_".join(words))
    return [name for name in dict.fromkeys(names) if name and name not in NAMES]


def read_resources(
    table: Table,
    jobs: Sequence[Job],
    tasks: Tasks,
    periods: Periods,
    stated: Mapping[str, float],
    others: Sequence[str],
) -> Resources:
    """The resources of the key, with their `stated` limits, and any `others` that tasks need."""
    possible = [*stated, *others]
    crews = [crew_of(row, job, possible) for row, job in zip(table, jobs, strict=True)]
    in_hours = {crew[0] for crew in crews if crew}
    table.irrelevant |= in_hours
    names = [*stated, *(name for name in others if table.has(name) or name in in_hours)]
    most = np.zeros((periods.count, len(names)))
    for at, name in enumerate(names):
        most[:, at] = periods.limits(name, stated.get(name), name in in_hours)
    reader = _NeedsReader(table, names, most, periods, in_hours)
    needs = reader.read(jobs, crews, tasks.durations[:, 0].tolist())
    note_in_work_list(table, jobs, tasks, crew_column(possible))
    return Resources(names, most, 0 * most, needs)


def warn_of_idle(resources: Resources) -> None:
    """Warn of each resource that no task needs."""
    for at, name in enumerate(resources.names):
        if at not in resources.needs.cells % len(resources.names):
            warn(f"no task needs the resource {name}")


class _NeedsReader:
    """Reads what tasks need of the resources `names`. Those `in_hours` are crews that do `work`."""

    def __init__(
        self, table: Table, names: list[str], limits: Floats, periods: Periods, in_hours: set[str]
    ) -> None:
        self.table = table
        self.names = names
        self.limits = limits
        self.calendar = periods.calendar
        self.in_hours = in_hours
        self.highest = limits.max(axis=0).tolist()
        self.factors = {
            name: conversion(table, name, periods.table or table, name)
            for name in names
            if name not in in_hours
        }

    def read(
        self, jobs: Sequence[Job], crews: Sequence[tuple[str, float] | None], durations: list[int]
    ) -> Needs:
        """The needs of all tasks, by their jobs, the crews of those, and their durations."""
        needs = []
        for row, job, crew, duration in zip(self.table, jobs, crews, durations, strict=True):
            own = self._whole_periods(row, duration, has_work=bool(crew))
            if crew:
                at = self.names.index(crew[0])
                hours = hours_by_start(row, job, crew, duration, self.limits[:, at])
                steps = range(min(duration, len(self.limits)) if hours.any() else 0)
                own |= {step * len(self.names) + at: hours for step in steps}
            needs.append(own)
        self._share_periods(jobs, needs)
        return _packed(needs, len(self.limits))

    def _whole_periods(self, row: Row, duration: int, has_work: bool) -> TaskNeeds:
        """The needs in a row's own columns, which last for the whole of each period."""
        needs: TaskNeeds = {}
        for at, name in enumerate(self.names):
            is_crew = name == crew_column([name])
            if not row.has(name) or (is_crew and has_work):
                continue
            if name in self.in_hours:
                cause = f"other rows give their work, so the limit of {name} is in hours"
                raise row.error(f"{cause}; give this row's need of it as work too", name)
            profile = _profile(row, name, duration, len(self.limits))
            own = [self.factors[name] * need for need in profile]
            if max(own, default=0) > self.highest[at] * (1 + 1e-12):
                cause = f"{quote(row.text('task'))} needs {max(own):g} of {name}"
                raise row.error(f"{cause}, but no period has more than {self.highest[at]:g}", name)
            needs |= {step * len(self.names) + at: need for step, need in enumerate(own) if need}
        return needs

    def _share_periods(self, jobs: Sequence[Job], needs: list[TaskNeeds]) -> None:
        """Let jobs of a short duration take turns with the crew, and say how each duration counts.

        A job of several people keeps its whole period if longer tasks use the crew too, as those
        might leave it too few at any one time.
        """
        if not any(job.seconds for job in jobs):
            return
        calendar, width = self.calendar, len(self.names)
        name = resource_named(CREW, self.factors)
        crew = self.names.index(name) if name else -1
        lengths = period_seconds(calendar, len(self.limits))
        has_long_tasks = any(
            cell % width == crew
            for job, own in zip(jobs, needs, strict=True)
            if not job.is_short(calendar)
            for cell in own
        )
        shared, rounded = [], []
        for row, job, own in zip(self.table, jobs, needs, strict=True):
            people = float(own.get(crew, 0.0))
            if people and job.is_short(calendar) and (people == 1 or not has_long_tasks):
                own[crew] = shared_need(people, job, lengths, self.limits[:, crew])
                shared.append(row)
            elif job.seconds and job.hours is None:
                rounded.append(row)
        fix = "to share a crew's working hours, give work in place of duration"
        whole = f"a whole {calendar.length}"
        turns = f"far less than {whole}, so the crew takes such jobs in turn, round the clock"
        warn_of(shared, f"the duration of {{}} is {turns}, and all else counts {whole}; {fix}")
        warn_of(rounded, f"the duration of {{}} is rounded up to {whole}; {fix}")


def _packed(needs: Sequence[TaskNeeds], periods: int) -> Needs:
    """The needs of all tasks as arrays. Starts with the same needs share their entries."""
    begin = np.zeros((len(needs), periods), np.int32)
    cells: list[int] = []
    amounts: list[float] = []
    for task, own in enumerate(needs):
        begin[task] = len(cells)
        if all(isinstance(amount, float) for amount in own.values()):
            cells += own
            amounts += map(float, own.values())
            continue
        by_start = np.column_stack([np.broadcast_to(each, periods) for each in own.values()])
        distinct, places = np.unique(by_start, axis=0, return_inverse=True)
        begin[task] += places.ravel() * len(own)
        cells += [*own] * len(distinct)
        amounts += distinct.ravel().tolist()
    end = begin + np.array([len(own) for own in needs], np.int32)[:, None]
    return Needs(begin, end, np.array(cells, np.int32), np.array(amounts, float))


def _profile(row: Row, resource: str, duration: int, periods: int) -> list[float]:
    """A task's need of a resource in each period of its work."""
    items = listed_numbers(row, resource)
    if items == [row.cell(resource)]:
        return [row.amount(resource)] * min(duration, periods)
    if len(items) != duration:
        cause = f"the list has {len(items)} needs, but the duration is {duration}"
        raise row.error(f"{cause}; give one number, or one for each period of the work", resource)
    return [row.with_only(resource, item).amount(resource) for item in items]
