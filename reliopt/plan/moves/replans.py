"""Moves that plan some tasks anew within a stretch of time, each by its shortest path."""

import numpy as np

from reliopt._support.arrays import Floats, as_int
from reliopt._support.draws import below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.plan.moves.changes import added_penalty, change, take_out
from reliopt.plan.moves.figures import supply_figures
from reliopt.plan.moves.shifts import any_of
from reliopt.plan.moves.state import (
    COST,
    LONGEST_QUEUE,
    PENALTY,
    STOPS,
    TEMPERATURE,
    WORK,
    Aim,
    PlanArrays,
    Walk,
)
from reliopt.plan.paths import cheapest, step_cost

_ALONE, _WITH_RIVALS = 0.35, 0.65  # the rest change the stops of a group
_SHORTEST, _LONGEST = 6, 200  # periods in a stretch
_TRIES = 30
_TOGETHER, _REGULAR = 0.3, 0.4


@kernel
def replan(
    model: PlanArrays, aim: Aim, walk: Walk, task: int, anchor: int, has_stops: bool
) -> None:
    """Make a random move of a task, alone, with rivals for a resource, or with its group."""
    stream, periods, queue = walk.stream, len(walk.lost), walk.queue
    weights = walk.scratch[2]
    _weigh(model, aim, walk, weights)
    for step in range(periods):  # the start that is next to the anchor
        if walk.chosen[task, (anchor + step) % periods]:
            anchor = (anchor + step) % periods
            break
    width = int(_SHORTEST * (2 * min(periods, _LONGEST) / _SHORTEST) ** uniform(stream)) + 1
    low = anchor - below(stream, width)
    low, high = max(low, 0), min(low + width, periods)
    kind, count, together = uniform(stream) * (1 if has_stops else _WITH_RIVALS), 1, True
    shut, free, beat, share, queue[0, 0] = -1, -1, periods, 1.0, task
    if kind >= _WITH_RIVALS:
        way, together = uniform(stream), uniform(stream) < _TOGETHER
        count = _group(model, walk, task, anchor, 9.0 if together else 2 * uniform(stream))
        share = uniform(stream) if together else 1.0
        shut = anchor if way < 0.75 else -1
        if way > 0.3:
            near = anchor + (1 + below(stream, 1 + below(stream, 6))) * (2 * below(stream, 2) - 1)
            free = near if way < 0.6 else low + below(stream, high - low)
        if together and uniform(stream) < _REGULAR:
            beat = _beat(model, walk, count)
            shut, free, share = -1, anchor - below(stream, 2) * below(stream, beat), 1.0
    elif kind >= _ALONE:
        count = _rivals(model, walk, task, low, high)
    noise, size = 4 * uniform(stream) * walk.status[TEMPERATURE], count if together else 1
    for first in range(0, count, size):
        for at in range(first, first + size):
            _clear(model, aim, walk, at, low, high)
        for at in range(first, first + size):
            task, before, after = queue[at, 0], queue[at, 1], queue[at, 2]
            if before < periods:
                _price(model, aim, walk, task, (low, high, shut, free, beat), weights, share, noise)
                _fill(model, aim, walk, task, (low, high, before, after), weights[COST])


@lean
def _weigh(model: PlanArrays, aim: Aim, walk: Walk, weights: Floats) -> None:
    """Say what one more of each metric is worth. A limit that is met counts now and then."""
    first = len(walk.usage) + len(model.after)
    for metric in range(PENALTY):
        total, price, sign = walk.totals[metric], walk.prices[first + metric], 0.0
        if aim.ceilings[metric] < np.inf:
            sign = 1.0 if total > aim.ceilings[metric] else max(2 * uniform(walk.stream) - 1, 0.0)
        if total < aim.floors[metric]:
            sign = -1.0
        weights[metric] = aim.weights[metric] + sign * price


@lean
def _add(walk: Walk, count: int, task: int) -> int:
    """Put a task at a random place in the queue, unless it is there. Return the new length."""
    for at in range(count):
        if walk.queue[at, 0] == task:
            return count
    place = below(walk.stream, count + 1)
    walk.queue[count, 0] = walk.queue[place, 0]
    walk.queue[place, 0] = task
    return count + 1


@lean
def _rivals(model: PlanArrays, walk: Walk, task: int, low: int, high: int) -> int:
    """Queue a few tasks of one conflict set that start in the stretch."""
    conflict_set, count = any_of(model.conflict_sets, task, walk), 1
    wanted = 2 + below(walk.stream, 1 + below(walk.stream, 4))
    for _ in range(_TRIES):
        other = any_of(model.members, conflict_set, walk)
        for start in range(low, high if count < wanted else low):
            if walk.chosen[other, start]:
                count = _add(walk, count, other)
                break
    return count


