"""The moves of a schedule, which the local search and the genetic operators share."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints, by_reference
from reliopt._support.draws import Stream, below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.schedule.fleet import Fleet
from reliopt.schedule.starts import grain_of

_TRIES = 20
_REACH_DECADES = 1.5


@by_reference
class Timing(NamedTuple):
    """What a move knows of the units."""

    windows: Floats2D
    durations: Floats
    """The mean time that each unit's planned work takes."""
    grain: float
    """Starts are multiples of it."""


def timing_of(fleet: Fleet) -> Timing:
    durations = np.array([float(each.mean()) for each in fleet.times[2::4]])
    return Timing(fleet.windows, durations, grain_of(fleet))


def reach_of(timing: Timing, plans: Floats) -> float:
    """The longest step that is worth trying on plans like these."""
    return float(np.median(plans) + timing.durations.mean()) / 2


@kernel
def move_each(timing: Timing, plans: Floats2D, stream: Stream, reach: float) -> None:
    """Change each plan by one move, and then by one more for as long as a coin shows heads."""
    trial, order = np.empty(plans.shape[1]), np.arange(plans.shape[1])
    for at in range(len(plans)):
        for _ in range(_TRIES):
            own_reach = reach * 10 ** (-_REACH_DECADES * uniform(stream))
            if propose(timing, plans[at], trial, order, stream, own_reach):
                for unit in range(len(trial)):
                    plans[at, unit] = trial[unit]
                if uniform(stream) < 0.5:
                    break


@lean
def sort_starts(plan: Floats, order: Ints) -> None:
    """Sort `order` by start and then by unit, by insertion, as it is nearly right already."""
    for end in range(1, len(order)):
        unit, at = order[end], end
        while at > 0 and (plan[order[at - 1]], order[at - 1]) > (plan[unit], unit):
            order[at] = order[at - 1]
            at -= 1
        order[at] = unit


@lean
def propose(
    timing: Timing, plan: Floats, trial: Floats, order: Ints, stream: Stream, reach: float
) -> bool:
    """Shift, align, swap or reorder starts that lie near each other, by up to `reach`.

    The new plan goes into `trial`. The result says whether it differs from `plan`.
    """
    count = len(plan)
    for unit in range(count):
        trial[unit] = plan[unit]
    sort_starts(plan, order)
    at = below(stream, count)
    way = 1 - 2 * below(stream, 2)  # later (1) or earlier (-1)
    kind = uniform(stream)
    beyond = min(max(at + way * (1 + int(-2 * math.log(uniform(stream)))), 0), count - 1)
    unit, other = order[at], order[beyond]
    step = way * max(timing.grain, reach * math.exp(-3 * uniform(stream)))
    if kind < 0.35:  # shift one
        trial[unit] += step
    elif kind < 0.5:  # shift those that start together
        for each in range(count):
            trial[each] += step * (abs(plan[each] - plan[unit]) <= 2 * timing.grain)
    elif kind < 0.62:  # shift a stretch of the order
        for place in range(min(at, beyond), max(at, beyond) + 1):
            trial[order[place]] += abs(step) if kind < 0.56 else -abs(step)
    elif kind < 0.76:  # start with another, or just beside it
        trial[unit] = plan[other] + timing.grain * (below(stream, 4) // 3) * way
    elif kind < 0.82:  # follow on from another, or lead up to it
        trial[unit] = plan[other] + (
            timing.durations[other] if way > 0 else -timing.durations[unit]
        )
    elif kind < 0.93:  # swap two
        trial[unit], trial[other] = plan[other], plan[unit]
    else:  # take another place in the order
        trial[unit] = plan[other]
        for place in range(at, beyond, way):
            trial[order[place + way]] = plan[order[place]]
    changed = False
    for each in range(count):
        if trial[each] != plan[each]:
            start = round(trial[each] / timing.grain) * timing.grain
            trial[each] = min(max(start, timing.windows[each, 0]), timing.windows[each, 1])
            changed |= trial[each] != plan[each]
    return changed
