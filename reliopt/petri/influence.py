"""Which observations of a run each transition can affect, as far as arcs and guards show."""

from collections.abc import Iterable

import numpy as np

from reliopt._support.arrays import Flags, Ints
from reliopt.models.simulation.ragged import unpack
from reliopt.petri.net import Layout, Net


class Influence:
    """Follows the arcs from transitions to the observations that they can change."""

    def __init__(self, net: Net, layout: Layout) -> None:
        self._layout = layout
        self._changes = [  # a token that is taken and given back loses its turn in a queue
            [place for place, taken, given in arcs if taken != given or net.queues[place] >= 0]
            for arcs in unpack(net.effects)
        ]
        self._dependents = [[each for (each,) in row] for row in unpack(net.dependents)]
        self._conditions_of = [[each for (each,) in row] for row in unpack(net.conditions_of)]

    def affected_by(self, sources: Flags) -> Flags:
        """The observations that depend on when, or whether, these transitions fire."""
        pending: list[int] = np.flatnonzero(sources).tolist()
        transitions, places = set(pending), set[int]()
        while pending:
            for place in set(self._changes[pending.pop()]) - places:
                places.add(place)
                pending += set(self._dependents[place]) - transitions
                transitions.update(self._dependents[place])
        layout, reached = self._layout, np.zeros(self._layout.size, bool)
        reached[layout.token_times :][list(places)] = True
        reached[layout.firings :][list(transitions)] = True
        conditions = [each for place in places for each in self._conditions_of[place]]
        for start in (layout.condition_times, layout.other_times, layout.arrivals, layout.reached):
            reached[start:][conditions] = True
        return reached


def components(net: Net, joined: Iterable[Iterable[int]]) -> Ints:
    """Label each transition with its connected component of the net.

    Transitions share a label if arcs, guards or the sets of places in `joined` connect them.
    Between two components, the order of firing changes nothing.
    """
    count = len(net.rules)
    parent = list(range(count + len(net.tokens)))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    groups = [[count + place for place in places] for places in joined]
    for at, arcs in enumerate(unpack(net.effects)):
        groups.append([at, *(count + arc[0] for arc in arcs)])
    for place, readers in enumerate(unpack(net.dependents)):
        groups.append([count + place, *(each for (each,) in readers)])
    for first, *others in groups:
        for other in others:
            parent[root(other)] = root(first)
    return np.array([root(each) for each in range(count)], np.int64)
