"""A compiled walk over plans, in which each move races the current plan on the same scenarios.

A move loses as soon as its running cost alone exceeds the whole of its rival's, which is a proof,
or it trails by some standard errors of the paired differences.
"""

import math
from typing import NamedTuple

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, as_int, by_reference
from reliopt._support.draws import Stream, below, uniform
from reliopt._support.kernels import inner, kernel, lean
from reliopt.models.simulation.racing import end_of_batch, trails
from reliopt.schedule.loop import FleetArrays, Scenarios, Workspace, run_all


@by_reference
class SearchData(NamedTuple):
    """The problem and the scenarios that all walks share."""

    model: FleetArrays
    scenarios: Scenarios
    windows: Floats2D
    durations: Floats
    """The mean time that each unit's planned work takes."""
    grain: float
    """Starts are multiples of it."""
    metric: int
    sign: float
    rejecting: bool


@by_reference
class Walk(NamedTuple):
    """The state of one run of simulated annealing: its current plan, and the trial plan.

    `metrics` has a row for each scenario under the trial plan, and `losses` a number for each under
    the current plan.
    """

    plan: Floats
    trial: Floats
    order: Ints
    losses: Floats
    metrics: Floats2D
    no_spans: Floats3D
    work: Workspace
    stream: Stream


@kernel
def advance(data: SearchData, walk: Walk, moves: int, reach: float, temperature: float) -> int:
    """Try some moves of up to `reach`, and return how many were rejected early."""
    rejected = 0
    for _ in range(moves):
        if _propose(data, walk, reach):
            runs = _race(data, walk, -temperature * math.log(uniform(walk.stream)))
            rejected += data.rejecting and 0 <= runs < len(walk.losses)
    return rejected


@inner
def _race(data: SearchData, walk: Walk, allowance: float) -> int:
    """Race the trial plan against the current one, which it may trail by `allowance` in the mean.

    Return the runs after which the trial lost, or -1 if it won and is now the plan.
    """
    losses, total = walk.losses, len(walk.losses)
    _sort(walk.trial, walk.order)
    to_beat = allowance * total
    for run in range(total):
        to_beat += losses[run]
    done, running, gap, squares = as_int(0), 0.0, 0.0, 0.0
    while done < total:
        stop = end_of_batch(done, total)
        if data.rejecting or done == 0:
            _simulate(data, walk, (done, stop if data.rejecting else total))
        for run in range(done, stop):
            loss = data.sign * walk.metrics[run, data.metric]
            running += loss
            gap = gap + loss - losses[run]
            squares += (loss - losses[run]) ** 2
        done = stop
        is_beaten = data.sign > 0 and running > to_beat
        if is_beaten or trails(gap, squares, done, total, allowance):
            return done
    for run in range(total):
        losses[run] = data.sign * walk.metrics[run, data.metric]
    for unit in range(len(walk.plan)):
        walk.plan[unit] = walk.trial[unit]
    return -1


@inner
def _simulate(data: SearchData, walk: Walk, runs: tuple[int, int]) -> None:
    model, scenarios = data.model, data.scenarios
    run_all(model, scenarios, walk.work, walk.trial, walk.order, runs, walk.metrics, walk.no_spans)


@lean
def _sort(plan: Floats, order: Ints) -> None:
    """Sort `order` by start and then by unit, by insertion, as it is nearly right already."""
    for end in range(1, len(order)):
        unit, at = order[end], end
        while at > 0 and (plan[order[at - 1]], order[at - 1]) > (plan[unit], unit):
            order[at] = order[at - 1]
            at -= 1
        order[at] = unit


@lean
def _propose(data: SearchData, walk: Walk, reach: float) -> bool:
    """Shift, align, swap or reorder starts that lie near each other. Say whether any changed."""
    plan, trial, order = walk.plan, walk.trial, walk.order
    stream, count = walk.stream, len(plan)
    for unit in range(count):
        trial[unit] = plan[unit]
    _sort(plan, order)
    at = below(stream, count)
    way = 1 - 2 * below(stream, 2)  # later (1) or earlier (-1)
    kind = uniform(stream)
    beyond = min(max(at + way * (1 + int(-2 * math.log(uniform(stream)))), 0), count - 1)
    unit, other = order[at], order[beyond]
    step = way * max(data.grain, reach * math.exp(-3 * uniform(stream)))
    if kind < 0.35:  # shift one
        trial[unit] += step
    elif kind < 0.5:  # shift those that start together
        for each in range(count):
            trial[each] += step * (abs(plan[each] - plan[unit]) <= 2 * data.grain)
    elif kind < 0.62:  # shift a stretch of the order
        for place in range(min(at, beyond), max(at, beyond) + 1):
            trial[order[place]] += abs(step) if kind < 0.56 else -abs(step)
    elif kind < 0.76:  # start with another, or just beside it
        trial[unit] = plan[other] + data.grain * (below(stream, 4) // 3) * way
    elif kind < 0.82:  # follow on from another, or lead up to it
        trial[unit] = plan[other] + (data.durations[other] if way > 0 else -data.durations[unit])
    elif kind < 0.93:  # swap two
        trial[unit], trial[other] = plan[other], plan[unit]
    else:  # take another place in the order
        trial[unit] = plan[other]
        for place in range(at, beyond, way):
            trial[order[place + way]] = plan[order[place]]
    changed = False
    for each in range(count):
        if trial[each] != plan[each]:
            start = round(trial[each] / data.grain) * data.grain
            trial[each] = min(max(start, data.windows[each, 0]), data.windows[each, 1])
            changed |= trial[each] != plan[each]
    return changed
