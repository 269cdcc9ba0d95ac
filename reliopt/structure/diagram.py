"""A structure as a decision diagram, which settles one subsystem at each level.

The nodes of a level are the states that the subsystems so far can leave. Node 0 is a system
that has failed, and node 1 one that is sure to work, so the probabilities that reach those two are
cumulative bounds.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import networkx as nx
import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.underflow import kept_possible
from reliopt.core.errors import InputError
from reliopt.structure.reading import Structure

FAILED, WORKS = 0, 1

_MOST_NODES = 200_000

Step = Callable[[Any, int, bool], Hashable]
"""From a state, a level and whether its subsystem works, to a state, FAILED or WORKS."""


class Level:
    """One level of the diagram, at which one subsystem works or fails."""

    def __init__(self, subsystem: int, works: list[int], fails: list[int]) -> None:
        self.subsystem = subsystem
        self.works, self.fails = np.array(works), np.array(fails)
        """The node of the next level that each node leads to."""
        targets = np.array(works + fails)
        self._order = np.argsort(targets, kind="stable")
        self._starts = np.flatnonzero(np.diff(targets[self._order], prepend=-1))

    def advance(self, masses: Floats, up: Floats, down: Floats) -> Floats:
        """The probability at each node of the next level, from that at each node of this one.

        `masses` has a row for each node, and a column for each design.
        """
        flows, reached = np.vstack([masses * up, masses * down]), masses > 0
        flows = kept_possible(flows, np.vstack([reached & (up > 0), reached & (down > 0)]))
        after: Floats = np.add.reduceat(flows[self._order], self._starts)
        return after


def initial_masses(count: int) -> Floats:
    """The probabilities before the first level, for `count` designs: all at the root, node 2."""
    return np.repeat([[0.0], [0.0], [1.0]], count, axis=1)


def build_diagram(structure: Structure, count: int) -> list[Level]:
    """The levels of the diagram of a structure that has `count` subsystems."""
    if structure.ends:
        order, start, step = _graph(structure.ends)
    else:
        order, start, step = _cuts(structure.cut_sets, count)
    levels, states, size = [], [start], 0
    for depth, subsystem in enumerate(order):
        numbers: dict[Hashable, int] = {FAILED: FAILED, WORKS: WORKS}
        works, fails = (
            [FAILED, WORKS]
            + [numbers.setdefault(step(each, depth, up), len(numbers)) for each in states]
            for up in (True, False)
        )
        levels.append(Level(subsystem, works, fails))
        states, size = list(numbers)[2:], size + len(numbers)
        if size > _MOST_NODES:
            cause = "it is too meshed to evaluate; for a network of links, use the kind network"
            raise InputError(cause, key="structure")
    return levels


def _cuts(cut_sets: Sequence[Sequence[int]], count: int) -> tuple[list[int], Hashable, Step]:
    """The order of the subsystems, the first state and the step, for cut sets.

    A state is what remains of the cut sets that have begun to fail.
    """
    graph = nx.empty_graph(count)
    for cut in cut_sets:
        graph.add_edges_from((one, other) for one in cut for other in cut if one < other)
    order = list(nx.utils.cuthill_mckee_ordering(graph))
    depth_of = {part: depth for depth, part in enumerate(order)}
    beginning: list[list[frozenset[int]]] = [[] for _ in order]
    for depths in (frozenset(depth_of[part] for part in cut) for cut in cut_sets):
        beginning[min(depths)].append(depths)
    last = max(depth for depth, cuts in enumerate(beginning) if cuts)

    def step(begun: frozenset[frozenset[int]], depth: int, up: bool) -> Hashable:
        left = {cut - {depth} for cut in [*begun, *beginning[depth]] if not (up and depth in cut)}
        if frozenset() in left:
            return FAILED
        minimal = frozenset(cut for cut in left if not any(other < cut for other in left))
        return minimal if minimal or depth < last else WORKS

    return order, frozenset(), step


def _graph(ends: Sequence[tuple[int, int]]) -> tuple[list[int], Hashable, Step]:
    """The order of the links, the first state and the step, for a graph.

    A state gives a label to each node with links still to come, and the same label to nodes that
    are joined: 0 to the source, 1 to the sink, or else the least of their numbers.
    """
    graph = nx.Graph(ends)
    rank = {node: at for at, node in enumerate(dict.fromkeys([*nx.bfs_tree(graph, 0), *graph]))}
    order = sorted(range(len(ends)), key=lambda link: sorted(rank[n] for n in ends[link])[::-1])
    last = {node: depth for depth, link in enumerate(order) for node in ends[link]}

    def step(joined: tuple[tuple[int, int], ...], depth: int, up: bool) -> Hashable:
        labels = dict(joined)
        low, high = sorted(labels.setdefault(node, node) for node in ends[order[depth]])
        if up and (low, high) == (0, 1):
            return WORKS
        names, kept = {0: 0, 1: 1}, []
        for node in sorted(node for node in labels if last[node] > depth):
            label = low if up and labels[node] == high else labels[node]
            kept.append((node, names.setdefault(label, node)))
        return tuple(kept) if {0, 1} <= {label for _, label in kept} else FAILED

    return order, ((0, 0), (1, 1)), step
