"""What jobs that are shorter than a period need of their crews."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import significant
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore, how_to_map
from reliopt.files.words import split_heading
from reliopt.plan.inputs.jobs import Job
from reliopt.plan.model import Tasks

CREW = "crew"


def resource_named(name: str, resources: Collection[str]) -> str | None:
    """The resource of this name, whatever its case."""
    if name in resources:
        return name
    wanted = split_heading(name)[0]
    return next((each for each in resources if split_heading(each)[0] == wanted), None)


def crew_column(resources: Collection[str]) -> str:
    """The column that holds a task's crew. A resource of that name may spell it otherwise."""
    return resource_named(CREW, resources) or CREW


def crew_name(row: Row, column: str) -> str | None:
    """The name of a row's crew, unless the cell is empty or holds a number of people."""
    return row.text(column) if row.has(column) and not is_numeral(str(row.cell(column))) else None


def crew_of(row: Row, job: Job, resources: Collection[str]) -> tuple[str, float] | None:
    """The resource that does a row's `work`, and the hours that this takes of it each time."""
    if job.hours is None or not resources:
        return None
    column = crew_column(resources)
    name = crew_name(row, column)
    if (resource := resource_named(name or CREW, resources)) is None:
        cause = f"resources gives no hours for {quote(name)}" if name else "its work has no crew"
        fix = suggest(name, resources) if name else f"name one of {', '.join(resources)}"
        raise row.error(f"{cause}; {fix}", column)
    people = row.amount(column) if row.has(column) and not name else 1.0
    return resource, job.hours * people


def hours_by_start(
    row: Row, job: Job, crew: tuple[str, float], duration: int, limits: Floats
) -> Floats:
    """The hours that a job takes in each period of its work, by its start or for all starts."""
    name, hours = crew
    needs = hours * job.most_times / duration
    if needs.min() > limits.max() * (1 + 1e-12):
        cause = f"{quote(row.text('task'))} takes {needs.min():g} hours of {name} in a period"
        if job.repeats is not None:
            fix = "give the crew more hours, or the task a longer every"
        else:
            fix = "give the crew more hours, or spread the work over a duration of more periods"
        raise row.error(f"{cause}, but no period has more than {limits.max():g}; {fix}", "work")
    return needs


def shared_need(people: float, job: Job, lengths: Floats, limits: Floats) -> Floats:
    """What a job with a short `duration` takes of a crew's people, by its start.

    The crew splits into as many teams of the job's size as it can, and the job takes one of them
    for its share of the period. A crew that is smaller than one team cannot take it at all.
    """
    assert job.seconds
    teams = np.floor(limits / people + 1e-9)
    shares = job.seconds * job.most_times / lengths
    return np.where(teams > 0, shares * limits / teams.clip(1), people)


def note_in_work_list(table: Table, jobs: Sequence[Job], tasks: Tasks, column: str) -> None:
    """Add each job's crew, its hours and how often it is done in a period to the work list."""
    crews, hours = list[str | float | None](), list[str | float | None]()
    for row, job in zip(table, jobs, strict=True):
        crews.append(None if job.hours is None else crew_name(row, column))
        hours.append(None if job.hours is None else significant(job.hours * job.times, 6))
    for name, cells in ((CREW, crews), ("work", hours)):
        if any(cells):
            tasks.details[name] = cells
    if any(job.repeats is not None for job in jobs):
        tasks.details["times"] = [significant(job.times, 6) for job in jobs]


def unread_needs(table: Table, resources: Collection[str]) -> Iterator[tuple[str, InputError]]:
    """The heading and the error of a `crew` or `work` that is not read, and may be a need."""
    lacking = [name for name in resources if not (table.has(name) or name in table.irrelevant)]
    for column in (CREW, "work"):
        has_numbers = any(is_numeral(str(cell)) for cell in table.cells(column))
        if lacking and has_numbers and column not in table.read:
            heading = table.headers[column]
            cause = f"the column {quote(heading)} could be {lacking[0]}, which the table lacks"
            fix = f"add {how_to_map(lacking[0], heading)}, and if not, add {how_to_ignore(heading)}"
            yield heading, table.error(f"{cause}; if it is, {fix}")
