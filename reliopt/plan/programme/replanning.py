"""Plans one task at a time, at prices on what the tasks share.

A plan's `totals` are its cost, its failures, and then its use of each resource in each period.
Limits and prices are laid out in the same way.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Flags2D, Floats, Floats2D, Ints, as_int, by_reference
from reliopt._support.kernels import kernel, lean
from reliopt.plan.model import Needs
from reliopt.plan.paths import cheapest, step_cost, step_failures
from reliopt.plan.starts import Paths

COST, FAILURES, USAGE = range(3)
"""The places in `totals`."""

_ROUNDING = 1e-12


@by_reference
class Fleet(NamedTuple):
    """The tasks of a plan, and the limits that they share."""

    paths: Paths
    """Their weights are the prices of the cost and of the failures."""
    needs: Needs
    width: int
    """The number of resources."""
    limits: Floats
    scales: Floats
    """What the excess over each limit is measured against."""
    aim: int
    """The place of the total that is minimised."""


@lean
def _add(fleet: Fleet, task: int, starts: Flags, sign: float, totals: Floats) -> None:
    """Add what a task's starts take to the totals, or with a `sign` of -1 remove it."""
    paths, needs, before = fleet.paths, fleet.needs, as_int(-1)
    for start in range(len(starts) + 1):
        if start == len(starts) or starts[start]:
            totals[COST] += sign * step_cost(paths, task, before, start)
            totals[FAILURES] += sign * step_failures(paths, task, before, start)
            before = start
        if start < len(starts) and starts[start]:
            for entry in range(needs.begin[task, start], needs.end[task, start]):
                place = USAGE + start * fleet.width + needs.cells[entry]
                totals[place] += sign * needs.amounts[entry]


@lean
def _price(fleet: Fleet, task: int, prices: Floats, values: Floats) -> None:
    """Put into `values` the price of what each start of a task needs."""
    needs = fleet.needs
    for start in range(len(values)):
        values[start] = np.inf
        if fleet.paths.allowed[task, start]:
            values[start] = 0.0
            for entry in range(needs.begin[task, start], needs.end[task, start]):
                place = USAGE + start * fleet.width + needs.cells[entry]
                values[start] += prices[place] * needs.amounts[entry]


@kernel
def _choose(fleet: Fleet, task: int, values: Floats, back: Ints, starts: Flags) -> None:
    """Flag the `starts` of a task's shortest path."""
    periods = len(starts)
    start = cheapest(fleet.paths, task, (0, periods, -1, periods), 1.0, values, back)
    for period in range(periods):
        starts[period] = False
    while start >= 0:
        starts[start] = True
        start = back[start]


@kernel
def plan_at_prices(fleet: Fleet, prices: Floats, chosen: Flags2D, totals: Floats2D) -> None:
    """Give each task its shortest path. The tasks add to the rows of `totals` in turn."""
    values, back = np.empty(chosen.shape[1]), np.empty(chosen.shape[1], np.int64)
    for task in range(len(chosen)):
        _price(fleet, task, prices, values)
        _choose(fleet, task, values, back, chosen[task])
        _add(fleet, task, chosen[task], 1.0, totals[task % len(totals)])


@kernel
def add_up(fleet: Fleet, tasks: Ints, chosen: Flags2D, totals: Floats2D) -> None:
    """Add the starts of some `tasks`, which are rows of `chosen`, to those of `totals` in turn."""
    for row in range(len(tasks)):
        _add(fleet, tasks[row], chosen[row], 1.0, totals[row % len(totals)])


@lean
def _excess(fleet: Fleet, totals: Floats, low: int, high: int) -> float:
    """How far some of the totals are beyond their limits."""
    excess = 0.0
    for place in range(low, high):
        if totals[place] > fleet.limits[place]:
            excess += (totals[place] - fleet.limits[place]) / fleet.scales[place]
    return excess


@lean
def _is_better(fleet: Fleet, totals: Floats, others: Floats) -> bool:
    """Compare by the excess of the resources, then by that of the metrics, and then by the aim."""
    for low, high in ((as_int(USAGE), len(totals)), (as_int(0), as_int(USAGE))):
        own, other = _excess(fleet, totals, low, high), _excess(fleet, others, low, high)
        if abs(own - other) > 1e-9 * other:
            return own < other
    return totals[fleet.aim] < others[fleet.aim] * (1 - _ROUNDING)  # type: ignore[no-any-return]


@kernel
def replan(
    fleet: Fleet,
    prices: Floats,
    fines: tuple[float, float],
    order: Ints,
    chosen: Flags2D,
    totals: Floats,
) -> None:
    """Plan each task anew around the others, and keep the change if the plan gains by it.

    A start that does not fit pays a fine for each mean need: the first of the `fines` if the task
    has that start already, and else the second.
    """
    needs, periods = fleet.needs, chosen.shape[1]
    values, back = np.empty(periods), np.empty(periods, np.int64)
    starts, trial = np.empty(periods, np.bool_), np.empty(len(totals))
    for task in order:
        for place in range(len(totals)):
            trial[place] = totals[place]
        _add(fleet, task, chosen[task], -1.0, trial)
        _price(fleet, task, prices, values)
        for start in range(periods if fleet.width else 0):
            if values[start] == np.inf:
                continue
            fine = fines[0] if chosen[task, start] else fines[1]
            for entry in range(needs.begin[task, start], needs.end[task, start]):
                place = USAGE + start * fleet.width + needs.cells[entry]
                if trial[place] + needs.amounts[entry] > fleet.limits[place]:
                    values[start] += fine * needs.amounts[entry] / fleet.scales[place]
        _choose(fleet, task, values, back, starts)
        _add(fleet, task, starts, 1.0, trial)
        if _is_better(fleet, trial, totals):
            for place in range(len(totals)):
                totals[place] = trial[place]
            for start in range(periods):
                chosen[task, start] = starts[start]
