"""Birnbaum's importance of each link: the unreliability if it fails, less that if it works.

A sweep is recorded, and then played backwards to find the risk that lies ahead of each state.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.groups import Groups, members_of
from reliopt.network.engine.pairs import plan_sweep
from reliopt.network.engine.sweep import states as sweep
from reliopt.network.engine.sweep.guards import with_groups
from reliopt.network.engine.sweep.partitions import FAILURE
from reliopt.network.engine.sweep.program import JOIN, Program, step_at
from reliopt.network.engine.sweep.states import BYTES_PER_STATE, FIRST

_HAIR = 1e-100  # keeps the states in which a certain link does the impossible


class _Frame(NamedTuple):
    mass: Floats
    target: np.ndarray
    kept: Flags | None
    """Which rows there are after the step, if it dropped any."""


def swept_importance(
    graph: Graph, pool: Flags, groups: Groups, budget: Budget, most_work: float
) -> Floats | None:
    """The importance of each link, and then of each group.

    None if the sweep takes more than the budget, or is expected to take `most_work`.
    """
    graph = graph._replace(up=np.maximum(graph.up, _HAIR), down=np.maximum(graph.down, _HAIR))
    program, work = plan_sweep(graph, pool, budget)
    if program.fits and len(groups.down):
        down = groups.down.clip(_HAIR, 1 - 1e-16)
        program = with_groups(program, members_of(groups), down, len(graph.up))
    recorded = _record(program, budget) if program.fits and work < most_work else None
    if recorded is None:
        return None
    frames, rows = recorded
    importance, risk = np.zeros(len(graph.up) + len(groups.down)), np.zeros(rows)
    risk[FAILURE] = 1.0
    while frames:
        mass, target, kept = frames.pop()
        step = step_at(program, len(frames))
        if kept is not None:
            risk, packed = np.zeros(len(kept)), risk
            risk[kept] = packed
        staying, moving = risk[FIRST : FIRST + len(mass)], risk[target]
        if step.link >= 0:
            difference = float(np.sum(mass * (staying - moving)))
            importance[step.link] = max(0.0, difference if step.action == JOIN else -difference)
        risk = np.concatenate([risk[:FIRST], step.stay * staying + step.move * moving])
    return importance


def _record(program: Program, budget: Budget) -> tuple[list[_Frame], int] | None:
    states, at = sweep.begin()
    frames, rows, size = [], at.rows, 0
    for index in range(len(program.actions)):
        if budget.exhausted or size + 4 * rows * BYTES_PER_STATE > budget.memory:
            return None
        located, mass = rows, states.mass[FIRST:rows].copy()
        new = sweep.locate(program, index, states, FIRST, rows)
        states, rows = sweep.make_room(program, index, states, rows, new)
        target, kept = states.target[FIRST:located].copy(), None
        sweep.spread(program, index, states, located)
        if step_at(program, index).stay == 0:
            kept = np.concatenate([np.ones(FIRST, bool), states.mass[FIRST:rows] > 0])
            states, rows = sweep.compact(states, rows, 0.0)
        frames.append(_Frame(mass, target, kept))
        size += mass.nbytes + target.nbytes + located
        budget.spend(located)
    return frames, rows
