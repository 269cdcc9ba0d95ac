"""The clocks of the timed transitions.

Those that run are kept in the order in which they started. A few are simply looked through. Where
there may be many, one that is spent leaves a gap, and a tournament tree finds the earliest.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats3D, Ints, by_reference
from reliopt._support.kernels import lean
from reliopt.models.simulation.instants import end_of_instant

_FEW = 16


@by_reference
class Clocks(NamedTuple):
    """Each array has a row for each transition."""

    times: Floats3D
    """When each clock ends, and what rounding left out of that."""
    ends: Ints
    """How many slots are in use, gaps included."""
    running: Ints
    winners: Annotated[NDArray[np.int32], 2]
    """For each node of the tree, 1 more than the slot of the earliest clock below it; 0 if none."""
    paused: Floats3D
    """A stack of the times that are left on paused clocks, each with its residue."""
    waiting: Ints


def new_clocks(transitions: int, room: int) -> Clocks:
    """Room for so many clocks of each transition, which is a power of 2."""
    slots, (ends, running, waiting) = (
        room * (1 + (room > _FEW)),
        np.zeros((3, transitions), np.int64),
    )
    winners = np.zeros((transitions, 2 * slots * (room > _FEW)), np.int32)
    times, paused = np.empty((transitions, slots, 2)), np.empty((transitions, room, 2))
    return Clocks(times, ends, running, winners, paused, waiting)


@lean
def _enter(clocks: Clocks, transition: int, slot: int, winner: int) -> None:
    """Tell the tree that a slot is in use (`winner` is 1 more) or a gap (0)."""
    winners, node = clocks.winners, slot + clocks.times.shape[1]
    while node:
        winners[transition, node], rival = winner, winners[transition, node ^ 1]
        if rival and not (
            winner
            and clocks.times[transition, winner - 1, 0] <= clocks.times[transition, rival - 1, 0]
        ):
            winner = rival
        node >>= 1


@lean
def add_clock(clocks: Clocks, transition: int, time: float, residue: float) -> None:
    times, slots, end = clocks.times, clocks.times.shape[1], clocks.ends[transition]
    if end == slots:  # close the gaps, which are at least half of the slots
        end = 0
        for slot in range(slots):
            if clocks.winners[transition, slots + slot]:
                times[transition, end, 0] = times[transition, slot, 0]
                times[transition, end, 1] = times[transition, slot, 1]
                end += 1
        for slot in range(slots):
            _enter(clocks, transition, slot, (slot + 1) * (slot < end))
    times[transition, end, 0], times[transition, end, 1] = time, residue
    if clocks.winners.shape[1]:
        _enter(clocks, transition, end, end + 1)
    clocks.ends[transition] = end + 1
    clocks.running[transition] += 1


@lean
def stop_latest(clocks: Clocks, transition: int) -> tuple[float, float]:
    """Take away the clock that started last, and return its time and residue."""
    slot = clocks.ends[transition] - 1
    if clocks.winners.shape[1]:
        while not clocks.winners[transition, clocks.times.shape[1] + slot]:
            slot -= 1
        _enter(clocks, transition, slot, 0 * slot)
    clocks.ends[transition] = slot
    clocks.running[transition] -= 1
    return clocks.times[transition, slot, 0], clocks.times[transition, slot, 1]


@lean
def due_slot(clocks: Clocks, transition: int, now: float) -> int:
    """The slot of the oldest clock that is due."""
    times, slots, latest, slot = clocks.times, clocks.times.shape[1], end_of_instant(now), 0
    if clocks.winners.shape[1]:
        node = 1
        while node < slots:
            left = clocks.winners[transition, 2 * node]
            node = 2 * node + (not left or times[transition, left - 1, 0] > latest)
        slot = node - slots
    while times[transition, slot, 0] > latest:
        slot += 1
    return slot


@lean
def matching_slot(clocks: Clocks, transition: int, slot: int, rival: int) -> int:
    """The slot of a rival's clock that has as many older ones as this clock of a transition."""
    if not clocks.winners.shape[1]:
        return slot
    leaves, older = clocks.times.shape[1], 0
    for each in range(slot):
        older += clocks.winners[transition, leaves + each] > 0
    found = -1
    while older >= 0:
        found += 1
        older -= clocks.winners[rival, leaves + found] > 0
    return found


@lean
def remove_clock(clocks: Clocks, transition: int, slot: int) -> None:
    """Take away the clock in a slot."""
    times = clocks.times
    clocks.running[transition] -= 1
    if clocks.winners.shape[1]:
        _enter(clocks, transition, slot, 0 * slot)
    else:
        clocks.ends[transition] -= 1
        for later in range(slot, clocks.ends[transition]):
            times[transition, later, 0] = times[transition, later + 1, 0]
            times[transition, later, 1] = times[transition, later + 1, 1]


@lean
def earliest(clocks: Clocks, transition: int) -> float:
    time = math.inf
    if not clocks.winners.shape[1]:
        for slot in range(clocks.ends[transition]):
            time = min(time, clocks.times[transition, slot, 0])
    elif clocks.winners[transition, 1]:
        time = clocks.times[transition, clocks.winners[transition, 1] - 1, 0]
    return time
