"""A plan as a Gantt chart, the load on each resource, and the parts of the cost."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Bars, Chart, Gantt, Plots, Series, Task
from reliopt.core.result import Result
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.loop import METRICS
from reliopt.schedule.objective import ScheduleObjective

_RUNS, _MOMENTS = 1000, 240


def plan_plots(fleet: Fleet, objective: ScheduleObjective, plan: Floats, result: Result) -> Plots:
    """Simulate a plan, and describe its plots by name."""
    _, begun, ended = objective.trace(plan, objective.scenarios(0, range(_RUNS)))
    times = np.vstack(
        [np.quantile(begun, [0.05, 0.5], axis=0), np.quantile(ended, [0.5, 0.95], axis=0)]
    )
    tasks = [
        Task(fleet.units[at], plan[at], times[:, at].tolist())
        for at in np.argsort(plan, kind="stable")
    ]
    first = fleet.calendar.first
    axis = f"days from {first}" if first else "time"
    plots: Plots = {"gantt": Gantt("The plan, and how it may turn out", axis, tasks)}
    moments = np.linspace(0, times.max(), _MOMENTS, endpoint=False)
    loads = np.array([((begun <= now) & (now < ended)) @ fleet.needs for now in moments])
    for at, (name, supply) in enumerate(fleet.resources.items()):
        band = np.quantile(loads[:, :, at], [0.05, 0.95], axis=1)
        series = [
            Series("9 runs in 10", moments, band, "band"),
            Series("mean", moments, loads[:, :, at].mean(axis=1)),
            Series("available", (), supply, "level"),
        ]
        plots[f"load of {name}"] = Chart(f"The load on {name}", axis, "in use", series)
    parts = {name: result.metrics[name] for name in METRICS[1:5]}
    errors = {name: result.standard_errors.get(name, 0.0) for name in parts}
    return plots | {"costs": Bars("The parts of the cost", "mean cost", parts, errors)}
