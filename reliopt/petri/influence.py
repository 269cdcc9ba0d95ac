"""Which observations of a run each transition can affect, as far as the arcs show."""

from collections.abc import Iterable

import numpy as np

from reliopt._support.arrays import Flags, Ints
from reliopt.petri.lists import unpack
from reliopt.petri.net import Net, Observations


class Influence:
    def __init__(self, net: Net, at: Observations) -> None:
        self._at = at
        self._changes = [  # a token that is taken and given back loses its turn in a queue
            [place for place, taken, given in arcs if taken != given or net.queues[place] >= 0]
            for arcs in unpack(net.effects)
        ]
        self._dependents = [[each for (each,) in row] for row in unpack(net.dependents)]
        self._watchers = [[each for (each,) in row] for row in unpack(net.watchers)]

    def reach(self, sources: Flags) -> Flags:
        """The observations that depend on when, or whether, these transitions fire."""
        pending: list[int] = np.flatnonzero(sources).tolist()
        transitions, places = set(pending), set[int]()
        while pending:
            for place in set(self._changes[pending.pop()]) - places:
                places.add(place)
                pending += set(self._dependents[place]) - transitions
                transitions.update(self._dependents[place])
        at, reached = self._at, np.zeros(self._at.size, bool)
        reached[at.token_times :][list(places)] = True
        reached[at.firings :][list(transitions)] = True
        conditions = [each for place in places for each in self._watchers[place]]
        for start in (at.condition_times, at.other_times, at.arrivals, at.reached):
            reached[start:][conditions] = True
        return reached


def components(net: Net, joined: Iterable[Iterable[int]]) -> Ints:
    """A label for each transition. Between two labels, the order of firing changes nothing.

    Transitions share a label if arcs connect them, or the sets of places in `joined` do.
    """
    count = len(net.rules)
    parent = list(range(count + len(net.tokens)))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    groups = [[count + place for place in places] for places in joined]
    for arcs in (net.tests, net.effects):
        groups += ([at, *(count + arc[0] for arc in row)] for at, row in enumerate(unpack(arcs)))
    for first, *others in groups:
        for other in others:
            parent[root(other)] = root(first)
    return np.array([root(each) for each in range(count)], np.int64)
