"""The recurring work that a fleet's policies call for, as a table that a plan reads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.reading import doubts
from reliopt.files.tables.dates import read_date
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.policies.curves import Curves
from reliopt.policies.declarations import BEST, OF_TASKS
from reliopt.policies.fleet import Fleet
from reliopt.policies.metrics import MetricValues
from reliopt.policies.target import Target, excess_over

_GAPS = np.array([0.125, 0.25, 0.5, 0.7, 0.85, 1, 1.1, 1.25, 1.5, 2, 3, 5, 8])[:, None]
"""The points of a cost curve, as multiples of the task's interval."""
_FARTHER = (1.001, 1.2, 1.6, 3, 10, 1e3, 1e8)


def read_task_columns(table: Table, policy: str) -> dict[str, list[object]] | None:
    """The cells that pass on to `tasks`, or None if the fleet gets no such table.

    Under a policy that has no need of them, these headings may well mean something else.
    """
    names = [each.name for each in OF_TASKS if table.has(each.name)]
    is_expected = policy in (BEST, "on-condition")
    if not (names or is_expected):
        return None
    try:
        return {name: _column(table, name) for name in names}
    except InputError as error:
        if is_expected:
            raise
        warn(f"there is no table of tasks: {error}")
        return None


def _column(table: Table, name: str) -> list[object]:
    """A column as a plan reads it. Each distinct text is read once."""
    read = _READERS.get(name, Row.text)
    known: dict[str, object] = {}
    names: list[tuple[str, Row]] = []
    cells = table.cells(name)
    for at, cell in enumerate(cells):
        if str(cell) not in known:
            row = table.rows[at]
            known[str(cell)] = read(row, name) if row.has(name) else None
            if name not in _READERS and row.has(name):
                names.append((row.text(name), row))
    if error := next(doubts.lookalikes(names), None):
        raise error
    return [known[str(cell)] for cell in cells]


def _last_done(row: Row, name: str) -> object:
    """A date, or else a number, which a plan reads as a period."""
    if moment := read_date(row, name):
        return moment.date().isoformat()
    if not is_numeral(row.text(name)):
        raise row.error(f"{quote(row.cell(name))} is not a date; write one like 2030-04-01", name)
    return row.number(name)


def _work(row: Row, name: str) -> str:
    hours = row.in_unit(name, "hour", 1)
    if hours < 0:
        raise row.error(f"{quote(row.cell(name))} is negative; give 0 or more", name)
    return "1 hour" if hours == 1 else f"{hours:.10g} hours"


_READERS: dict[str, Callable[[Row, str], object]] = {"last_done": _last_done, "work": _work}


def task_table(fleet: Fleet, choices: Floats, target: Target) -> list[dict[str, Any]]:
    """A row for each asset that has planned work. `target` has the limits on each asset."""
    policy = fleet.policy
    has_work = np.isfinite(choices[:, 0])
    if policy.menu:
        has_work &= ~policy.menu.is_idle
    if not len(assets := np.flatnonzero(has_work)):
        return []
    policies = policy.menu.names(choices) if policy.menu else [policy.name] * len(choices)
    intervals = choices[assets, 0]
    curves = Curves(policy, assets, policy.templates(choices[assets]))
    costs = policy.costs_of_tasks(assets, choices[assets])
    columns: dict[str, list[Any]] = {
        "task": [fleet.names[at] for at in assets],
        "policy": [policies[at] for at in assets],
        "every": _times(intervals, fleet.time_unit),
        "cost": costs.tolist(),
    }
    for name, cells in (fleet.task_columns or {}).items():
        columns[name] = [cells[at] for at in assets]
    if target.constraints:
        columns["max_every"] = _times(_longest(curves, intervals, target), fleet.time_unit)
    columns["cost_curve"] = _cost_curves(curves, intervals, costs)
    columns["curve_unit"] = [fleet.time_unit or None] * len(assets)
    filled = {name: cells for name, cells in columns.items() if cells.count(None) < len(cells)}
    return [dict(zip(filled, row, strict=True)) for row in zip(*filled.values(), strict=True)]


def _times(times: Floats, unit: str) -> list[object]:
    """Cells for some times, with their unit if that is known. An endless one is left empty."""
    return [
        None if time == np.inf else f"{time:.8g} {unit}s" if unit else time
        for time in times.tolist()
    ]


def _cost_curves(curves: Curves, intervals: Floats, costs: Floats) -> list[str]:
    """For each task, what gaps of several lengths cost beyond the task itself, as text."""
    gaps = _GAPS * intervals
    further = (gaps * curves.evaluate(curves.all, gaps)["cost_rate"] - costs).clip(0)
    return [
        "; ".join(f"{gap:.7g}: {cost:.7g}" for gap, cost in points if cost < np.inf)
        for points in np.stack([gaps.T, further.T], axis=-1).tolist()
    ]


def _longest(curves: Curves, intervals: Floats, target: Target) -> Floats:
    """How far each interval can grow before it misses a limit; infinite if it never does."""

    def excess(metrics: MetricValues, _: Ints) -> Floats:
        excesses = [excess_over(each, 0.0)(metrics, _) for each in target.constraints]
        return np.asarray(np.max(excesses, axis=0))

    return curves.reach(excess, curves.all, intervals, _FARTHER, 1e-8).clip(intervals)
