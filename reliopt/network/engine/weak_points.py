"""Single points of failure: the links, nodes and groups whose loss alone parts the terminals.

One depth-first search finds the bridges and cut nodes. With one-way links, and for groups, each
that a search tree relies on is taken away in turn. A terminal counts if its loss parts the others.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Ints, as_int
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.graph import Adjacency, Graph, adjacency, count_true, filled, first_true
from reliopt.network.engine.groups import Groups

KINDS = ("link", "node", "group")
LINK, NODE, GROUP = range(3)
NO_ROOT = -1


class Arcs(NamedTuple):
    """Which links work only from their first end to their second, and where paths begin."""

    one_way: Flags
    root: int
    """The terminal that must reach the others; NO_ROOT if no link is one-way."""


class _Search(NamedTuple):
    links: Adjacency
    lost: Flags
    arrival: Ints
    """The link by which each node was reached."""
    queue: Ints


_UNREACHED, _START = -1, -2


@kernel
def weak_points(graph: Graph, arcs: Arcs, groups: Groups, wanted: Flags, most: int) -> Ints:
    """Up to `most` rows of a kind and a number, for the kinds that are `wanted`.

    If the terminals are apart as it is, the only row is (-1, -1).
    """
    size, count = len(graph.terminal), 0
    lost = np.zeros(len(graph.up), np.bool_)
    search = _Search(adjacency(graph), lost, np.empty(size, np.int64), np.empty(size, np.int64))
    found = np.full((2 * size + len(groups.down) + 1, 2), -1)
    if not _reaches_all(graph, arcs, search, as_int(-1)):
        return found[:1]
    needed, passed = np.zeros(len(lost), np.bool_), np.zeros(size, np.bool_)
    for terminal in range(size):
        node = terminal
        while graph.terminal[terminal] and search.arrival[node] >= 0:
            link = search.arrival[node]
            if needed[link]:
                break
            needed[link], node = True, graph.ends[link, 0] + graph.ends[link, 1] - node
            passed[node] = True
    two_way = arcs.root == NO_ROOT
    links, nodes = _bridges_and_cut_nodes(graph, search.links) if two_way else (needed, passed)
    for link in range(len(lost)):
        if wanted[LINK] and links[link] and count < most:
            lost[link] = True
            if two_way or not _reaches_all(graph, arcs, search, as_int(-1)):
                found[count, 0], found[count, 1], count = LINK, link, count + 1
            lost[link] = False
    for node in range(size):
        suspect = wanted[NODE] and nodes[node] and node != arcs.root and count < most
        if suspect and (two_way or not _reaches_all(graph, arcs, search, as_int(node))):
            found[count, 0], found[count, 1], count = NODE, node, count + 1
    for group in range(len(groups.down) if wanted[GROUP] else 0):
        suspect = False
        for at in range(groups.start[group], groups.start[group + 1]):
            lost[groups.link[at]], suspect = True, suspect or needed[groups.link[at]]
        if suspect and count < most and not _reaches_all(graph, arcs, search, as_int(-1)):
            found[count, 0], found[count, 1], count = GROUP, group, count + 1
        for at in range(groups.start[group], groups.start[group + 1]):
            lost[groups.link[at]] = False
    return found[:count]


@inner
def _bridges_and_cut_nodes(graph: Graph, links: Adjacency) -> tuple[Flags, Flags]:
    """The links and nodes that part connected terminals, by Tarjan's low points in linear time."""
    size, root = len(graph.terminal), first_true(graph.terminal)
    terminals = count_true(graph.terminal)
    is_bridge, is_cut = np.zeros(len(graph.up), np.bool_), np.zeros(size, np.bool_)
    depth, low, arrival = filled(size, -1), filled(size, 0), filled(size, -1)
    tried, terminals_below = filled(size, 0), filled(size, 0)
    node, depth[root] = root, 0
    while True:
        at = links.start[node] + tried[node]
        if at < links.start[node + 1]:
            link, other = links.link[at], links.node[at]
            tried[node] += 1
            if graph.up[link] == 0 or link == arrival[node]:
                continue
            if depth[other] < 0:
                depth[other] = low[other] = depth[node] + 1
                arrival[other], node = link, other
            else:
                low[node] = min(low[node], depth[other])
        elif node == root:
            return is_bridge, is_cut
        else:
            link = arrival[node]
            parent = graph.ends[link, 0] + graph.ends[link, 1] - node
            below = terminals_below[node] + graph.terminal[node]
            elsewhere = terminals - below - graph.terminal[parent]
            is_bridge[link] = below > 0 and low[node] > depth[parent]
            is_cut[parent] |= below > 0 and elsewhere > 0 and low[node] >= depth[parent]
            low[parent] = min(low[parent], low[node])
            terminals_below[parent] += below
            node = parent


@lean
def _reaches_all(graph: Graph, arcs: Arcs, search: _Search, lost_node: int) -> bool:
    """Whether the first terminal reaches the others, without the lost links and the lost node."""
    links, arrival, queue = search.links, search.arrival, search.queue
    source = arcs.root if arcs.root != NO_ROOT else first_true(graph.terminal)
    missing = count_true(graph.terminal) - 1
    if lost_node >= 0 and graph.terminal[lost_node]:
        missing -= 1
    while missing > 0 and (source == lost_node or not graph.terminal[source]):
        source += 1
    for node in range(len(arrival)):
        arrival[node] = _UNREACHED
    arrival[source], queue[0], head, tail = _START, source, 0, 1
    while head < tail and missing > 0:
        node, head = queue[head], head + 1
        for at in range(links.start[node], links.start[node + 1]):
            link, other = links.link[at], links.node[at]
            usable = graph.up[link] > 0 and not search.lost[link] and other != lost_node
            forward = not arcs.one_way[link] or graph.ends[link, 0] == node
            if usable and forward and arrival[other] == _UNREACHED:
                arrival[other], queue[tail], tail = link, other, tail + 1
                missing -= graph.terminal[other]
    return missing <= 0
