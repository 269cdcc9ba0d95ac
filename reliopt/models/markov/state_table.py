"""A hash table with linear probing, which numbers the states that an exploration finds.

The caller keeps a row and a hash for each state. A slot holds the number of a state, or -1.
"""

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Ints
from reliopt._support.draws import scrambled
from reliopt._support.kernels import kernel, lean

Slots = NDArray[np.int32]


def new_slots(hashes: Ints, capacity: int, first: int = 0) -> Slots:
    """A table with room for `capacity` states, which holds those of `hashes` from `first` on."""
    slots = np.full(1 << (2 * capacity).bit_length(), -1, np.int32)
    _insert_all(hashes, first, slots)
    return slots


@kernel
def _insert_all(hashes: Ints, first: int, slots: Slots) -> None:
    for state in range(first, len(hashes)):
        slot = scrambled(hashes[state]) & (len(slots) - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = state


@lean
def find_or_insert(rows: np.ndarray, hashes: Ints, slots: Slots, new: int) -> int:
    """The number of the known state that equals row `new`; else insert it, and return `new`."""
    slot = scrambled(hashes[new]) & (len(slots) - 1)
    while slots[slot] >= 0:
        known = slots[slot]
        if hashes[known] == hashes[new]:
            differences = 0
            for column in range(rows.shape[1]):
                differences += rows[known, column] != rows[new, column]
            if not differences:
                return int(known)
        slot = (slot + 1) & (len(slots) - 1)
    slots[slot] = new
    return int(new)
