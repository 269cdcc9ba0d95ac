"""The frontier sweep: a dynamic programme over the partitions of a moving boundary.

The sweep holds the probability of every way in which the links decided so far can connect the
frontier. Probability that can no longer connect the terminals drains into FAILURE, and that sum
is the cumulative bound.

One outcome of every step leaves a state as it is, so the states stay in one hash table from step
to step, and each costs a single look-up. A step has two halves: `locate` finds where each state
moves to, only reading, so that threads can share it; `spread` then moves the probability.

States are located a batch at a time, in short loops with no branch that depends on a state. The
processor then overlaps the look-ups, where a wrong guess at a branch would make it wait for each.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Ints, as_int
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.sweep.partitions import (
    ALL_APART,
    FAILURE,
    SUCCESS,
    Word,
    Words,
    is_blocked,
    move_all,
)
from reliopt.network.engine.sweep.program import Program, Step, step_at

FIRST = 2  # rows 0 and 1 collect FAILURE and SUCCESS
BYTES_PER_STATE = 52

_NEW = Word(0xFFFFFFFF)
_SMALLEST = 64
_PLACES_PER_ROW = 4  # so that nearly every look-up ends at its first place
_BATCH = 256  # states, which then stay in the nearest cache


class States(NamedTuple):
    """A row for each state. `table` holds row numbers by open addressing; 0 is an empty place."""

    labels: Words
    tags: Ints
    mass: Floats
    moving: Floats
    target: NDArray[np.uint32]
    table: NDArray[np.uint32]


class _Batch(NamedTuple):
    """Room for the keys that some states move to, and for the search for those keys."""

    labels: Words
    tags: Ints
    place: Words
    """Where in the table to look next."""
    waiting: Words
    """The entries of the batch that are still looked for."""
    found: Words
    """For each of those, the row that was at its place."""


class Progress(NamedTuple):
    step: int
    rows: int
    success: float
    failure: float
    work: float


@kernel
def begin() -> tuple[States, Progress]:
    states = _allocate(as_int(_SMALLEST))
    states.labels[FIRST], states.tags[FIRST], states.mass[FIRST] = ALL_APART, 0, 1.0
    _index(states, as_int(FIRST + 1))
    return states, Progress(0, FIRST + 1, 0.0, 0.0, 0.0)


@kernel
def advance(
    program: Program, states: States, at: Progress, ceiling: float, work: float, rows: int
) -> tuple[States, Progress]:
    """Take steps until the end, or until the failure, the work or the rows pass these limits."""
    batch = _new_batch()
    while (
        at.step < len(program.actions)
        and at.failure <= ceiling
        and at.work <= work
        and at.rows <= rows
    ):
        new = _locate(program, at.step, states, as_int(FIRST), at.rows, batch)
        states, at = finish_step(program, states, at, new)
    return states, at


@kernel
def locate(program: Program, index: int, states: States, start: int, stop: int) -> int:
    """Set the target of some rows, and count those whose target has no row yet."""
    return _locate(program, index, states, start, stop, _new_batch())


@lean
def _locate(
    program: Program, index: int, states: States, start: int, stop: int, batch: _Batch
) -> int:
    step, new, has_tags = step_at(program, index), 0, program.has_tags
    for first in range(start, stop, _BATCH):
        count = min(_BATCH, stop - first)
        for at in range(Word(count)):
            _load(states, Word(first) + at, batch, at, has_tags)
        move_all(batch.labels, batch.tags, count, step, program.terminals)
        waiting = _set_plain_targets(states, Word(first), count, step, batch, has_tags)
        new += _look_up(states, Word(first), waiting, batch, has_tags)
    return new


@lean
def _load(states: States, row: Word, batch: _Batch, at: int, has_tags: bool) -> None:
    batch.labels[at], batch.tags[at] = states.labels[row], _tags(states, row, has_tags)


@lean
def _tags(states: States, row: Word, has_tags: bool) -> int:
    """A state's tags. Where the program sets none, this spares a read from memory."""
    return as_int(states.tags[row]) if has_tags else 0


@lean
def _set_plain_targets(
    states: States, first: Word, count: int, step: Step, batch: _Batch, has_tags: bool
) -> Word:
    """Set the targets of the states that stay or are decided. List the others, and count them."""
    labels, tags, place, waiting, is_sought = batch
    for at in range(Word(count)):
        row = first + at
        old_tags = _tags(states, row, has_tags)
        changed = (labels[at] != states.labels[row]) | (tags[at] != old_tags)
        is_sought[at] = changed & (states.mass[row] != 0) & (not is_blocked(old_tags, step))
    for at in range(Word(count)):
        is_decided = (is_sought[at] != 0) & (tags[at] < 0)
        states.target[first + at] = Word(~tags[at]) if is_decided else first + at
        is_sought[at] ^= Word(is_decided)
    for at in range(Word(count)):
        place[at] = _first_place(states.table, labels[at], tags[at])
    listed = Word(0)
    for at in range(Word(count)):
        waiting[listed] = at
        listed += is_sought[at]
    return listed


