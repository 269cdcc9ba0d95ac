"""The frontier sweep: a dynamic programme over the partitions of a moving boundary.

The sweep holds the probability of every way in which the links decided so far can connect the
frontier. Probability that can no longer connect the terminals drains into FAILURE, and that sum
is the cumulative bound.

One outcome of every step leaves a state as it is, so the states stay in one hash table from step
to step, and each costs a single look-up. A step has two halves: `locate` finds where each state
moves to, only reading, so that threads can share it; `spread` then moves the probability.
"""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, as_int
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.sweep.partitions import (
    ALL_APART,
    FAILURE,
    SUCCESS,
    UNDECIDED,
    Word,
    successor,
)
from reliopt.network.engine.sweep.program import Program, step_at

FIRST = 2  # rows 0 and 1 collect FAILURE and SUCCESS
BYTES_PER_STATE = 44

_NEW = np.uint32(0xFFFFFFFF)
_SMALLEST = 64


class States(NamedTuple):
    """A row for each state. `table` holds row numbers by open addressing; 0 is an empty place."""

    keys: Annotated[NDArray[np.uint64], 2]
    mass: Floats
    moving: Floats
    target: NDArray[np.uint32]
    table: NDArray[np.uint32]


class Progress(NamedTuple):
    step: int
    rows: int
    success: float
    failure: float
    work: float


@kernel
def begin() -> tuple[States, Progress]:
    states = _allocate(as_int(_SMALLEST))
    states.keys[FIRST, 0], states.keys[FIRST, 1], states.mass[FIRST] = ALL_APART, 0, 1.0
    _index(states, as_int(FIRST + 1))
    return states, Progress(0, FIRST + 1, 0.0, 0.0, 0.0)


@kernel
def advance(
    program: Program, states: States, at: Progress, ceiling: float, work: float, rows: int
) -> tuple[States, Progress]:
    """Take steps until the end, or until the failure, the work or the rows pass these limits."""
    while (
        at.step < len(program.actions)
        and at.failure <= ceiling
        and at.work <= work
        and at.rows <= rows
    ):
        new = locate(program, at.step, states, as_int(FIRST), at.rows)
        states, at = finish_step(program, states, at, new)
    return states, at


@kernel
def locate(program: Program, index: int, states: States, start: int, stop: int) -> int:
    """Set the target of some rows, and count those whose target has no row yet."""
    step, new = step_at(program, index), 0
    keys, mass, _, target, table = states
    for row in range(Word(start), Word(stop)):
        target[row] = row
        if mass[row] == 0:
            continue
        labels, tags = keys[row, 0], as_int(keys[row, 1])
        outcome, next_labels, next_tags = successor(labels, tags, step, program.terminals)
        if outcome != UNDECIDED:
            target[row] = outcome
        elif next_labels != labels or next_tags != tags:
            found = table[_place(keys, table, next_labels, Word(next_tags))]
            target[row] = found if found else _NEW
            new += found == 0
    return new


@kernel
def finish_step(
    program: Program, states: States, at: Progress, new: int
) -> tuple[States, Progress]:
    """The second half of a step whose rows have all been located."""
    states, rows = make_room(program, at.step, states, at.rows, new)
    success, failure = spread(program, at.step, states, at.rows)
    if program.chances[at.step, 1] == 0:  # nothing stayed, so many rows are empty now
        states, rows = compact(states, rows, 0.0)
    work = at.work + at.rows
    return states, Progress(at.step + 1, rows, at.success + success, at.failure + failure, work)


@kernel
def make_room(
    program: Program, index: int, states: States, rows: int, new: int
) -> tuple[States, int]:
    """Give a row to each target that has none."""
    if new == 0:
        return states, rows
    if rows + new > len(states.mass):
        states = _moved(states, rows, rows + new)
    step, located = step_at(program, index), rows
    keys, mass, _, target, table = states
    for row in range(Word(FIRST), Word(located)):
        if target[row] == _NEW:
            tags = as_int(keys[row, 1])
            _, labels, tags = successor(keys[row, 0], tags, step, program.terminals)
            place = _place(keys, table, labels, Word(tags))
            if table[place] == 0:
                keys[rows, 0], keys[rows, 1], mass[rows], table[place] = labels, tags, 0.0, rows
                rows += 1
            target[row] = table[place]
    return states, rows


@kernel
def spread(program: Program, index: int, states: States, located: int) -> tuple[float, float]:
    """Move the probability to its targets, and return the new success and failure."""
    step = step_at(program, index)
    _, mass, moving, target, _ = states
    mass[SUCCESS] = mass[FAILURE] = 0.0
    for row in range(Word(FIRST), Word(located)):
        moving[row] = mass[row] * step.move
        mass[row] *= step.stay
    for row in range(Word(FIRST), Word(located)):
        mass[target[row]] += moving[row]
    return mass[SUCCESS], mass[FAILURE]


@kernel
def compact(states: States, rows: int, least: float) -> tuple[States, int]:
    """Drop the states whose probability is `least` or less."""
    keys, mass, kept = states.keys, states.mass, as_int(FIRST)
    for row in range(Word(FIRST), Word(rows)):
        keys[kept, 0], keys[kept, 1], mass[kept] = keys[row, 0], keys[row, 1], mass[row]
        kept += mass[row] > least
    if len(mass) > 16 * max(kept, _SMALLEST):
        return _moved(states, kept, 4 * kept), kept
    _index(states, kept)
    return states, kept


@lean
def unsettled(states: States, rows: int) -> float:
    total = 0.0
    for row in range(FIRST, rows):
        total += states.mass[row]
    return total


@kernel
def tally(program: Program, states: States, at: Progress) -> tuple[float, float, float]:
    """The probability of success, of failure, and of the states that are still open."""
    rest = unsettled(states, at.rows)
    if at.step == len(program.actions):  # nothing was cut off from the last node
        return at.success + rest, at.failure, 0.0
    return at.success, at.failure, rest


@lean
def _place(keys: NDArray[np.uint64], table: NDArray[np.uint32], labels: Word, tags: Word) -> Word:
    """Where a state is in the table, or else the empty place where it belongs."""
    mixed = (labels ^ tags * Word(0xC2B2AE3D27D4EB4F)) * Word(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> Word(32)) * Word(0x9E3779B97F4A7C15)
    last = Word(len(table) - 1)
    place = mixed >> Word(32) & last
    while table[place] and (keys[table[place], 0] != labels or keys[table[place], 1] != tags):
        place = place + Word(1) & last
    return place


@inner
def _allocate(rows: int) -> States:
    size = _SMALLEST
    while size < rows:
        size *= 2
    keys, target = np.empty((size, 2), np.uint64), np.empty(size, np.uint32)
    return States(keys, np.empty(size), np.empty(size), target, np.empty(2 * size, np.uint32))


@inner
def _moved(states: States, rows: int, room: int) -> States:
    moved = _allocate(room)
    for row in range(Word(FIRST), Word(rows)):
        moved.keys[row, 0], moved.keys[row, 1] = states.keys[row, 0], states.keys[row, 1]
        moved.mass[row], moved.target[row] = states.mass[row], states.target[row]
    _index(moved, rows)
    return moved


@lean
def _index(states: States, rows: int) -> None:
    keys, table = states.keys, states.table
    for place in range(len(table)):
        table[place] = 0
    for row in range(Word(FIRST), Word(rows)):
        table[_place(keys, table, keys[row, 0], keys[row, 1])] = row
