"""A compiled walk over plans, in which each move races the current plan on the same scenarios.

A move loses as soon as its running cost alone exceeds the whole of its rival's, which is a proof,
or it trails by some standard errors of the paired differences.
"""

import math
from typing import NamedTuple

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, as_int, by_reference
from reliopt._support.draws import Stream, uniform
from reliopt._support.kernels import inner, kernel
from reliopt.models.simulation.racing import end_of_batch, trails
from reliopt.schedule.loop import FleetArrays, Scenarios, Workspace, run_all
from reliopt.schedule.moves import Timing, propose, sort_starts


@by_reference
class SearchData(NamedTuple):
    """The problem and the scenarios that all walks share."""

    model: FleetArrays
    scenarios: Scenarios
    timing: Timing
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
        if propose(data.timing, walk.plan, walk.trial, walk.order, walk.stream, reach):
            runs = _race(data, walk, -temperature * math.log(uniform(walk.stream)))
            rejected += data.rejecting and 0 <= runs < len(walk.losses)
    return rejected


@inner
def _race(data: SearchData, walk: Walk, allowance: float) -> int:
    """Race the trial plan against the current one, which it may trail by `allowance` in the mean.

    Return the runs after which the trial lost, or -1 if it won and is now the plan.
    """
    losses, total = walk.losses, len(walk.losses)
    sort_starts(walk.trial, walk.order)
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
