"""The plots of a sweep that compares solvers."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import evenly_spaced
from reliopt.core.plots import Chart, Plots, Series
from reliopt.core.sweep import Sweep, SweepRun, contests
from reliopt.report.style import is_wide

Entrants = Mapping[str, Sequence[SweepRun]]

_MOST_CASES, _MOST_STEPS = 6, 300
_SPREAD = 0.15  # to either side of a solver's place, so that runs that tie can be seen


def solver_plots(swept: Sweep) -> Plots:
    """For each case: the solvers against evaluations, and where each of their runs ended."""
    is_lower_better = {row["metric"]: row["better"] == "lower" for row in swept.tables["solvers"]}
    plots: Plots = {}
    cases = evenly_spaced(contests(swept.runs, str(swept.settings["name"])), _MOST_CASES)
    for number, contest in enumerate(cases, 1):
        entrants = {name: [swept.runs[at] for at in own] for name, own in contest.places.items()}
        histories = [run["history"] for runs in entrants.values() for run in runs]
        if not any(history["steps"] for history in histories):
            continue
        metric = histories[0]["metric"]
        last_place = math.inf if is_lower_better[metric] else -math.inf
        suffix = f"_{number}" if number > 1 else ""
        case = f": {contest.case}" if contest.case else ""
        if any(map(_is_mostly_feasible, entrants.values())):  # or else there is no median to draw
            plots[f"solvers{suffix}"] = _courses(entrants, metric, last_place, case)
        plots[f"sweep{suffix}"] = _ends(entrants, metric, last_place, case)
    return plots


def _is_mostly_feasible(runs: Sequence[SweepRun]) -> bool:
    return 2 * sum(bool(run["history"]["steps"]) for run in runs) > len(runs)


def _courses(entrants: Entrants, metric: str, last_place: float, case: str) -> Chart:
    """A run counts as `last_place` until it is feasible, and keeps its value once it has ended."""
    steps = [step for runs in entrants.values() for run in runs for step in run["history"]["steps"]]
    counts = np.array(evenly_spaced(sorted({count for count, _ in steps}), _MOST_STEPS))
    if len(counts) == 1:  # so that there is a line to see
        counts = np.append(counts, 2 * counts + 2)
    series = []
    for name, runs in entrants.items():
        values = np.array([_values_at(counts, run, last_place) for run in runs])
        feasible = np.where(np.isfinite(values), values, np.nan)
        median = np.median(values, axis=0)
        rows = [median, np.fmin.reduce(feasible), np.fmax.reduce(feasible)]
        series.append(Series(name, counts.clip(1), rows, "spread"))
    return Chart(
        f"Median and range of the runs{case}",
        "evaluations",
        f"best {metric} so far",
        series,
        log_x=is_wide(counts.clip(1).tolist()),
        log_y=last_place > 0 and is_wide([value for _, value in steps]),
    )


def _values_at(counts: Floats, run: SweepRun, last_place: float) -> Floats:
    steps = np.array([[-1, last_place], *run["history"]["steps"]])
    values: Floats = steps[np.searchsorted(steps[:, 0], counts, side="right") - 1, 1]
    return values


def _ends(entrants: Entrants, metric: str, last_place: float, case: str) -> Chart:
    places, values, medians, ticks = [], [], [], {}
    for place, (name, runs) in enumerate(entrants.items()):
        ends = [_values_at(np.array([math.inf]), run, last_place)[0] for run in runs]
        feasible = list(filter(math.isfinite, ends))
        places += np.linspace(place - _SPREAD, place + _SPREAD, len(feasible) + 2)[1:-1].tolist()
        values += feasible
        medians.append(np.median(ends))
        ticks[float(place)] = name
    series = [
        Series("a feasible run", places, values, "points"),
        Series("median", list(ticks), medians, "dashes"),
    ]
    title = f"Where each run ended{case}"
    return Chart(title, "", metric, series, log_y=is_wide(values), x_ticks=ticks, height=3.2)
