"""Reads the tasks that a policy's strategies give, and prices their intervals by cost curves."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.result import Result
from reliopt.files.designs import load_result
from reliopt.files.inputs.units import SECONDS, SPELLINGS
from reliopt.files.json_stream import JsonStream
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs.jobs import Job
from reliopt.plan.inputs.times import read_seconds
from reliopt.plan.model import Tasks

_LARGEST = 1e100


def result_file(source: object) -> Path | None:
    """The file of a saved result, if `source` is one or its folder."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source)
    if path.is_dir():
        return path / "result.json"
    if path.suffix.casefold() != ".json":
        return None
    with suppress(OSError, InputError), path.open(encoding="utf-8-sig", errors="replace") as file:
        if next(iter(JsonStream(file, str(path)).keys()), None) == "format":
            return path
    return None


def task_source(source: Any) -> Any:
    """The table `tasks` of a result or of a saved one. Any other source stays as it is."""
    if file := result_file(source):
        source = load_result(file)
    if not isinstance(source, Result):
        return source
    if not source.tables.get("tasks"):
        cause = f"this result of a {source.kind} problem has no table of tasks"
        fix = (
            'give one of a policy with policy = "best", in which some failure mode has planned work'
        )
        raise InputError(f"{cause}; {fix}", key="tasks")
    return source.tables["tasks"]


def require_units(table: Table, calendar: Calendar) -> None:
    """Refuse the intervals of strategies that have no unit, as they would count periods."""
    if not (calendar.length and table.has("cost_curve")) or table.heading_unit("every"):
        return
    for row in table:
        if row.has("policy") and is_numeral(str(row.cells.get("every"))):
            cause = f"the interval of this strategy has no unit, and would count {calendar.length}s"
            raise row.error(f"{cause}; give the policy's problem a time_unit", "every")


class CostCurve(NamedTuple):
    """The expected cost of one gap between two starts, beyond the cost of the task itself."""

    gaps: Floats
    """In periods, rising from 0."""
    costs: Floats

    def at(self, gaps: Floats) -> Floats:
        """The cost of each gap. The curve is straight between its points, and beyond the last."""
        slope = max(np.diff(self.costs)[-1] / np.diff(self.gaps)[-1], 0.0)
        beyond = (gaps - self.gaps[-1]).clip(0)
        return np.asarray(np.interp(gaps, self.gaps, self.costs) + slope * beyond)


def read_curve(row: Row, calendar: Calendar) -> CostCurve | None:
    """The cost curve of a row, if it has one and is to use it."""
    if not (row.table.has("cost_curve") and row.flag("use_cost_curve") and row.has("cost_curve")):
        return None
    if not row.has("every"):
        raise row.error("a cost curve needs the task's usual interval; give one", "every")
    if row.has("corrective_cost"):
        cause = "the cost curve already counts the failures; clear one of the two"
        raise row.error(cause, "corrective_cost")
    try:
        pairs = [pair.split(":") for pair in row.text("cost_curve").split(";")]
        gaps, costs = np.array([(0, 0), *pairs], float).T
    except ValueError:
        cause = f"{quote(row.text('cost_curve'))} is no list of points"
        raise row.error(
            f'{cause}; write each gap and cost, as "3: 10; 6: 45"', "cost_curve"
        ) from None
    is_finite = gaps[-1] < _LARGEST and costs.max() < _LARGEST
    if not (is_finite and (np.diff(gaps) > 0).all() and costs.min() >= 0):
        cause = "the gaps must rise from above 0, and each cost must be 0 or more"
        raise row.error(cause, "cost_curve")
    return CostCurve(gaps * _periods_per_unit(row, calendar), costs)


def _periods_per_unit(row: Row, calendar: Calendar) -> float:
    """The unit of a curve's gaps, in periods."""
    if not row.has("curve_unit"):
        if read_seconds(row, "every", calendar):
            raise row.error("every has a unit, so the curve needs one too; give it", "curve_unit")
        return 1.0
    word = row.text("curve_unit")
    if not (unit := SPELLINGS.get(word.casefold())):
        raise row.error(f"{quote(word)} is no unit of time; {suggest(word, SECONDS)}", "curve_unit")
    if not calendar.length:
        cause = f"this is in {unit}s, but the length of a period is not known"
        raise row.error(f"{cause}; give period_length", "curve_unit")
    return SECONDS[unit] / calendar.seconds


def price_gaps(
    row: Row, curve: CostCurve, job: Job, calendar: Calendar, tasks: Tasks, at: int
) -> None:
    """Fill in the cost of each gap between a task's starts, and of its age at the end."""
    seconds = read_seconds(row, "every", calendar)
    interval = seconds / calendar.seconds if seconds else row.number("every")
    gaps = np.arange(tasks.later_failures.shape[1], dtype=float)
    if job.repeats is not None:  # it keeps its interval, as it is done in every period
        per_period = job.times * curve.at(np.array([interval]))
        tasks.first_failures[at] = tasks.later_failures[at] = per_period * gaps
        return
    since_last = curve.at(gaps + 1 - tasks.last_done[at])
    tasks.first_failures[at] = since_last - since_last[0]
    tasks.later_failures[at] = curve.at(gaps)
    if not row.has("age_cost"):
        tasks.age_costs[at] = tasks.costs[at] / interval
