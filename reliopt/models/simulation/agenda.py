"""The event list of a discrete-event simulation. Events are known by their numbers.

A timed event is due when its earliest clock ends, and an immediate one as soon as it is ready. A
run begins with `clear_agenda` and an `enlist` for each timed event. After a change to the clocks
of an event, `reschedule` puts it in its place.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints, by_reference
from reliopt._support.kernels import lean
from reliopt.models.simulation.clocks import Clocks, clear_clocks, earliest, new_clocks
from reliopt.models.simulation.instants import end_of_instant


@by_reference
class Agenda(NamedTuple):
    """The event list of a run.

    `heap` orders the timed events by `due`, their earliest clock, and `ready` lists the
    enabled immediate ones. `slot` is an event's position in `heap` or in `ready`.
    """

    clocks: Clocks
    due: Floats
    heap: Ints
    ready: Ints
    slot: Ints
    ready_count: Ints


def new_agenda(events: int, timed: int, room: int) -> Agenda:
    """An empty agenda with `room` clocks for each event, of which `timed` have delays."""
    ready, slot = np.zeros((2, events), np.int64)
    heap = np.zeros(timed, np.int64)
    count = np.zeros(1, np.int64)
    return Agenda(new_clocks(events, room), np.empty(events), heap, ready, slot, count)


@lean
def clear_agenda(agenda: Agenda) -> None:
    """Stop every clock, and leave no event ready or in the heap."""
    agenda.ready_count[0] = 0
    for event in range(len(agenda.due)):
        clear_clocks(agenda.clocks, event)
        agenda.due[event] = math.inf
        agenda.slot[event] = -1


@lean
def enlist(agenda: Agenda, event: int, position: int) -> None:
    """Give a timed event its first position in the heap, before any clock has started."""
    agenda.heap[position] = event
    agenda.slot[event] = position


@lean
def next_due(agenda: Agenda) -> float:
    """When the first timed event is due, or infinity if no clock runs."""
    return agenda.due[agenda.heap[0]] if len(agenda.heap) else math.inf


@lean
def set_ready(agenda: Agenda, event: int, enabled: bool) -> None:
    """Add an immediate event to those that are ready, or remove it."""
    ready, slot, count = agenda.ready, agenda.slot, agenda.ready_count[0]
    if enabled and slot[event] < 0:
        ready[count], slot[event] = event, count
        agenda.ready_count[0] = count + 1
    elif not enabled and slot[event] >= 0:
        last = ready[count - 1]
        ready[slot[event]], slot[last] = last, slot[event]
        slot[event] = -1
        agenda.ready_count[0] = count - 1


@lean
def reschedule(agenda: Agenda, event: int) -> None:
    """Find an event's earliest clock, and move it to its place in the heap.

    Times of one instant count as equal, so that rounding cannot change the heap's order.
    """
    heap, due, slot = agenda.heap, agenda.due, agenda.slot
    time = earliest(agenda.clocks, event)
    due[event] = time
    at, latest = slot[event], end_of_instant(time)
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
    heap[at], slot[event] = event, at


@lean
def contenders(agenda: Agenda, now: float) -> int:
    """Put the timed events that are due now after the ready ones, and count them all."""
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
