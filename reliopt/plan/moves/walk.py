"""Annealing, with penalties for broken limits.

The temperature steers itself, so that a given share of the moves go uphill. The weight of a
penalty grows while its limit is broken, and fades while it is met.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags2D, Floats, as_bool, as_int
from reliopt._support.draws import below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.plan.moves.changes import (
    change,
    finish,
    miss,
    precedence_violation,
    settle,
    touch,
)
from reliopt.plan.moves.replans import replan
from reliopt.plan.moves.shifts import any_of, shift
from reliopt.plan.moves.state import (
    BEST_BREACH,
    BEST_VALUE,
    BREACH,
    BROKEN,
    COST,
    LISTED,
    LOGGED,
    MARGIN,
    MOVES,
    PEAK,
    PENALTY,
    REJECTED,
    RISK,
    STOPS,
    TEMPERATURE,
    UNCHECKED,
    WORK,
    Aim,
    PlanArrays,
    Walk,
)
from reliopt.plan.paths import step_cost
from reliopt.plan.starts import Paths

_COLDEST, _HOTTEST = 1e-14, 1e3  # where the objective is about 1
_FOCUS = 0.7  # the share of the moves that are made where a limit is broken
_REPLANS = 0.03  # the share of the moves of a task that is done once which may change stops
_MOST_PRICE = 1e9  # times the temperature

_Move = Callable[[PlanArrays, Aim, Walk, int, int], None]


class Pace(NamedTuple):
    """A part of a walk."""

    work: float
    moves: float
    uphill: float
    """The share of the moves that should go uphill; with 0, the temperature falls fast."""
    gain: float
    """How much one move that goes uphill lowers the log of the temperature."""
    epoch: float
    """The work between two changes of the penalties."""
    growth: float
    fading: float
    """The factors in each epoch on the weight of a limit that is broken, and of one that is met."""


@kernel
def place(model: PlanArrays, aim: Aim, walk: Walk, chosen: Flags2D) -> None:
    """Put the starts of a plan into a new walk."""
    periods = len(walk.lost)
    for task in range(len(chosen) + 1):
        before = -1
        for start in range(periods):
            if task == len(chosen):
                touch(walk, start)
            elif chosen[task, start]:
                walk.totals[COST] += step_cost(model.paths, task, before, start)
                change(model, aim, walk, task, start, as_int(1))
                before = start
        if task < len(chosen):
            walk.totals[COST] += step_cost(model.paths, task, before, periods)
        if aim.wanted[RISK] or task == len(chosen):
            walk.counts[LOGGED] *= aim.wanted[RISK]
            settle(model, aim, walk, np.inf)
            finish(model, aim, walk, as_bool(True))
        walk.counts[LOGGED] = 0


@lean
def _excess(aim: Aim, walk: Walk, metric: int) -> float:
    total = walk.totals[metric]
    return max(total - aim.ceilings[metric], aim.floors[metric] - total, 0.0)


@lean
def _value(aim: Aim, walk: Walk) -> float:
    value = 0.0
    for metric in range(PENALTY):
        value += aim.weights[metric] * walk.totals[metric]
    return value


@lean
def _energy(aim: Aim, walk: Walk) -> float:
    energy, first = _value(aim, walk) + walk.totals[PENALTY], len(walk.prices) - PENALTY
    for metric in range(PENALTY):
        energy += walk.prices[first + metric] * _excess(aim, walk, metric)
    return energy  # type: ignore[no-any-return]


@lean
def _reweigh(model: PlanArrays, aim: Aim, walk: Walk, growth: float, fading: float) -> None:
    """Change the weights of the penalties, and add up the misses afresh."""
    cells, links, temperature = len(walk.usage), len(model.after), walk.status[TEMPERATURE]
    penalty, breach, broken, most = 0.0, 0.0, 0, _MOST_PRICE * temperature + 1e3
    for cell in range(cells):
        walk.prices[cell] = max(walk.prices[cell] * fading, temperature * model.shares[cell])
    for cell in range(cells):
        missed = miss(model, cell, walk.usage[cell])
        if missed > 0:
            share = model.shares[cell]
            walk.prices[cell] = min(walk.prices[cell] * growth, most * share)
            penalty, breach = penalty + walk.prices[cell] * missed, breach + missed * share
            walk.broken[broken], broken = cell, broken + 1
    walk.counts[LISTED] = broken
    for at in range(links + PENALTY):
        if at < links:
            missed, scale = float(precedence_violation(model, walk, at)), 1.0
        else:
            missed, scale = _excess(aim, walk, at - links), aim.scales[at - links]
        price = walk.prices[cells + at] * scale * (growth if missed > 0 else fading)
        walk.prices[cells + at] = min(max(price, temperature), most) / scale
        if missed > 0 and at < links:
            penalty, breach = penalty + walk.prices[cells + at] * missed, breach + missed
            broken += 1
    walk.totals[PENALTY], walk.totals[BREACH], walk.totals[BROKEN] = penalty, breach, broken
    walk.counts[WORK] += len(walk.prices) // 3


@lean
def _remember(aim: Aim, walk: Walk) -> None:
    """Keep the plan if it is the best so far: first by its misses, and then by its value."""
    breach, status = max(walk.totals[BREACH], 1e-9) if walk.totals[BROKEN] else 0.0, walk.status
    if breach > status[BEST_BREACH] * (1 + 1e-9):
        return
    worst = 0.0
    for metric in aim.used:  # a limit may leave no room for the rounding of a running sum
        is_worst = metric in (MARGIN, PEAK)
        if metric != RISK and (is_worst or _excess(aim, walk, metric) > 0):
            total, highest = 0.0, -np.inf
            for period in range(len(walk.lost)):
                total += max(walk.figures[period, metric] - aim.levels[metric], 0.0)
                highest = max(highest, walk.figures[period, metric])
            walk.totals[metric] = total
            worst += is_worst * aim.weights[metric] * (highest - total)
    for metric in range(PENALTY):
        breach += _excess(aim, walk, metric) / aim.scales[metric]
    value = _value(aim, walk) + worst
    is_as_near = breach <= status[BEST_BREACH] * (1 + 1e-9)
    if breach < status[BEST_BREACH] * (1 - 1e-9) or (
        is_as_near and value < status[BEST_VALUE] - 1e-13 * abs(value)
    ):
        status[BEST_BREACH], status[BEST_VALUE] = breach, value
        for task in range(len(walk.best)):
            for start in range(len(walk.lost)):
                walk.best[task, start] = walk.chosen[task, start]
        walk.counts[WORK] += walk.best.size // 64


@lean
def _pick(model: PlanArrays, walk: Walk) -> tuple[int, int]:
    """A task to move and a period near which to: at random, or where a limit is broken."""
    if walk.counts[LISTED] and uniform(walk.stream) < _FOCUS:
        cell = walk.broken[below(walk.stream, walk.counts[LISTED])]
        period, resource = divmod(cell, model.width)
        conflict_set = walk.busy.shape[1] + resource
        size = model.members.starts[conflict_set + 1] - model.members.starts[conflict_set]
        for _ in range(2 * size if miss(model, cell, walk.usage[cell]) else 0):
            task = any_of(model.members, conflict_set, walk)
            start, walk.counts[WORK] = walk.firsts[task], walk.counts[WORK] + 1
            if model.paths.recurs[task]:
                start = max(period - below(walk.stream, model.paths.durations[task, 0]), 0)
            if (
                walk.chosen[task, start]
                and 0 <= period - start < model.paths.durations[task, start]
            ):
                return task, start
    task = model.movable[below(walk.stream, len(model.movable))]
    return task, any_of(model.options, task, walk)


def walker(paths: Paths, has_stops: bool) -> Callable[[PlanArrays, Aim, Walk, Pace], None]:
    """The kernel that goes on with a walk. Only the moves that a plan can use are compiled."""
    if paths.recurs.all():
        return _walk_by_replans
    return walk_by_any_move if has_stops or paths.recurs.any() else _walk_by_shifts


@kernel
def walk_by_any_move(model: PlanArrays, aim: Aim, walk: Walk, pace: Pace) -> None:
    _walk_on(model, aim, walk, pace, walk.totals.copy(), _replan_or_shift)


@kernel
def _walk_by_replans(model: PlanArrays, aim: Aim, walk: Walk, pace: Pace) -> None:
    _walk_on(model, aim, walk, pace, walk.totals.copy(), _replan)


@kernel
def _walk_by_shifts(model: PlanArrays, aim: Aim, walk: Walk, pace: Pace) -> None:
    _walk_on(model, aim, walk, pace, walk.totals.copy(), _shift)


@lean
def _replan_or_shift(model: PlanArrays, aim: Aim, walk: Walk, task: int, period: int) -> None:
    has_stops = aim.wanted[STOPS]
    if model.paths.recurs[task] or (has_stops and uniform(walk.stream) < _REPLANS):
        replan(model, aim, walk, task, period, has_stops)
    else:
        shift(model, aim, walk, task)


@lean
def _replan(model: PlanArrays, aim: Aim, walk: Walk, task: int, period: int) -> None:
    replan(model, aim, walk, task, period, aim.wanted[STOPS])


@lean
def _shift(model: PlanArrays, aim: Aim, walk: Walk, task: int, _: int) -> None:
    shift(model, aim, walk, task)


@lean
def _walk_on(
    model: PlanArrays, aim: Aim, walk: Walk, pace: Pace, saved: Floats, move: _Move
) -> None:
    """`saved` holds the totals from before a move, in case it is taken back.

    The caller makes that array, as a lean function cannot allocate one.
    """
    status, totals = walk.status, walk.totals
    warming, cooling = math.exp(pace.gain * pace.uphill), math.exp(-pace.gain)
    walk.counts[WORK], last_move = 0, status[MOVES] + pace.moves
    due, energy, changed = -1.0, 0.0, True
    while True:
        if walk.counts[WORK] >= due:
            is_new = due < 0
            _reweigh(
                model, aim, walk, 1.0 if is_new else pace.growth, 1.0 if is_new else pace.fading
            )
            due = walk.counts[WORK] + pace.epoch - status[UNCHECKED] * is_new
            changed = True
        if changed:
            _remember(aim, walk)
            energy, changed = _energy(aim, walk), False
            for at in range(len(saved)):
                saved[at] = totals[at]
        if walk.counts[WORK] >= pace.work or status[MOVES] >= last_move:
            break
        task, period = _pick(model, walk)
        move(model, aim, walk, task, period)
        walk.counts[WORK] += 12
        if not walk.counts[LOGGED]:
            continue
        bar = energy - status[TEMPERATURE] * math.log(uniform(walk.stream))
        is_whole = settle(model, aim, walk, bar - _value(aim, walk) - totals[PENALTY])
        rise = _energy(aim, walk) - energy if is_whole else np.inf
        changed = rise <= bar - energy
        finish(model, aim, walk, changed)
        if not changed:
            for at in range(len(saved)):
                totals[at] = saved[at]
        status[MOVES] += 1
        status[REJECTED] += not is_whole
        went_up = changed and rise > 1e-3 * status[TEMPERATURE] + 1e-13 * abs(energy)
        heat = status[TEMPERATURE] * warming * (cooling if went_up else 1.0)
        status[TEMPERATURE] = min(max(heat, _COLDEST), _HOTTEST)
    status[UNCHECKED] = pace.epoch - (due - walk.counts[WORK])
