"""Plans as people read and write them: a row for each time that a task is done."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.designs import DesignFormat
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Rows
from reliopt.core.variables import Space
from reliopt.files.tables.table import Table
from reliopt.plan.genes import decode, encode
from reliopt.plan.inputs.work import read_design
from reliopt.plan.model import STOPS
from reliopt.plan.objective import PlanObjective
from reliopt.plan.plots import plan_plots


class PlanFormat(DesignFormat):
    """Rows of `task` and `start`, and `date` where the plan has dates, sorted by start."""

    columns = ("task",)
    optional_columns = ("start", "date")

    def __init__(self, space: Space, objective: PlanObjective) -> None:
        super().__init__(space)
        self.objective, self.plan = objective, objective.plan
        self.has_solution_file = self.plan.risk is not None

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        plan, rows = self.plan, []
        for start, task in np.argwhere(decode(plan.tasks, design).T).tolist():
            row = {"task": plan.tasks.names[task], "start": start + 1}
            if plan.calendar.start:
                row["date"] = str(plan.start_day(task, start))
            rows.append(row)
        return rows

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        starts: dict[str, list[str]] = {name: [] for name in self.plan.tasks.names}
        for row in rows:
            starts[row["task"]].append(str(row["start"]))
        return {name: "; ".join(own) for name, own in starts.items()}

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        if not rows:
            return "No work is done within this plan."
        tasks = len({row["task"] for row in rows})
        work = counted(tasks, "task")
        if len(rows) > tasks:
            work += f" {len(rows):,} times in all"
        if STOPS in self.plan.metrics and self.plan.setup_costs.any():
            work += ", starting in " + counted(len({row["start"] for row in rows}), "period")
        return f"Do {work}, as listed below."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return plan_plots(self.objective.outcome(read()), result)

    def read(self, rows: Rows) -> Floats:
        plan = self.plan
        return encode(plan.tasks, read_design(cast(Table, rows), plan))
