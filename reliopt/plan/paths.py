"""The cheapest starts of one task, given a price for each start: a shortest path."""

import numpy as np

from reliopt._support.arrays import Flags, Flags2D, Floats, Floats2D, Ints
from reliopt._support.kernels import kernel, lean
from reliopt.plan.starts import Paths

_TIE = 1e-12  # the share by which rounding may set two equal costs apart


@lean
def step_cost(paths: Paths, task: int, before: int, start: int) -> float:
    """The present cost from one start (or -1) up to and with the next, or to the end."""
    if before < 0:
        failures = paths.first_failures[task, start]
    else:
        failures = paths.later_failures[task, start - before] * paths.discounts[before]
    if start < paths.allowed.shape[1]:
        return failures + paths.costs[task] * paths.discounts[start]  # type: ignore[no-any-return]
    return failures + paths.end_costs[task, before + 1]  # type: ignore[no-any-return]


@lean
def step_failures(paths: Paths, task: int, before: int, start: int) -> float:
    """The number of failures to expect from one start (or -1) up to the next, or to the end."""
    if before < 0:
        return paths.first_counts[task, start]  # type: ignore[no-any-return]
    return paths.later_counts[task, start - before]  # type: ignore[no-any-return]


@lean
def step_length(paths: Paths, task: int, before: int, start: int) -> float:
    """The cost and the failures of a step, each times its weight."""
    length = paths.weights[0] * step_cost(paths, task, before, start)
    if paths.weights[1]:
        length += paths.weights[1] * step_failures(paths, task, before, start)
    return length  # type: ignore[no-any-return]


@lean
def cheapest(
    paths: Paths,
    task: int,
    span: tuple[int, int, int, int],
    weight: float,
    values: Floats,
    back: Ints,
) -> int:
    """Choose the starts from `low` up to `high`, between the starts `before` and `after`.

    `span` holds those four. `values` holds the prices, which are infinite for starts that are not
    allowed, and is overwritten. The task's own costs count `weight` times. The result is the last
    start, from which `back` leads to `before`.

    The same intervals in another order cost the same but for rounding. Of paths that tie, the one
    with the latest starts is taken, so that the choice is the same on every processor.
    """
    low, high, before, after = span
    duration, periods = paths.durations[task, 0], paths.allowed.shape[1]
    if not paths.recurs[task]:
        best, own = low, weight * paths.weights[0] * paths.costs[task]
        for start in range(low, high):
            values[start] -= own * (1 - paths.discounts[start])
            if values[start] < values[best]:
                best = start
        back[best] = before
        return best
    origin = before
    for place in range(low, high + 1):
        start = place if place < high else after
        if place < high and values[start] == np.inf:
            continue
        least, origin = np.inf, before
        ready = start if start < periods else periods + duration
        if start <= paths.reach[task, before + 1] and (before < 0 or before + duration <= ready):
            least = weight * step_length(paths, task, before, start)
        last = min(ready - duration, high - 1)
        while last >= low and paths.reach[task, last + 1] >= start:
            value = values[last] + weight * step_length(paths, task, last, start)
            if value + _TIE * abs(value) < least:
                least, origin = value, last
            last -= 1
        if place < high:
            values[start] += least
            back[start] = origin
    return origin


@kernel
def choose_starts(
    paths: Paths, prices: Floats2D, weights: Floats, chosen: Flags2D, totals: Floats
) -> None:
    periods = prices.shape[1]
    values, back = np.empty(periods), np.empty(periods, np.int64)
    for task in range(len(prices)):
        for start in range(periods):
            values[start] = prices[task, start] if paths.allowed[task, start] else np.inf
        start = cheapest(paths, task, (0, periods, -1, periods), weights[task], values, back)
        following = periods
        while start >= 0:
            chosen[task, start] = True
            totals[task] += prices[task, start]
            totals[task] += weights[task] * step_length(paths, task, start, following)
            following, start = start, back[start]
        totals[task] += weights[task] * step_length(paths, task, -1, following)


def own_best(paths: Paths, prices: Floats | float, weights: Floats | float) -> tuple[Flags, Floats]:
    """The cheapest starts of each task by itself, and what they cost with their prices."""
    shape = paths.allowed.shape
    chosen, totals = np.zeros(shape, bool), np.zeros(shape[0])
    choose_starts(paths, np.zeros(shape) + prices, np.zeros(shape[0]) + weights, chosen, totals)
    return chosen, totals


def steps_of(paths: Paths, tasks: Ints | int, before: Ints, start: Ints) -> tuple[Floats, Floats]:
    """The `step_cost` and the `step_failures` of many steps, whose arrays are broadcast."""
    periods = paths.allowed.shape[1]
    is_first = before < 0
    gaps = (start - before).clip(0, periods)
    later = paths.later_failures[tasks, gaps] * paths.discounts[before]
    failures = np.where(is_first, paths.first_failures[tasks, start], later)
    work = paths.costs[tasks] * paths.discounts[start]
    costs = failures + np.where(start < periods, work, paths.end_costs[tasks, before + 1])
    counts = np.where(is_first, paths.first_counts[tasks, start], paths.later_counts[tasks, gaps])
    return costs, counts
