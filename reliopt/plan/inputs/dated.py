"""Turns the dates that tasks state into whole periods, so that no planned date breaks one."""

import numpy as np

from reliopt.plan.dates import TaskDates
from reliopt.plan.inputs.due import first_useful_start
from reliopt.plan.model import Tasks


def settle_dates(tasks: Tasks) -> None:
    """Set the window and the duration of each task that has dates. Its fixed work must be known."""
    for task, dates in tasks.dates.items():
        if day := dates.stated.get("earliest"):
            tasks.windows[task, 0] = max(dates.first_start(day), 1)
        tasks.windows[task, 0] = max(tasks.windows[task, 0], first_useful_start(tasks, task, dates))
        if day := dates.stated.get("latest"):
            tasks.windows[task, 1] = dates.last_start(day)
        if day := dates.stated.get("finish_by"):
            tasks.windows[task, 2] = dates.last_end(day)
        if dates.duration:
            _settle_duration(tasks, task, dates)


def _settle_duration(tasks: Tasks, task: int, dates: TaskDates) -> None:
    """Give a task the periods that suffice from every start that it may have.

    A start that is too late for the work keeps its own length, which rules it out.
    """
    periods = tasks.fixed.shape[1]
    earliest, latest, finish_by = tasks.windows[task]
    starts = np.arange(1, periods + 1)
    lengths = dates.durations(periods)
    is_too_late = starts + lengths - 1 > min(finish_by, periods)
    is_open = (earliest <= starts) & (starts <= latest) & ~is_too_late
    if tasks.fixed[task].any():
        is_open = tasks.fixed[task] | (is_open & tasks.recurs[task])
    usual = lengths[is_open].max() if is_open.any() else lengths[min(earliest, periods) - 1]
    tasks.durations[task] = np.where(is_too_late, np.maximum(lengths, usual), usual)
