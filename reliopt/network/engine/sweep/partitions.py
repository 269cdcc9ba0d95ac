"""The state of a sweep in two 64-bit words, and what each step does to it.

`labels` has four bits a slot: the lowest slot of its block, which is the block's leader. Each
partition therefore has one spelling, and a free slot is a block by itself. `tags` has a bit for
each leader whose block holds a terminal, above those a bit for each failed node, then the number of
terminals so far, and at the top a bit for each failed group.
All slots are relabelled at once, with no loop.
"""

import numpy as np

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner
from reliopt.network.engine.sweep.program import (
    ANY,
    BREAK,
    FORGET,
    JOIN,
    MOST_MARKS,
    RELEASE,
    SLOTS,
    STRIKE,
    Step,
)

Word = np.uint64

FAILURE, SUCCESS, UNDECIDED = range(3)
ALL_APART = Word(0xFEDCBA9876543210)

_LOW_BITS = Word(0x1111111111111111)
_POSITIONS = Word(0x0123456789ABCDEF)
_MARKS = (1 << SLOTS) - 1
_COUNT_SHIFT = 2 * SLOTS


@inner
def successor(labels: Word, tags: int, step: Step, terminals: int) -> tuple[int, Word, int]:
    """The outcome of a step's move, and the state after it if that is UNDECIDED."""
    slot = step.slot
    if step.guard != 0 and (tags & abs(step.guard) != 0) == (step.guard > 0):
        return UNDECIDED, labels, tags
    if step.action == RELEASE:
        return _release(labels, tags & ~(1 << SLOTS + slot), slot, terminals)
    if step.action == BREAK:
        return UNDECIDED, labels, tags | 1 << SLOTS + slot
    if step.action == STRIKE:
        return UNDECIDED, labels, tags | 1 << slot
    if step.action == FORGET:
        return UNDECIDED, labels, tags & ~(1 << slot)
    if step.action == JOIN:
        if tags >> SLOTS & (1 << slot | 1 << step.other) == 0:
            labels, tags = _join(labels, tags, slot, step.other)
    elif step.other in (ANY, tags >> _COUNT_SHIFT & MOST_MARKS):
        tags = (tags | 1 << _leader(labels, slot)) + (1 << _COUNT_SHIFT)
    marks = tags & _MARKS
    if (
        terminals > 0
        and tags >> _COUNT_SHIFT & MOST_MARKS == terminals
        and marks & (marks - 1) == 0
    ):
        return SUCCESS, labels, tags
    return UNDECIDED, labels, tags


@inner
def _join(labels: Word, tags: int, slot: int, other: int) -> tuple[Word, int]:
    first, second = _leader(labels, slot), _leader(labels, other)
    kept, gone = min(first, second), max(first, second)
    return labels ^ _members(labels, gone) * Word(kept ^ gone), _move_mark(tags, gone, kept)


@inner
def _release(labels: Word, tags: int, slot: int, terminals: int) -> tuple[int, Word, int]:
    leader, own = _leader(labels, slot), Word(1) << Word(4 * slot)
    if leader != slot:
        return UNDECIDED, labels ^ own * Word(leader ^ slot), tags
    others = _members(labels, slot) ^ own
    if others == Word(0):  # the block is closed for good
        return FAILURE if terminals == 0 or tags >> slot & 1 else UNDECIDED, labels, tags
    heir = as_int((others & (~others + Word(1))) * _POSITIONS >> Word(60))
    return UNDECIDED, labels ^ others * Word(slot ^ heir), _move_mark(tags, slot, heir)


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