@lean
def _look_up(states: States, first: Word, count: Word, batch: _Batch, has_tags: bool) -> int:
    """Probe the table for all waiting states in rounds, and count those that it does not hold."""
    target, table = states.target, states.table
    labels, tags, place, waiting, found = batch
    new = 0
    while count:
        for entry in range(count):
            found[entry] = table[place[waiting[entry]]]
        left = Word(0)
        for entry in range(count):
            at, row = waiting[entry], found[entry]
            differs = states.labels[row] != labels[at]
            if has_tags:
                differs |= states.tags[row] != tags[at]
            target[first + at] = row if row else _NEW
            new += row == 0
            waiting[left] = at
            left += Word((row != 0) & differs)
        count = left
        for entry in range(count):
            place[waiting[entry]] = _next_place(table, place[waiting[entry]])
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
    step, located, batch = step_at(program, index), rows, _new_batch()
    target, table = states.target, states.table
    for first in range(FIRST, located, _BATCH):
        count = Word(0)
        for row in range(Word(first), Word(min(first + _BATCH, located))):
            batch.waiting[count] = row
            count += Word(target[row] == _NEW)
        for at in range(count):
            _load(states, batch.waiting[at], batch, at, program.has_tags)
        move_all(batch.labels, batch.tags, as_int(count), step, program.terminals)
        for at in range(count):
            labels, tags = batch.labels[at], batch.tags[at]
            place = _place(states, labels, tags)
            if table[place] == 0:
                states.labels[rows], states.tags[rows], states.mass[rows] = labels, tags, 0.0
                table[place] = rows
                rows += 1
            target[batch.waiting[at]] = table[place]
    return states, rows


@kernel
def spread(program: Program, index: int, states: States, located: int) -> tuple[float, float]:
    """Move the probability to its targets, and return the new success and failure."""
    step = step_at(program, index)
    mass, moving, target = states.mass, states.moving, states.target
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
    labels, tags, mass = states.labels, states.tags, states.mass
    kept = as_int(FIRST)
    for row in range(Word(FIRST), Word(rows)):
        labels[kept], tags[kept], mass[kept] = labels[row], tags[row], mass[row]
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
def _place(states: States, labels: Word, tags: int) -> Word:
    """Where a state is in the table, or else the empty place where it belongs."""
    place = _first_place(states.table, labels, tags)
    row = states.table[place]
    while row and (states.labels[row] != labels or states.tags[row] != tags):
        place = _next_place(states.table, place)
        row = states.table[place]
    return place


@lean
def _first_place(table: NDArray[np.uint32], labels: Word, tags: int) -> Word:
    mixed = (labels ^ Word(tags) * Word(0xC2B2AE3D27D4EB4F)) * Word(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> Word(32)) * Word(0x9E3779B97F4A7C15)
    return mixed >> Word(32) & Word(len(table) - 1)


@lean
def _next_place(table: NDArray[np.uint32], place: Word) -> Word:
    return place + Word(1) & Word(len(table) - 1)


@inner
def _new_batch() -> _Batch:
    words = np.empty((5, _BATCH), np.uint64)
    return _Batch(words[0], words[1].view(np.int64), words[2], words[3], words[4])


@inner
def _allocate(rows: int) -> States:
    size = _SMALLEST
    while size < rows:
        size *= 2
    labels, tags = np.empty(size, np.uint64), np.empty(size, np.int64)
    target, table = np.empty(size, np.uint32), np.empty(_PLACES_PER_ROW * size, np.uint32)
    return States(labels, tags, np.empty(size), np.empty(size), target, table)


@inner
def _moved(states: States, rows: int, room: int) -> States:
    moved = _allocate(room)
    for row in range(Word(FIRST), Word(rows)):
        moved.labels[row], moved.tags[row] = states.labels[row], states.tags[row]
        moved.mass[row], moved.target[row] = states.mass[row], states.target[row]
    _index(moved, rows)
    return moved


@lean
def _index(states: States, rows: int) -> None:
    table = states.table
    for place in range(len(table)):
        table[place] = 0
    for row in range(Word(FIRST), Word(rows)):
        table[_place(states, states.labels[row], states.tags[row])] = row
