"""An undirected multigraph as arrays, with nodes and links numbered from 0."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints, Ints2D
from reliopt._support.kernels import inner, kernel, lean


class Graph(NamedTuple):
    ends: Ints2D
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
    """A graph's nodes, with only the links that are kept."""
    count = count_true(kept)
    ends, up, down = np.empty((count, 2), np.int64), np.empty(count), np.empty(count)
    at = 0
    for link in range(len(kept)):
        if kept[link]:
            ends[at, 0], ends[at, 1] = graph.ends[link, 0], graph.ends[link, 1]
            up[at], down[at] = graph.up[link], graph.down[link]
            at += 1
    return Graph(ends, up, down, graph.terminal, graph.node_down)


def with_only(graph: Graph, present: Flags) -> Graph:
    """The graph in which all other links have failed. Links keep their numbers."""
    return graph._replace(up=graph.up * present, down=np.where(present, graph.down, 1.0))


def extract(graph: Graph, links: Ints) -> tuple[Graph, Ints]:
    """The graph of some links and their ends, and the numbers that its nodes had."""
    nodes, ends = np.unique(graph.ends[links], return_inverse=True)
    own = graph.up[links], graph.down[links], graph.terminal[nodes], graph.node_down[nodes]
    return Graph(ends.reshape(-1, 2), *own), nodes


def with_links(
    graph: Graph, ends: Sequence[Ints], probability: Sequence[tuple[float, float]]
) -> Graph:
    up, down = np.transpose(probability)
    return graph._replace(
        ends=np.vstack([graph.ends, ends]),
        up=np.append(graph.up, up),
        down=np.append(graph.down, down),
    )


def merged(graph: Graph) -> Graph:
    """A graph's nodes, with one link between each two that any working link joins."""
    useful = np.flatnonzero((graph.up > 0) & (graph.ends[:, 0] != graph.ends[:, 1]))
    size, up, down = len(graph.terminal), graph.up[useful], graph.down[useful]
    sorted_ends = np.sort(graph.ends[useful])
    keys = sorted_ends[:, 0] * size + sorted_ends[:, 1]
    if len(set(keys.tolist())) == len(keys):
        order = keys.argsort()
        return graph._replace(ends=sorted_ends[order], up=up[order], down=down[order])
    pairs, group = np.unique(keys, return_inverse=True)
    with np.errstate(divide="ignore"):
        logs = np.bincount(group, np.log1p(-up), len(pairs))
    all_down = np.ones(len(pairs))
    np.multiply.at(all_down, group, down)
    ends = np.column_stack(np.divmod(pairs, size))
    return graph._replace(ends=ends, up=-np.expm1(logs), down=all_down)


@kernel
def parts_of(graph: Graph) -> Ints:
    """For each node, the lowest node that links which can work join it to."""
    leader = singletons(len(graph.terminal))
    for link in range(len(graph.up)):
        if graph.up[link] > 0:
            unite(leader, graph.ends[link, 0], graph.ends[link, 1])
    for node in range(len(leader)):
        leader[node] = find(leader, node)
    return leader


@lean
def count_true(flags: Flags) -> int:
    count = 0
    for flag in flags:
        count += flag
    return count


@lean
def first_true(flags: Flags) -> int:
    for index in range(len(flags)):
        if flags[index]:
            return index
    return -1


@inner
def filled(size: int, value: int) -> Ints:
    array = np.empty(size, np.int64)
    for index in range(size):
        array[index] = value
    return array


@inner
def singletons(size: int) -> Ints:
    """A union-find forest in which every node is alone."""
    leader = np.empty(size, np.int64)
    for node in range(size):
        leader[node] = node
    return leader


@lean
def find(leader: Ints, node: int) -> int:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


@lean
def unite(leader: Ints, first: int, second: int) -> bool:
    """Join two nodes' sets under the lower leader; False if they were one set already."""
    first, second = find(leader, first), find(leader, second)
    leader[max(first, second)] = min(first, second)
    return first != second
