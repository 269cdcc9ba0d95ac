"""An event list as a tournament tree, for a model in which each event has one time.

Each node holds the first of the events below it. Of those that are due at one instant, the one with
the lowest number is first. A change climbs from its leaf to the root without a branch to predict,
which makes it quicker than the heap of an `Agenda`.
"""

import math
from typing import Annotated

import numpy as np

from reliopt._support.arrays import as_int
from reliopt._support.kernels import lean
from reliopt.models.simulation.instants import end_of_instant

_ENTRY = np.dtype((np.record, [("time", float), ("event", np.int64)]))
_ROOT = 1

Tournament = Annotated[np.ndarray, _ENTRY]
"""The children of the node n are 2n and 2n + 1. The second half of the nodes are the leaves."""


def new_tournament(events: int) -> Tournament:
    """A tree for so many events. Call `clear_tournament` before using it."""
    leaves = 1 << max(events - 1, 0).bit_length()
    return np.zeros(2 * leaves, _ENTRY)


@lean
def clear_tournament(tree: Tournament) -> None:
    """Leave no event due."""
    for node in range(len(tree)):
        tree[node].time = math.inf


@lean
def first_time(tree: Tournament) -> float:
    """When the first event is due, or infinity if none is."""
    return float(tree[_ROOT].time)


@lean
def first_event(tree: Tournament) -> int:
    """The event that is due first, if any is."""
    return as_int(tree[_ROOT].event)


@lean
def set_due(tree: Tournament, event: int, time: float) -> None:
    """Make an event due at a time, which may be infinite."""
    one = np.uint64(1)  # an unsigned index needs no test of its sign
    node = np.uint64(len(tree) // 2 + event)
    while node > one:
        tree[node].time = time
        tree[node].event = event
        rival = tree[node ^ one]
        is_earlier = end_of_instant(rival.time) < time
        wins_a_tie = (rival.time <= end_of_instant(time)) & (rival.event < event)
        event += (rival.event - event) * (is_earlier | wins_a_tie)
        time = min(time, rival.time)
        node >>= one
    tree[_ROOT].time = time
    tree[_ROOT].event = event
