"""The recursion over node subsets, which suits small dense graphs (Buzacott, 1980).

A set S that holds node 0 is not connected exactly when the part around node 0 is a smaller set
T: T is connected, and every link from T to the rest of S has failed. Taking the sets in rising
order and adding each one's term to all its supersets costs 3^(n-1) multiplications, however many
links there are. The terms for the whole graph are its successes and failures.

A set is a bit mask over the nodes from 1 on. The graph is as `simplify` leaves it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Floats2D, Ints, as_int
from reliopt._support.kernels import kernel, lean
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.probability import Bounds, cumulative, failing_at_least

_MOST_NODES = 23
_WORK_PER_TERM = 0.15  # against one state of a sweep


class Recursion(NamedTuple):
    down: Floats2D
    """For each pair of nodes, the probability that no link joins them."""
    terminals: int
    split: Floats
    """For each set, the terms so far of the probability that it is not connected."""
    terms: Floats
    supersets: NDArray[np.uint32]
    members: Ints


class Position(NamedTuple):
    part: int
    success: float
    failure: float
    work: float


@kernel
def recursion_work(graph: Graph) -> float:
    size = len(graph.terminal)
    for down in graph.node_down:
        if down > 0:
            return math.inf
    if size > _MOST_NODES:
        return math.inf
    return float(_WORK_PER_TERM * (3.0 ** (size - 1) + size * size * 2.0 ** (size - 3)))


@kernel
def begin_recursion(graph: Graph) -> tuple[Recursion, Position]:
    size, terminals = len(graph.terminal), 0
    down, sets = np.empty((size, size)), 1 << size - 1
    for node in range(size):
        for other in range(size):
            down[node, other] = 1.0
        if node > 0 and graph.terminal[node]:
            terminals |= 1 << node - 1
    for link in range(len(graph.down)):
        one, other = graph.ends[link, 0], graph.ends[link, 1]
        down[one, other] = down[other, one] = graph.down[link]
    recursion = Recursion(
        down,
        terminals,
        np.zeros(sets),
        np.empty(sets),
        np.empty(sets, np.uint32),
        np.empty(size, np.int64),
    )
    return recursion, Position(0, 0.0, 0.0, 0.0)


@kernel
def advance_recursion(recursion: Recursion, at: Position, ceiling: float, limit: float) -> Position:
    """Take sets until the end, or until the failure or the work passes these limits."""
    part, success, failure, work = at
    while part < len(recursion.split) and failure <= ceiling and work <= limit:
        connected = 1.0 - recursion.split[part]
        if connected > 0:
            count = _add_terms(recursion, part, connected)
            work += _WORK_PER_TERM * count
            if part & recursion.terminals == recursion.terminals:
                success += recursion.terms[count - 1]
            else:
                failure += recursion.terms[count - 1]
        part += 1
    return Position(part, success, failure, work)


@lean
def _add_terms(recursion: Recursion, part: int, connected: float) -> int:
    """Add a set's term to each of its supersets, of which the last is the whole graph."""
    down, _, split, terms, supersets, members = recursion
    terms[0], supersets[0], count = connected, part, np.uint64(1)
    size = 0
    for node in range(1, len(down)):
        members[size] = node
        size += part >> node - 1 & 1
    for node in range(1, len(down)):
        bit = 1 << node - 1
        if part & bit:
            continue
        cut_off = down[node, 0]
        for member in range(size):
            cut_off *= down[node, members[member]]
        for index in range(count):
            term, superset = terms[index] * cut_off, np.uint32(supersets[index] | bit)
            terms[count + index], supersets[count + index] = term, superset
            split[superset] += term
        count += count
    return as_int(count)


@kernel
def recursion_bounds(recursion: Recursion, at: Position) -> Bounds:
    if at.part == len(recursion.split):
        return cumulative(at.success, at.failure, 0.0)
    return failing_at_least(at.failure)
