"""Finds where one node, or two, hold a graph together, by depth-first search (Tarjan, 1972).

The graph is as `simplify` leaves it: connected, and with a terminal for node 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Ints
from reliopt._support.kernels import kernel
from reliopt.network.engine.graph import Adjacency, Graph, adjacency, extract, filled


class _Tree(NamedTuple):
    """The subtree of node v is `order[place[v] : place[v] + size[v]]`."""

    order: Ints
    place: Ints
    parent: Ints
    size: Ints
    hanging: Flags
    """Whether a node's subtree is joined to the rest through its parent alone."""


class Side(NamedTuple):
    """Nodes whose only way to the rest of the graph is through two others, the gates."""

    nodes: Ints
    gates: Ints


@kernel
def _search(links: Adjacency, removed: int) -> _Tree:
    """The depth-first tree of the graph without one node; -1 removes none."""
    count = len(links.start) - 1
    order, place, parent = filled(count, -1), filled(count, -1), filled(count, -1)
    size, lowest, hanging = filled(count, 1), filled(count, 0), np.zeros(count, np.bool_)
    position, node, placed = links.start.copy(), 1 if removed == 0 else 0, 1
    order[0], place[node] = node, 0
    while node >= 0:
        if position[node] == links.start[node + 1]:
            child, node = node, parent[node]
            if node >= 0:
                size[node] += size[child]
                lowest[node] = min(lowest[node], lowest[child])
                hanging[child] = lowest[child] >= place[node]
            continue
        other = links.node[position[node]]
        position[node] += 1
        if place[other] >= 0:
            lowest[node] = min(lowest[node], place[other])
        elif other != removed:
            order[placed], place[other], lowest[other], parent[other] = other, placed, placed, node
            node, placed = other, placed + 1
    return _Tree(order[:placed], place, parent, size, hanging)


def blocks(graph: Graph) -> list[Graph] | None:
    """The parts between cut nodes, which must all work; None if there is no cut node.

    A cut node with terminals on both sides is a terminal of both. Its own failure counts once,
    in the block nearer to node 0.
    """
    tree = _search(adjacency(graph), -1)
    heads = np.flatnonzero(tree.hanging)
    if len(heads) == 1:
        return None
    before = np.concatenate([[0], np.cumsum(graph.terminal[tree.order])])
    heads = heads[before[tree.place[heads] + tree.size[heads]] > before[tree.place[heads]]]
    terminal = graph.terminal.copy()
    terminal[tree.parent[heads]] = True
    head_of = list(range(len(terminal)))
    for node in tree.order[1:][~tree.hanging[tree.order[1:]]].tolist():
        head_of[node] = head_of[tree.parent[node]]
    block_of = np.array(head_of)[tree.order[tree.place[graph.ends].max(axis=1)]]
    by_block = np.argsort(block_of, kind="stable")
    edges = np.searchsorted(block_of[by_block], [heads, heads + 1]).T
    found = []
    for head, (start, stop) in zip(heads, edges, strict=True):
        block, nodes = extract(graph._replace(terminal=terminal), by_block[start:stop])
        block.node_down[nodes == tree.parent[head]] = 0.0
        found.append(block)
    return found


def sides_at(graph: Graph, links: Adjacency, gate: int) -> Iterator[Side]:
    """The sides with this gate that one link could stand for. There must be no cut node.

    Those are the sides without terminals, and those whose gates are both terminals.
    """
    tree = _search(links, gate)
    for head in np.flatnonzero(tree.hanging & (tree.size < len(tree.order) - 1)):
        start, stop = tree.place[head], tree.place[head] + tree.size[head]
        gates = np.array([gate, tree.parent[head]])
        rest = np.concatenate([tree.order[:start], tree.order[stop:]])
        for nodes in sorted([tree.order[start:stop], rest[rest != gates[1]]], key=len):
            if graph.terminal[gates].all() or not graph.terminal[nodes].any():
                yield Side(nodes, gates)
                break
