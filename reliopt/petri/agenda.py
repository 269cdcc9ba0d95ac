"""What is due to fire: the clocks of timed transitions, and the immediate ones that are enabled."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import lean
from reliopt.petri.instants import end_of_instant


class Agenda(NamedTuple):
    """The event list of a run.

    A timed transition has a row of `clocks` in the order that they started. The first `running` are
    times of firing, and the others, up to `held`, are the time left on paused clocks. `heap` orders
    the timed transitions by `due`, their earliest clock, and `ready` lists the enabled immediate
    ones. `slot` is a transition's position in `heap` or in `ready`.
    """

    clocks: Floats
    residues: Floats
    """What rounding left out of each clock."""
    running: Ints
    held: Ints
    due: Floats
    heap: Ints
    ready: Ints
    slot: Ints
    ready_count: Ints


def new_agenda(transitions: int, timed: int, room: int) -> Agenda:
    """An empty agenda with `room` clocks for each transition, of which `timed` have delays."""
    running, held, ready, slot = np.zeros((4, transitions), np.int64)
    heap, count = np.zeros(timed, np.int64), np.zeros(1, np.int64)
    clocks, residues = np.empty((2, transitions, room))
    return Agenda(clocks, residues, running, held, np.empty(transitions), heap, ready, slot, count)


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
def spend_clock(agenda: Agenda, transition: int, now: float) -> float:
    """Take away the oldest clock that is due, and return by how much it is after `now`.

    `reschedule` must follow.
    """
    clocks, residues, at = agenda.clocks, agenda.residues, 0
    while clocks[transition, at] > end_of_instant(now):
        at += 1
    residue: float = clocks[transition, at] - now + residues[transition, at]
    agenda.running[transition] -= 1
    agenda.held[transition] -= 1
    for later in range(at, agenda.held[transition]):
        clocks[transition, later] = clocks[transition, later + 1]
        residues[transition, later] = residues[transition, later + 1]
    return residue


@lean
def reschedule(agenda: Agenda, transition: int) -> None:
    """Find a transition's earliest clock, and move it to its place in the heap.

    Times of one instant count as equal, so that rounding cannot change the heap's order.
    """
    heap, due, slot, time = agenda.heap, agenda.due, agenda.slot, math.inf
    for at in range(agenda.running[transition]):
        time = min(time, agenda.clocks[transition, at])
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
