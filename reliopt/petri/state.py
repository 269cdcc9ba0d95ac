"""What the simulator keeps during a run, and what it records over all the runs of a design."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, by_reference
from reliopt.models.simulation.agenda import Agenda, new_agenda
from reliopt.models.simulation.conditions import SearchBuffers, new_search_buffers
from reliopt.petri.net import Layout, Net

FINISHED, PAUSED, OUT_OF_ROOM, ZERO_TIME_LOOP, TOO_LONG = range(5)

_COUNTS = ("key", "outcome", "firings", "at_this_instant", "work", "last", "unreached", "steps")
_STATUS = np.dtype(
    (np.record, [("now", float), ("residue", float), *((name, np.int64) for name in _COUNTS)])
)


@by_reference
class State(NamedTuple):
    """All that is needed to go on with a run that was paused."""

    marking: Ints
    arrived: Ints
    """How many tokens each queue has ever had."""
    token_arrivals: Floats2D
    """For each queue, a ring buffer of the times at which its latest tokens arrived."""
    drawn: Ints
    """How many delays each transition has drawn."""
    tied: Flags
    """Whether a transition was ever in a conflict that chance settled within its component."""
    holding: Floats2D
    """For each condition, the probability that it holds now, and that it does not."""
    changed: Floats2D
    """When each place, and then each condition, last changed, as a time and its residue. It is
    never before the warm-up ends."""
    observed: Floats
    """The observations of the run so far, in the order of `layout`."""
    layout: Layout
    agenda: Agenda
    search: SearchBuffers
    guard_search: SearchBuffers
    status: Annotated[np.ndarray, _STATUS]


def new_state(net: Net, layout: Layout, room: int) -> State:
    """A blank state for the runs of a net.

    `room`, a power of 2, is the most clocks of a transition and the most tokens in a queue.
    """
    places, transitions, conditions = len(net.tokens), len(net.rules), len(net.conditions.is_graph)
    return State(
        marking=np.zeros(places, np.int64),
        arrived=np.zeros(places, np.int64),
        token_arrivals=np.empty((net.queues.max(initial=-1) + 1, room)),
        drawn=np.zeros(transitions, np.int64),
        tied=np.zeros(transitions, bool),
        holding=np.zeros((conditions, 2)),
        changed=np.zeros((places + conditions, 2)),
        observed=np.zeros(layout.size),
        layout=layout,
        agenda=new_agenda(transitions, int((~net.rules["immediate"]).sum()), room),
        search=new_search_buffers(net.conditions),
        guard_search=new_search_buffers(net.guards),
        status=np.zeros(1, _STATUS),
    )


class Tally(NamedTuple):
    """Statistics of each observation over the runs so far."""

    first: Floats
    """Its value in the first run. `sums` and `squares` are of the differences from that."""
    sums: Floats
    squares: Floats
    least: Floats
    most: Floats


def new_tally(size: int) -> Tally:
    """A tally of no runs, for `size` observations."""
    first, sums, squares = np.zeros((3, size))
    return Tally(first, sums, squares, np.full(size, math.inf), np.full(size, -math.inf))
