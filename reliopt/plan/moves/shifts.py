"""Moves of tasks that are done once: shift one, swap two, or let one push another aside."""

import numpy as np

from reliopt._support.arrays import as_int
from reliopt._support.draws import below, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.plan.moves.changes import added_penalty, change, precedence_violation
from reliopt.plan.moves.risks import likely_risk
from reliopt.plan.moves.state import (
    COST,
    LONGEST_QUEUE,
    QUEUED,
    RISK,
    WORK,
    Aim,
    Lists,
    PlanArrays,
    Walk,
)

_NEAR, _ANYWHERE, _SWAP, _EJECT = 0.2, 0.4, 0.7, 0.9  # the rest exchange two stretches of time
_TRIES = 12


@lean
def any_of(lists: Lists, which: int, walk: Walk) -> int:
    low = lists.starts[which]
    return as_int(lists.items[low + below(walk.stream, lists.starts[which + 1] - low)])


@lean
def _enqueue(model: PlanArrays, walk: Walk, task: int, start: int) -> bool:
    """Queue a task for a new start, if it may go there."""
    count = walk.counts[QUEUED]
    if count == LONGEST_QUEUE or not 0 <= start < len(walk.lost) or model.paths.recurs[task]:
        return False
    if not model.paths.allowed[task, start] or start == walk.firsts[task]:
        return False
    walk.queue[count, 0], walk.queue[count, 1] = task, start
    walk.counts[QUEUED] += 1
    return True


@lean
def _near(walk: Walk, start: int) -> int:
    step = 1 + below(walk.stream, 1 + below(walk.stream, 5))
    return start + step if uniform(walk.stream) < 0.5 else start - step


@lean
def _end(model: PlanArrays, task: int, start: int) -> int:
    return as_int(start + model.paths.durations[task, start])


@lean
def _into_place_of(model: PlanArrays, walk: Walk, task: int, start: int, end: int) -> int:
    """A start with which a task begins or ends as another piece of work does."""
    return start if uniform(walk.stream) < 0.5 else end - model.paths.durations[task, start]


@lean
def _promising(model: PlanArrays, aim: Aim, walk: Walk, task: int, care: float) -> int:
    """The best of a few random starts, by an estimate in which penalties count `care` times."""
    size = model.options.starts[task + 1] - model.options.starts[task]
    tries = 1 + int(uniform(walk.stream) ** 2 * size * (0.3 if aim.wanted[RISK] else 0.05))
    best, least = 0, np.inf
    for _ in range(tries):
        start = any_of(model.options, task, walk)
        value = care * added_penalty(model, walk, task, start) if tries > 1 and care else 0.0
        if aim.wanted[RISK] and tries > 1:
            mean = model.risk.alpha * model.risk.means[task, start] / len(walk.lost)
            if value + aim.weights[RISK] * mean < least:
                value += aim.weights[RISK] * likely_risk(model, walk, task, start)
                walk.counts[WORK] += 12
            else:
                value = np.inf
        if value < least:
            best, least = start, value
    walk.counts[WORK] += 6 * tries
    return best


@lean
def _propose(model: PlanArrays, aim: Aim, walk: Walk, task: int) -> None:
    kind, start = uniform(walk.stream), walk.firsts[task]
    if aim.wanted[RISK] and uniform(walk.stream) < 0.6:
        kind = _NEAR if kind < 0.7 else _SWAP
    if kind >= _EJECT:
        _exchange(model, walk, task)
        return
    conflict_set = any_of(model.conflict_sets, task, walk)
    if _ANYWHERE <= kind < _SWAP:
        for _ in range(_TRIES):
            other = any_of(model.members, conflict_set, walk)
            if model.paths.recurs[other] or other == task:
                continue
            theirs = walk.firsts[other]
            here = _into_place_of(model, walk, other, start, _end(model, task, start))
            there = _into_place_of(model, walk, task, theirs, _end(model, other, theirs))
            if _enqueue(model, walk, task, there) and _enqueue(model, walk, other, here):
                return
            walk.counts[QUEUED] = 0
    is_near = kind < _NEAR or (kind >= _SWAP and uniform(walk.stream) < 0.4)
    care = 1.0 if kind < _SWAP else 0.0
    target = _near(walk, start) if is_near else _promising(model, aim, walk, task, care)
    if not _enqueue(model, walk, task, target) or kind < _SWAP:
        return
    for _ in range(4 * _TRIES):
        other = any_of(model.members, conflict_set, walk)
        theirs = walk.firsts[other]
        if model.paths.recurs[other] or other == task:
            continue
        if theirs < _end(model, task, target) and target < _end(model, other, theirs):
            way = uniform(walk.stream)
            if way < 0.35:
                there = _into_place_of(model, walk, other, start, _end(model, task, start))
            elif way < 0.7:
                there = theirs + target - start if way < 0.5 else _near(walk, theirs)
            else:
                there = _promising(model, aim, walk, other, 1.0)
            _enqueue(model, walk, other, there)
            return


@lean
def _exchange(model: PlanArrays, walk: Walk, task: int) -> None:
    """Let the work that starts in two adjoining stretches of time trade places."""
    periods, conflict_set = len(walk.lost), any_of(model.conflict_sets, task, walk)
    low, high = model.members.starts[conflict_set], model.members.starts[conflict_set + 1]
    reach = max(2, min(periods // 2, 10 * periods // (high - low)))
    one, other = 1 + below(walk.stream, reach), 1 + below(walk.stream, reach)
    first = walk.firsts[task] if uniform(walk.stream) < 0.5 else walk.firsts[task] - one
    for at in range(low, high if high - low < 200 else low):
        member = model.members.items[at]
        place = walk.firsts[member] - first
        if 0 <= place < one + other:
            _enqueue(model, walk, member, first + place + (other if place < one else -one))


@kernel
def shift(model: PlanArrays, aim: Aim, walk: Walk, task: int) -> None:
    """Make a random move of a task. Those that must come before or after it give way."""
    walk.counts[QUEUED], at = 0, 0
    _propose(model, aim, walk, task)
    while at < walk.counts[QUEUED]:
        task, start, at = walk.queue[at, 0], walk.queue[at, 1], at + 1
        discounting = model.paths.discounts[start] - model.paths.discounts[walk.firsts[task]]
        walk.totals[COST] += model.paths.costs[task] * discounting
        for sign in range(-1, 2, 2):
            change(model, aim, walk, task, start if sign > 0 else walk.firsts[task], sign)
        for place in range(model.links.starts[task], model.links.starts[task + 1]):
            link = model.links.items[place]
            late = precedence_violation(model, walk, link)
            if late:
                leads = model.after[link, 0] == task
                other = model.after[link, as_int(leads)]
                _enqueue(model, walk, other, walk.firsts[other] + (late if leads else -late))
