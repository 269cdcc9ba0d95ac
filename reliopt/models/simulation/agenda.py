"""What is due to fire: the clocks of timed transitions, and the immediate ones that are enabled."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints, by_reference
from reliopt._support.kernels import lean
from reliopt.models.simulation.clocks import Clocks, earliest, new_clocks
from reliopt.models.simulation.instants import end_of_instant


@by_reference
class Agenda(NamedTuple):
    """The event list of a run.

    `heap` orders the timed transitions by `due`, their earliest clock, and `ready` lists the
    enabled immediate ones. `slot` is a transition's position in `heap` or in `ready`.
    """

    clocks: Clocks
    due: Floats
    heap: Ints
    ready: Ints
    slot: Ints
    ready_count: Ints


def new_agenda(transitions: int, timed: int, room: int) -> Agenda:
    """An empty agenda with `room` clocks for each transition, of which `timed` have delays."""
    ready, slot = np.zeros((2, transitions), np.int64)
    heap, count = np.zeros(timed, np.int64), np.zeros(1, np.int64)
    return Agenda(new_clocks(transitions, room), np.empty(transitions), heap, ready, slot, count)


@lean
def set_ready(agenda: Agenda, transition: int, enabled: bool) -> None:
    """Add an immediate transition to those that are ready, or remove it."""
    ready, slot, count = agenda.ready, agenda.slot, agenda.ready_count[0]
    if enabled and slot[transition] < 0:
        ready[count], slot[transition] = transition, count
        agenda.ready_count[0] = count + 1
    elif not enabled and slot[transition] >= 0:
        last = ready[count - 1]
        ready[slot[transition]], slot[last] = last, slot[transition]
        slot[transition] = -1
        agenda.ready_count[0] = count - 1


@lean
def reschedule(agenda: Agenda, transition: int) -> None:
    """Find a transition's earliest clock, and move it to its place in the heap.

    Times of one instant count as equal, so that rounding cannot change the heap's order.
    """
    heap, due, slot, time = (
        agenda.heap,
        agenda.due,
        agenda.slot,
        earliest(agenda.clocks, transition),
    )
    due[transition] = time
    at, latest = slot[transition], end_of_instant(time)
    while at > 0 and due[heap[(at - 1) >> 1]] > latest:
        heap[at] = heap[(at - 1) >> 1]
        slot[heap[at]] = at
        at = (at - 1) >> 1
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        child += child + 1 < len(heap) and end_of_instant(due[heap[child + 1]]) < due[heap[child]]
        if end_of_instant(due[heap[child]]) >= time:
            break
        heap[at] = heap[child]
        slot[heap[at]] = at
        at = child
    heap[at], slot[transition] = transition, at


@lean
def contenders(agenda: Agenda, now: float) -> int:
    """Put the timed transitions that are due now after the ready ones, and count them all."""
    heap, ready, latest = agenda.heap, agenda.ready, end_of_instant(now)
    done = count = agenda.ready_count[0]
    if len(heap) and agenda.due[heap[0]] <= latest:
        ready[count] = heap[0]
        count += 1
    while done < count:
        first = 2 * agenda.slot[ready[done]] + 1
        done += 1
        for child in range(first, min(first + 2, len(heap))):
            if agenda.due[heap[child]] <= latest:
                ready[count] = heap[child]
                count += 1
    return int(count)
