"""The state of a sweep in two 64-bit words, and what each step does to it.

`labels` has four bits a slot: the lowest slot of its block, which is the block's leader. Each
partition therefore has one spelling, and a free slot is a block by itself. `tags` has a bit for
each leader whose block holds a terminal, above those a bit for each failed node, then the number of
terminals so far, and at the top a bit for each failed group.
All slots are relabelled at once, with no loop and no branch, so the processor's vector
instructions can move several states at a time.
"""

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Ints, as_int
from reliopt._support.kernels import inner, lean
from reliopt.network.engine.sweep.program import (
    ANY,
    BREAK,
    FORGET,
    JOIN,
    MARK,
    MOST_MARKS,
    RELEASE,
    SLOTS,
    Step,
)

Word = np.uint64
Words = NDArray[np.uint64]

FAILURE, SUCCESS = range(2)
ALL_APART = Word(0xFEDCBA9876543210)

_LOW_BITS = Word(0x1111111111111111)
_POSITIONS = Word(0x0123456789ABCDEF)
_MARKS = (1 << SLOTS) - 1
_COUNT_SHIFT = 2 * SLOTS


@inner
def is_blocked(tags: int, step: Step) -> bool:
    """Whether the step's guard keeps a state from moving."""
    return (step.guard != 0) & ((tags & abs(step.guard) != 0) == (step.guard > 0))


@lean
def move_all(labels: Words, tags: Ints, count: int, step: Step, terminals: int) -> None:
    """Apply a step's move to the first `count` states, in place and whatever its guard.

    A state that the move decides gets the negative tags `~FAILURE` or `~SUCCESS`.
    """
    slot, states = step.slot, range(Word(count))
    if step.action == RELEASE:
        for at in states:
            labels[at], tags[at] = _release(labels[at], tags[at], slot, terminals)
    elif step.action == JOIN:
        for at in states:
            labels[at], tags[at] = _join(labels[at], tags[at], slot, step.other)
    elif step.action == MARK:
        for at in states:
            if step.other == ANY or step.other == _marked(tags[at]):
                tags[at] = (tags[at] | 1 << _leader(labels[at], slot)) + (1 << _COUNT_SHIFT)
    else:
        bit = 1 << (SLOTS + slot if step.action == BREAK else slot)
        for at in states:
            tags[at] = tags[at] & ~bit if step.action == FORGET else tags[at] | bit
    if terminals > 0 and (step.action == JOIN or step.action == MARK):
        for at in states:
            marks = tags[at] & _MARKS
            connected = (_marked(tags[at]) == terminals) & (marks & (marks - 1) == 0)
            tags[at] = ~SUCCESS if connected else tags[at]


@inner
def _join(labels: Word, tags: int, slot: int, other: int) -> tuple[Word, int]:
    first, second = _leader(labels, slot), _leader(labels, other)
    both_work = tags >> SLOTS & (1 << slot | 1 << other) == 0
    kept = min(first, second)
    gone = max(first, second) if both_work else kept
    return labels ^ _members(labels, gone) * Word(kept ^ gone), _move_mark(tags, gone, kept)


@inner
def _release(labels: Word, tags: int, slot: int, terminals: int) -> tuple[Word, int]:
    """Take a slot out of its block. If it was the leader, the next lowest slot takes over."""
    leader, own = _leader(labels, slot), Word(1) << Word(4 * slot)
    followers = _members(labels, slot) & ~own
    lowest = as_int((followers & (~followers + Word(1))) * _POSITIONS >> Word(60))
    heir = lowest if followers else slot
    is_closed = (leader == slot) & (followers == Word(0))
    fails = is_closed & ((terminals == 0) | (tags >> slot & 1 == 1))
    labels ^= own * Word(leader ^ slot) ^ followers * Word(slot ^ heir)
    tags = _move_mark(tags & ~(1 << SLOTS + slot), slot, heir)
    return labels, ~FAILURE if fails else tags


@inner
def _marked(tags: int) -> int:
    """The number of terminals so far."""
    return tags >> _COUNT_SHIFT & MOST_MARKS


@inner
def _leader(labels: Word, slot: int) -> int:
    return as_int(labels >> Word(4 * slot) & Word(15))


@inner
def _members(labels: Word, leader: int) -> Word:
    """The lowest bit of each slot in a leader's block."""
    differs = labels ^ _LOW_BITS * Word(leader)
    differs |= differs >> Word(1)
    return ~(differs | differs >> Word(2)) & _LOW_BITS


@inner
def _move_mark(tags: int, source: int, target: int) -> int:
    return tags & ~(1 << source) | (tags >> source & 1) << target
