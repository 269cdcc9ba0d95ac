"""The reliability of any task that has path sets (after Doulliez and Jamoulle, 1972).

If all of a path set works, the task is done. Otherwise one of its elements is the first to fail,
and each such case is a branch to be settled in the same way. A pass skips the branches below some
probability, which leaves proven bounds, and each pass goes deeper than the last.

The trail holds the decided elements in order, and `mass[d]` is the probability of the first d.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, as_int
from reliopt._support.draws import Stream, uniform
from reliopt._support.kernels import kernel
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.path_sets import (
    DOWN,
    IMPOSSIBLE,
    OPEN,
    UP,
    Scratch,
    Task,
    find_path_set,
    new_scratch,
    reopen,
)
from reliopt.network.engine.probability import Bounds, cumulative
from reliopt.network.engine.thinning import strength, thin

_FIRST_SLICE, _SLICE_WORK = 3e4, 2e6
_SLICE_GROWTH = 1.3
_LONGEST_PATH_SET = 1e8  # about a second, in which Ctrl-C goes unanswered
_FINISHED = -1
_SHORT_PATH_SET = 2
_CONTRACTED = 0.25  # links at each step, for each node


class _Slice(NamedTuple):
    depth: int
    branches: int
    success: float
    failure: float
    skipped: float
    waiting: float


def path_set_work(task: Task) -> int:
    return 2 * len(task.up) * task.sources


def by_branching(task: Task, budget: Budget) -> Iterator[Bounds]:
    """Ever tighter bounds. Slices start short, as a search often needs only the first bounds."""
    each = path_set_work(task)
    if each > min(_LONGEST_PATH_SET, budget.affordable):
        return
    scratch, mass = new_scratch(task), np.ones(len(task.up) + 1)
    least, step, before = 1e-3, 1e-2, 0
    slice_work = _FIRST_SLICE
    while True:
        depth, branches, sums = 0, 0, np.zeros(3)
        while depth != _FINISHED:
            if budget.exhausted:
                return
            done = _explore(task, scratch, mass, depth, least, 1 + int(slice_work / each))
            slice_work = min(_SLICE_GROWTH * slice_work, _SLICE_WORK)
            depth, branches = done.depth, branches + done.branches
            sums += done.success, done.failure, done.skipped
            budget.spend(done.branches * each)
            success, failure, skipped = sums.tolist()
            yield (proven := cumulative(success, failure, skipped + done.waiting))
        if proven.exact:
            return
        if branches < 3 * before:  # too little for the price of starting again
            step *= step
        elif branches > 30 * before > 0:
            step = math.sqrt(step)
        least, before = least * step, branches


@kernel
def _explore(
    task: Task, scratch: Scratch, mass: Floats, depth: int, least: float, most: int
) -> _Slice:
    """Settle up to `most` branches, beginning with the one that the trail describes."""
    state, trail = scratch.state, scratch.trail
    success = failure = skipped = 0.0
    for branches in range(1, most + 1):
        top = find_path_set(task, scratch, depth)
        if top == IMPOSSIBLE:
            failure += mass[depth]
        else:
            for at in range(depth, top):
                mass[at + 1] = mass[at] * task.up[trail[at]]
            success, depth = success + mass[top], top
        while depth > 0:
            element = trail[depth - 1]
            if state[element] == UP:
                mass[depth] = mass[depth - 1] * task.down[element]
                if mass[depth] > least:
                    state[element] = DOWN
                    break
                skipped += mass[depth]
            state[element], depth = OPEN, depth - 1
        if depth == 0:
            return _Slice(_FINISHED, branches, success, failure, skipped, 0.0)
    waiting = mass[depth]
    for at in range(depth):
        if state[trail[at]] == UP:
            waiting += mass[at] * task.down[trail[at]]
    return _Slice(depth, most, success, failure, skipped, waiting)


def sample_task(task: Task, stream: Stream) -> float:
    """A number whose mean is the risk that the task cannot be done."""
    return _descend(task, new_scratch(task), stream)


@kernel
def _descend(task: Task, scratch: Scratch, stream: Stream) -> float:
    """Follow one branch at random, weighted by the risk that there is any to follow.

    A long path set has many branches that lead nowhere, so the network is first thinned.
    """
    state, trail, down, weight = scratch.state, scratch.trail, task.down.copy(), 1.0
    while True:
        top, risk = find_path_set(task, scratch, as_int(0)), 0.0
        if top <= 0:
            return weight if top == IMPOSSIBLE else 0.0
        for at in range(top):
            risk += (1.0 - risk) * down[trail[at]]
        if top > _SHORT_PATH_SET and risk < 0.9:
            reopen(scratch, as_int(0), top)
            thin(down, _CONTRACTED * len(scratch.goal) / strength(down), stream)
            for element in range(len(down)):
                if state[element] == OPEN and down[element] == 0:
                    state[element] = UP
            continue
        weight, drawn, so_far = weight * risk, uniform(stream) * risk, 0.0
        for at in range(top):
            so_far += (1.0 - so_far) * down[trail[at]]
            down[trail[at]] = 0.0
            if so_far >= drawn:
                state[trail[at]] = DOWN
                reopen(scratch, at + 1, top)
                break
