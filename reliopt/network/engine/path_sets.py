"""Whether a network can do a task, and a path set: elements that are enough for it if they work.

The elements are the links, and after them the nodes. Each is OPEN, UP or DOWN. A path set is made
of as few open elements as can quickly be found. They are set UP and put on the trail.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints, as_int
from reliopt._support.kernels import inner, lean
from reliopt.network.engine.graph import Adjacency, Graph, adjacency
from reliopt.network.engine.paths import Paths, heading, nearest, new_paths
from reliopt.network.engine.weak_points import NO_ROOT, Arcs

OPEN, UP, DOWN = range(3)
IMPOSSIBLE = -1

_NODE, _LINK, _PARENT, _COST = range(4)
_SURE_LENGTH = 1e-6
_ROUNDING = 1e-12  # of a demand, so that capacities of 0.1 and 0.7 meet one of 0.8


class Task(NamedTuple):
    """To carry `demand` between two terminals if that is above 0, else to keep to `hops`."""

    links: Adjacency
    up: Floats
    down: Floats
    terminals: Ints
    hops: int
    capacity: Floats
    demand: float
    passable: Flags
    """By `heading`: a one-way link is closed in the other direction."""
    sources: int
    """How many of the first terminals must each reach all those after it."""


class Scratch(NamedTuple):
    state: Ints
    trail: Ints
    paths: Paths
    goal: Flags
    flow: Floats
    """By `heading`."""
    labels: Annotated[NDArray[np.int32], 2]
    """Paths from one terminal, as a tree: the columns are _NODE, _LINK, _PARENT and _COST."""
    best_label: Ints


def new_task(graph: Graph, hops: int, capacity: Floats, demand: float, arcs: Arcs) -> Task:
    """With one-way links, only the root must reach the other terminals."""
    up = np.concatenate([graph.up, 1 - graph.node_down])
    down = np.concatenate([graph.down, graph.node_down])
    terminals, passable = np.flatnonzero(graph.terminal), np.ones(2 * len(graph.up), bool)
    sources = len(terminals) - 1
    if arcs.root != NO_ROOT:
        terminals, sources = np.append(arcs.root, terminals[terminals != arcs.root]), 1
        links = np.flatnonzero(arcs.one_way)
        passable[2 * links + (graph.ends[links, 1] > graph.ends[links, 0])] = False
    return Task(adjacency(graph), up, down, terminals, hops, capacity, demand, passable, sources)


def new_scratch(task: Task) -> Scratch:
    nodes = len(task.links.start) - 1
    links = len(task.up) - nodes
    return Scratch(
        np.select([task.up == 0, task.down == 0], [DOWN, UP], OPEN),
        np.empty(len(task.up), np.int64),
        new_paths(nodes, links),
        np.arange(nodes) == task.terminals[-1],
        np.empty(2 * links),
        np.empty((nodes * task.hops + 1, 4), np.int32),
        np.empty(nodes, np.int64),
    )


@inner
def find_path_set(task: Task, scratch: Scratch, depth: int) -> int:
    """Put a path set on the trail after `depth`, and return the new depth, or IMPOSSIBLE."""
    if task.demand > 0:
        return _carry(task, scratch, depth)
    return _keep_near(task, scratch, depth)


@lean
def reopen(scratch: Scratch, start: int, stop: int) -> None:
    for at in range(start, stop):
        scratch.state[scratch.trail[at]] = OPEN


@lean
def _rely_on(scratch: Scratch, element: int, depth: int) -> int:
    if scratch.state[element] != OPEN:
        return depth
    scratch.state[element], scratch.trail[depth] = UP, element
    return depth + 1


@inner
def _carry(task: Task, scratch: Scratch, depth: int) -> int:
    """Send the demand along augmenting paths. The path set is the links that then carry some."""
    paths, flow, source = scratch.paths, scratch.flow, task.terminals[0]
    for way in range(len(flow)):
        flow[way] = 0.0
        _set_length(task, scratch, way)
    missing = task.demand
    while missing > _ROUNDING * task.demand:
        sink = nearest(task.links, paths, source, scratch.goal)
        if sink < 0:
            return IMPOSSIBLE
        amount, node = missing, sink
        while node != source:
            way = heading(paths.link[node], paths.previous[node], node)
            amount, node = min(amount, _room(task, scratch, way)), paths.previous[node]
        node, missing = sink, missing - amount
        while node != source:
            way = heading(paths.link[node], paths.previous[node], node)
            flow[way] += amount
            flow[way ^ 1] = -flow[way]
            _set_length(task, scratch, way)
            _set_length(task, scratch, way ^ 1)
            node = paths.previous[node]
    for link in range(len(task.capacity)):
        if flow[2 * link] != 0:
            depth = _rely_on(scratch, link, depth)
    return depth


@lean
def _room(task: Task, scratch: Scratch, way: int) -> float:
    """How much more can go one way. Against a one-way link, that is only what it carries."""
    return float(task.capacity[way >> 1] * task.passable[way] - scratch.flow[way])


@lean
def _set_length(task: Task, scratch: Scratch, way: int) -> None:
    state, room = scratch.state[way >> 1], _room(task, scratch, way)
    closed = state == DOWN or room <= 1e-3 * _ROUNDING * task.demand
    scratch.paths.length[way] = math.inf if closed else 1.0 if state == OPEN else _SURE_LENGTH


@inner
def _keep_near(task: Task, scratch: Scratch, start: int) -> int:
    """The path set is a short enough path between each two terminals."""
    labels, first_node, depth = scratch.labels, len(task.capacity), start
    for index in range(task.sources):
        source = task.terminals[index]
        _label_paths(task, scratch, source)
        for target in task.terminals[index + 1 :]:
            label = scratch.best_label[target]
            if label < 0 or scratch.state[first_node + source] == DOWN:
                reopen(scratch, start, depth)
                return IMPOSSIBLE
            while label > 0:
                depth = _rely_on(scratch, first_node + labels[label, _NODE], depth)
                depth = _rely_on(scratch, as_int(labels[label, _LINK]), depth)
                label = as_int(labels[label, _PARENT])
        depth = _rely_on(scratch, first_node + source, depth)
    return depth


@lean
def _label_paths(task: Task, scratch: Scratch, source: int) -> None:
    """For each node, the path within the hops that has the fewest open elements."""
    links, state, labels, best = task.links, scratch.state, scratch.labels, scratch.best_label
    for node in range(len(best)):
        best[node] = -1
    labels[0, _NODE], labels[0, _COST], best[source] = source, 0, 0
    begin, end = 0, 1
    for _ in range(task.hops):
        count = end
        for label in range(begin, end):
            for at in range(
                links.start[labels[label, _NODE]], links.start[labels[label, _NODE] + 1]
            ):
                other, link = links.node[at], links.link[at]
                on_link, on_node = state[link], state[len(task.capacity) + other]
                cost = labels[label, _COST] + (on_link == OPEN) + (on_node == OPEN)
                way = heading(link, as_int(labels[label, _NODE]), other)
                if DOWN in (on_link, on_node) or not task.passable[way]:
                    continue
                if best[other] < 0 or cost < labels[best[other], _COST]:
                    if best[other] < end:  # a path of fewer hops may still be needed
                        best[other] = count
                        count += 1
                    new = best[other]
                    labels[new, _NODE], labels[new, _LINK] = other, link
                    labels[new, _PARENT], labels[new, _COST] = label, cost
        begin, end = end, count
