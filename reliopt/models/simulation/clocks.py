"""The clocks of timed events. An event may have many, such as one for each job in service.

Those that run are kept in the order in which they started. A few are simply looked through. Where
there may be many, one that is spent leaves a gap, and a tournament tree finds the earliest.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats3D, Ints, as_int, by_reference
from reliopt._support.kernels import lean
from reliopt.models.simulation.instants import add_times, end_of_instant

_FEW = 16


@by_reference
class Clocks(NamedTuple):
    """Each array has a row for each event."""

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
    """How many clocks are paused."""


def new_clocks(events: int, room: int) -> Clocks:
    """Stopped clocks, with `room` for each event. It must be a power of 2."""
    has_tree = room > _FEW
    slots = 2 * room if has_tree else room
    ends, running, waiting = np.zeros((3, events), np.int64)
    winners = np.zeros((events, 2 * slots if has_tree else 0), np.int32)
    times = np.empty((events, slots, 2))
    paused = np.empty((events, room, 2))
    return Clocks(times, ends, running, winners, paused, waiting)


@lean
def _enter(clocks: Clocks, event: int, slot: int, winner: int) -> None:
    """Tell the tree that a slot is in use (`winner` is 1 more) or a gap (0)."""
    winners, node = clocks.winners, slot + clocks.times.shape[1]
    while node:
        winners[event, node], rival = winner, winners[event, node ^ 1]
        if rival and not (
            winner and clocks.times[event, winner - 1, 0] <= clocks.times[event, rival - 1, 0]
        ):
            winner = rival
        node >>= 1


@lean
def add_clock(clocks: Clocks, event: int, time: float, residue: float) -> None:
    """Start a clock that ends at this time."""
    times, slots, end = clocks.times, clocks.times.shape[1], clocks.ends[event]
    if end == slots:  # close the gaps, which are at least half of the slots
        end = 0
        for slot in range(slots):
            if clocks.winners[event, slots + slot]:
                times[event, end, 0] = times[event, slot, 0]
                times[event, end, 1] = times[event, slot, 1]
                end += 1
        for slot in range(slots):
            _enter(clocks, event, slot, (slot + 1) * (slot < end))
    times[event, end, 0], times[event, end, 1] = time, residue
    if clocks.winners.shape[1]:
        _enter(clocks, event, end, end + 1)
    clocks.ends[event] = end + 1
    clocks.running[event] += 1


@lean
def stop_latest(clocks: Clocks, event: int) -> tuple[float, float]:
    """Take away the clock that started last, and return its time and residue."""
    slot = clocks.ends[event] - 1
    if clocks.winners.shape[1]:
        while not clocks.winners[event, clocks.times.shape[1] + slot]:
            slot -= 1
        _enter(clocks, event, slot, as_int(0))
    clocks.ends[event] = slot
    clocks.running[event] -= 1
    return clocks.times[event, slot, 0], clocks.times[event, slot, 1]


@lean
def pause_latest(clocks: Clocks, event: int, now: float, now_residue: float) -> None:
    """Stop the clock that started last, and keep the time that is left on it."""
    time, residue = stop_latest(clocks, event)
    left, left_residue = add_times(-now, residue - now_residue, time)
    top = clocks.waiting[event]
    clocks.paused[event, top, 0], clocks.paused[event, top, 1] = left, left_residue
    clocks.waiting[event] = top + 1


@lean
def take_paused(clocks: Clocks, event: int, now: float, now_residue: float) -> tuple[float, float]:
    """Take the clock that was paused last. Return its end and residue if it goes on from now."""
    top = clocks.waiting[event] - 1
    clocks.waiting[event] = top
    left, left_residue = clocks.paused[event, top, 0], clocks.paused[event, top, 1]
    return add_times(now, now_residue + left_residue, left)


@lean
def clear_clocks(clocks: Clocks, event: int) -> None:
    """Take away all the clocks of an event, running or paused."""
    while clocks.running[event]:
        stop_latest(clocks, event)
    clocks.ends[event] = clocks.waiting[event] = 0


@lean
def due_slot(clocks: Clocks, event: int, now: float) -> int:
    """The slot of the oldest clock that is due."""
    times, slots, latest, slot = clocks.times, clocks.times.shape[1], end_of_instant(now), 0
    if clocks.winners.shape[1]:
        node = 1
        while node < slots:
            left = clocks.winners[event, 2 * node]
            node = 2 * node + (not left or times[event, left - 1, 0] > latest)
        slot = node - slots
    while times[event, slot, 0] > latest:
        slot += 1
    return slot


@lean
def matching_slot(clocks: Clocks, event: int, slot: int, rival: int) -> int:
    """The slot of a rival's clock that has as many older ones as this clock of an event."""
    if not clocks.winners.shape[1]:
        return slot
    leaves, older = clocks.times.shape[1], 0
    for each in range(slot):
        older += clocks.winners[event, leaves + each] > 0
    found = -1
    while older >= 0:
        found += 1
        older -= clocks.winners[rival, leaves + found] > 0
    return found


@lean
def remove_clock(clocks: Clocks, event: int, slot: int) -> None:
    """Take away the clock in a slot."""
    times = clocks.times
    clocks.running[event] -= 1
    if clocks.winners.shape[1]:
        _enter(clocks, event, slot, as_int(0))
    else:
        clocks.ends[event] -= 1
        for later in range(slot, clocks.ends[event]):
            times[event, later, 0] = times[event, later + 1, 0]
            times[event, later, 1] = times[event, later + 1, 1]


@lean
def earliest(clocks: Clocks, event: int) -> float:
    """When the first of an event's clocks ends, or infinity if none runs."""
    time = math.inf
    if not clocks.winners.shape[1]:
        for slot in range(clocks.ends[event]):
            time = min(time, clocks.times[event, slot, 0])
    elif clocks.winners[event, 1]:
        time = clocks.times[event, clocks.winners[event, 1] - 1, 0]
    return time