@lean
def _group(model: PlanArrays, walk: Walk, task: int, period: int, zeal: float) -> int:
    """Queue the tasks of a group that are under way in a period, and some of the others."""
    group, count = model.groups[task], 1
    low, high = model.members.starts[group], model.members.starts[group + 1]
    chance, offset = (
        min(1.0, 24 / (high - low)) * zeal,
        below(walk.stream, high - low),
    )
    for at in range(high - low):
        other = model.members.items[low + (at + offset) % (high - low)]
        wanted = uniform(walk.stream) < chance
        for start in range(max(period + 1 - model.paths.durations[other, 0], 0), period + 1):
            wanted |= walk.chosen[other, start]
        if wanted:
            count = _add(walk, count, other)
        if count == LONGEST_QUEUE:
            break
    return count


@lean
def _beat(model: PlanArrays, walk: Walk, count: int) -> int:
    """A time between regular stops: about the shortest that the queued tasks would like."""
    beat = len(walk.lost)
    for at in range(count):
        task, last = walk.queue[at, 0], -1
        for start in range(len(walk.lost)):
            if walk.chosen[task, start]:
                if last >= 0 and uniform(walk.stream) < 0.15:
                    beat = min(beat, start - last)
                last = start
    return beat + below(walk.stream, 2) * below(walk.stream, 1 + beat)


@lean
def _clear(model: PlanArrays, aim: Aim, walk: Walk, at: int, low: int, high: int) -> None:
    """Remove the starts of a queued task in a stretch, and note those before and after it.

    A task that is done once, and not in the stretch, is noted as lying beyond the plan.
    """
    task, paths, periods = walk.queue[at, 0], model.paths, len(walk.lost)
    before, after = low - 1, high
    if not paths.recurs[task]:
        before, after = -1 if low <= walk.firsts[task] < high else periods, periods
    while 0 <= before < periods and not walk.chosen[task, before]:
        before -= 1
    while after < periods and not walk.chosen[task, after]:
        after += 1
    walk.queue[at, 1], walk.queue[at, 2] = before, after
    if before < periods:
        for start in range(low, high):
            if walk.chosen[task, start]:
                walk.totals[COST] -= step_cost(paths, task, before, start)
                change(model, aim, walk, task, start, as_int(-1))
                before = start
        walk.totals[COST] -= step_cost(paths, task, before, after)


@lean
def _price(
    model: PlanArrays,
    aim: Aim,
    walk: Walk,
    task: int,
    stretch: tuple[int, int, int, int, int],
    weights: Floats,
    share: float,
    noise: float,
) -> None:
    """Put into `values` what each start in a stretch would add.

    Of the set-ups, only a `share` counts; one period may be `shut`. Those of the period `free`
    count as paid, and so do those that lie a multiple of `beat` away.
    """
    (low, high, shut, free, beat), needs, periods = stretch, model.needs, len(walk.lost)
    duration, group, unit = model.paths.durations[task, 0], model.groups[task], model.outages[task]
    by_period = walk.scratch
    for period in range(low, min(high + duration - 1, periods)):
        price, is_free = 0.0, free >= 0 and (period - free) % beat == 0
        if aim.wanted[STOPS] and (period == shut or not (walk.busy[period, group] or is_free)):
            price = weights[STOPS] + weights[COST] * model.setup_costs[period, group]
            price *= 100.0 if period == shut else share
        for sign in range(1, -2 if unit >= 0 and len(aim.used) else 1, -2):
            take_out(model, walk, unit, period, sign)
            supply_figures(model, aim, walk, period, periods)
            for metric in aim.used:
                price += (
                    sign
                    * weights[metric]
                    * max(walk.fresh[periods, metric] - aim.levels[metric], 0.0)
                )
        by_period[0, period] = price
    for start in range(low, high):
        walk.values[start] = np.inf
        if not model.paths.allowed[task, start]:
            continue
        price = noise * (uniform(walk.stream) - 0.5) + added_penalty(model, walk, task, start)
        for period in range(start, start + duration):
            price += by_period[0, period]
        for place in range(model.links.starts[task], model.links.starts[task + 1]):
            link = model.links.items[place]
            leads = model.after[link, 0] == task
            other = model.after[link, as_int(leads)]
            theirs = walk.firsts[other]
            if theirs >= 0:
                late = (
                    start + duration - theirs
                    if leads
                    else theirs + model.paths.durations[other, 0] - start
                )
                price += walk.prices[len(walk.usage) + link] * max(late, 0)
        walk.values[start] = price
    gap = min(model.paths.reach[task, low + 1] - low, high - low) if model.paths.recurs[task] else 0
    entries = needs.end[task, 0] - needs.begin[task, 0]
    walk.counts[WORK] += (high - low) * (2 + entries + gap // 4)


@lean
def _fill(
    model: PlanArrays,
    aim: Aim,
    walk: Walk,
    task: int,
    span: tuple[int, int, int, int],
    weight: float,
) -> None:
    """Give a task its cheapest starts in a stretch."""
    _, _, before, following = span
    start = cheapest(model.paths, task, span, weight, walk.values, walk.back)
    while start != before:
        walk.totals[COST] += step_cost(model.paths, task, start, following)
        change(model, aim, walk, task, start, as_int(1))
        following, start = start, walk.back[start]
    walk.totals[COST] += step_cost(model.paths, task, before, following)
