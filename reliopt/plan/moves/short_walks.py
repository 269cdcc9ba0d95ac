"""A short walk from each plan of a batch: a kick, and then moves that mend and improve."""

import numpy as np

from reliopt._support.arrays import Flags2D, Flags3D
from reliopt._support.draws import below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.plan.moves.state import (
    BEST_BREACH,
    BEST_VALUE,
    METRICS,
    TEMPERATURE,
    Aim,
    PlanArrays,
    Walk,
)
from reliopt.plan.moves.walk import Pace, place, walk_by_any_move

_METRIC_COUNT = len(METRICS)
_KICKS = 2
_KICK_HEAT = (1e-2, 10.0)
_HEAT = (1e-4, 1e-1)
_HARDNESS = (0.03, 3.0)
"""Ranges of the temperatures and of the first penalties, where a task's share of the aim is 1."""
_WORK_OF_A_MOVE = 2000.0  # the most, on average
_EPOCH, _GROWTH = 500.0, 1.5


@kernel
def walk_from_each(model: PlanArrays, aim: Aim, walk: Walk, plans: Flags3D, moves: int) -> None:
    """Replace each plan by the best that so many moves meet after a kick.

    Where that is the plan itself, the kicked one is taken, so that a walk yields something new.
    """
    kicked = np.empty_like(walk.best)
    share = 1 / len(kicked)
    for at in range(len(plans)):
        _empty(walk)
        place(model, aim, walk, plans[at])
        kicks = 1.0 + below(walk.stream, _KICKS)
        walk.status[TEMPERATURE] = share * _log_uniform(walk, _KICK_HEAT)
        walk_by_any_move(model, aim, walk, _pace(model, kicks))
        _copy(walk.chosen, kicked)
        _harden(model, aim, walk, share * _log_uniform(walk, _HARDNESS))
        walk.status[TEMPERATURE] = share * _log_uniform(walk, _HEAT)
        walk.status[BEST_BREACH] = walk.status[BEST_VALUE] = np.inf
        walk_by_any_move(model, aim, walk, _pace(model, float(moves)))
        if not _copy(walk.best, plans[at]):
            _copy(kicked, plans[at])


@lean
def _pace(model: PlanArrays, moves: float) -> Pace:
    """So many moves at a steady temperature, with penalties that only grow."""
    epoch = max(_EPOCH, 3.0 * len(model.ceilings))
    return Pace(moves * _WORK_OF_A_MOVE, moves, 0.0, 0.0, epoch, _GROWTH, 1.0)


@lean
def _log_uniform(walk: Walk, ends: tuple[float, float]) -> float:
    return ends[0] * (ends[1] / ends[0]) ** uniform(walk.stream)  # type: ignore[no-any-return]


@lean
def _harden(model: PlanArrays, aim: Aim, walk: Walk, price: float) -> None:
    """Give every limit the same price for a miss of size 1."""
    walk.prices.fill(price)
    for cell in range(len(model.shares)):
        walk.prices[cell] *= model.shares[cell]
    for metric in range(_METRIC_COUNT):
        walk.prices[metric - _METRIC_COUNT] /= aim.scales[metric]


@lean
def _copy(source: Flags2D, target: Flags2D) -> bool:
    """Copy a plan, and say whether that changed the target."""
    differs = False
    for task in range(source.shape[0]):
        for start in range(source.shape[1]):
            differs |= source[task, start] != target[task, start]
            target[task, start] = source[task, start]
    return differs


@lean
def _empty(walk: Walk) -> None:
    """Take every task out of a walk. It keeps its memory of the slow figures."""
    walk.chosen.fill(False)
    walk.firsts.fill(-1)
    walk.usage.fill(0.0)
    walk.busy.fill(0)
    walk.out.fill(0)
    walk.lost.fill(0.0)
    walk.hashes.fill(0)
    walk.figures.fill(0.0)
    walk.sums.fill(0.0)
    walk.totals.fill(0.0)
    walk.prices.fill(0.0)
    walk.counts.fill(0)
    walk.status.fill(0.0)
