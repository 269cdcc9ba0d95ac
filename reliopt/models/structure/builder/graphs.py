"""The diagram of a graph whose links must join a source to a sink, built link by link.

A state gives a label to each node with links still to come, and the same label to nodes that are
joined: 0 to the source, 1 to the sink, or else the least of their numbers.
"""

from collections.abc import Sequence

import networkx as nx

from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.pieces import PlainNodes, joined
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.logic import ALWAYS, HARMS, NEVER

_MOST_STATES = 200_000

State = tuple[tuple[int, int], ...] | int
"""Each node with its label; or NEVER once the two are joined, and ALWAYS once they cannot be."""


def graph_diagram(ends: Sequence[tuple[int, int]]) -> Diagram:
    """The diagram of node 0 being cut off from node 1. Event i is the failure of link i."""
    graph = nx.Graph(ends)
    rank = {node: at for at, node in enumerate(dict.fromkeys([*nx.bfs_tree(graph, 0), *graph]))}
    order = sorted(range(len(ends)), key=lambda link: sorted(rank[n] for n in ends[link])[::-1])
    last = {node: depth for depth, link in enumerate(order) for node in ends[link]}
    states: list[State] = [((0, 0), (1, 1))]
    levels, size = [], 0
    for depth, link in enumerate(order):
        numbers: dict[State, int] = {NEVER: NEVER, ALWAYS: ALWAYS}
        after = (_step(s, ends[link], up, last, depth) for s in states for up in (True, False))
        levels.append([numbers.setdefault(state, len(numbers)) for state in after])
        states, size = list(numbers)[2:], size + len(numbers)
        if size > _MOST_STATES:
            raise TooLarge
    nodes, edges = PlainNodes(), [NEVER, ALWAYS]
    for depth, targets in reversed(list(enumerate(levels))):
        pairs = zip(targets[::2], targets[1::2], strict=True)
        edges[2:] = [nodes.decision(depth, edges[up], edges[down]) for up, down in pairs]
    top, effects = len(ends) + 1, dict.fromkeys(range(1, len(ends) + 2), HARMS)
    piece = nodes.piece([link + 1 for link in order], edges[2])
    return joined(len(ends), {top: piece}, [(top, edges[2])], effects)[0]


def _step(state: State, ends: tuple[int, int], up: bool, last: dict[int, int], depth: int) -> State:
    """The state after the link at some depth. `last` has the depth of each node's last link."""
    assert not isinstance(state, int)
    labels = dict(state)
    low, high = sorted(labels.setdefault(node, node) for node in ends)
    if up and (low, high) == (0, 1):
        return NEVER
    names, kept = {0: 0, 1: 1}, []
    for node in sorted(node for node in labels if last[node] > depth):
        label = low if up and labels[node] == high else labels[node]
        kept.append((node, names.setdefault(label, node)))
    return tuple(kept) if {0, 1} <= {label for _, label in kept} else ALWAYS
