"""An undirected multigraph as arrays, with nodes and links numbered from 0."""

from typing import NamedTuple

import numpy as np

from reliopt.core.arrays import Flags, Floats, Ints
from reliopt.core.kernels import kernel


class Graph(NamedTuple):
    ends: Ints
    """The two nodes of each link."""
    up: Floats
    down: Floats
    terminal: Flags
    node_down: Floats


class Adjacency(NamedTuple):
    """The links at node v, and the nodes they lead to, stand at start[v] to start[v + 1]."""

    start: Ints
    node: Ints
    link: Ints


@kernel
def adjacency(graph: Graph) -> Adjacency:
    """The links at each node. Loops are left out."""
    ends, size = graph.ends, len(graph.terminal)
    start = np.zeros(size + 2, np.int64)
    for link in range(len(ends)):
        if ends[link, 0] != ends[link, 1]:
            start[ends[link, 0] + 2] += 1
            start[ends[link, 1] + 2] += 1
    for node in range(size):
        start[node + 2] += start[node + 1]
    nodes, links = np.empty(start[-1], np.int64), np.empty(start[-1], np.int64)
    for link in range(len(ends)):
        if ends[link, 0] != ends[link, 1]:
            for side in range(2):
                at = start[ends[link, side] + 1]
                start[ends[link, side] + 1] += 1
                nodes[at], links[at] = ends[link, 1 - side], link
    return Adjacency(start[:-1], nodes, links)


@kernel
def subgraph(graph: Graph, kept: Flags) -> Graph:
    """The same nodes, with only the links that are kept."""
    count = count_true(kept)
    ends, up, down = np.empty((count, 2), np.int64), np.empty(count), np.empty(count)
    at = 0
    for link in range(len(kept)):
        if kept[link]:
            ends[at, 0], ends[at, 1] = graph.ends[link, 0], graph.ends[link, 1]
            up[at], down[at] = graph.up[link], graph.down[link]
            at += 1
    return Graph(ends, up, down, graph.terminal, graph.node_down)


@kernel
def count_true(flags: Flags) -> int:
    count = 0
    for flag in flags:
        count += flag
    return count


@kernel
def first_true(flags: Flags) -> int:
    for index in range(len(flags)):
        if flags[index]:
            return index
    return -1


@kernel
def filled(size: int, value: int) -> Ints:
    array = np.empty(size, np.int64)
    for index in range(size):
        array[index] = value
    return array


@kernel
def singletons(size: int) -> Ints:
    """A union-find forest in which every node is alone."""
    leader = np.empty(size, np.int64)
    for node in range(size):
        leader[node] = node
    return leader


@kernel
def find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@kernel
def unite(leader: Ints, first: int, second: int) -> bool:
    """Join two nodes' sets under the lower leader; False if they were one set already."""
    first, second = find(leader, first), find(leader, second)
    leader[max(first, second)] = min(first, second)
    return first != second
