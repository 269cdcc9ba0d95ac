"""The order in which a sweep takes the nodes, found by beam search.

The frontier is the nodes that have been placed and still have a neighbour that has not. A sweep
holds a state for each way to partition it, so its cost grows about fourfold with each node of
width. The beam keeps the partial orders with the narrowest frontier, then the fewest nodes next
to it, then the least work so far. A beam of one is a greedy search.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints, as_int
from reliopt._support.draws import scrambled
from reliopt._support.kernels import inner, lean
from reliopt.network.engine.graph import Adjacency, filled, singletons

# Partitions of a frontier by its width: between the Catalan numbers of a planar graph and the
# Bell numbers of a dense one. Beyond what a sweep can hold, only the ranking matters.
_STATES = np.array(
    [1, 1, 2, 5, 14, 45, 150, 520, 1900, 7000, 27e3, 11e4, 44e4, 18e5, 8e6, 35e6, 16e7]
    + [16e7 * 4.0**extra for extra in range(1, 240)]
)
_LARGEST_SEARCHED = 5000
_MOST_NEW_FRINGE = 12  # counted for one node, or a hub would be put off while the frontier grows
_FRINGE_WEIGHT = 0.4
_WORK_WEIGHT = 0.3


class Plan(NamedTuple):
    order: Ints
    work: float
    """The expected number of states, summed over the links."""


class _Beam(NamedTuple):
    """Partial orders of equal length, best first. Each is a shorter one with one more node."""

    score: Floats
    work: Floats
    parent: Ints
    node: Ints
    width: Ints
    fringe: Ints
    signature: Ints
    """A hash of the set of placed nodes: of two orders of one set, only the cheaper is kept."""


@inner
def plan_order(links: Adjacency, breadth: int) -> Plan:
    """A good order, from a beam of `breadth` partial orders. It takes breadth x nodes^2 steps."""
    size = len(links.start) - 1
    if size > _LARGEST_SEARCHED:
        return _priced(links, singletons(size))
    beam, longer = _new_beam(breadth), _new_beam(breadth)
    # The links that each node has to unplaced nodes: that count if placed, else -1 - count.
    unplaced, spare = np.empty((breadth, size), np.int32), np.empty((breadth, size), np.int32)
    for node in range(size):
        unplaced[0, node] = -1 - (links.start[node + 1] - links.start[node])
    parents, nodes = np.empty((size, breadth), np.int64), np.empty((size, breadth), np.int64)
    count = as_int(1)
    for step in range(size):
        count = _extend(links, beam, count, unplaced, longer)
        for entry in range(count):
            parents[step, entry], nodes[step, entry] = longer.parent[entry], longer.node[entry]
            _place(links, unplaced, longer.parent[entry], longer.node[entry], spare, entry)
        beam, longer, unplaced, spare = longer, beam, spare, unplaced
    order, entry = np.empty(size, np.int64), 0
    for step in range(size - 1, -1, -1):
        order[step], entry = nodes[step, entry], parents[step, entry]
    return Plan(order, beam.work[0])


@inner
def _new_beam(breadth: int) -> _Beam:
    floats, ints = np.zeros((2, breadth)), np.zeros((5, breadth), np.int64)
    return _Beam(floats[0], floats[1], ints[0], ints[1], ints[2], ints[3], ints[4])


@lean
def _extend(links: Adjacency, beam: _Beam, count: int, unplaced: np.ndarray, longer: _Beam) -> int:
    """Fill `longer` with the best ways to add one node to an order in `beam`."""
    start, neighbours, kept = links.start, links.node, as_int(0)
    for entry in range(count):
        history = _WORK_WEIGHT * math.log1p(beam.work[entry]) if count > 1 else 0.0
        for node in range(unplaced.shape[1]):
            ahead = -1 - unplaced[entry, node]
            behind = start[node + 1] - start[node] - ahead
            if ahead < 0 or (behind == 0 and beam.width[entry] > 0):
                continue
            closed = reached = 0
            for at in range(start[node], start[node + 1]):
                other = neighbours[at]
                closed += unplaced[entry, other] == 1
                reached += unplaced[entry, other] == start[other] - start[other + 1] - 1
            fringe = beam.fringe[entry] - (behind > 0) + min(reached, _MOST_NEW_FRINGE)
            width = beam.width[entry] - closed + (ahead > 0)
            work = beam.work[entry] + behind * _states(beam.width[entry] + (closed == 0))
            score = width + _FRINGE_WEIGHT * fringe + history - 1e-3 * behind
            if kept < len(longer.score) or score < longer.score[kept - 1]:
                signature = beam.signature[entry] ^ scrambled(node)
                kept = _insert(longer, kept, score, work, entry, node, width, fringe, signature)
    return kept


@lean
def _insert(
    beam: _Beam,
    count: int,
    score: float,
    work: float,
    parent: int,
    node: int,
    width: int,
    fringe: int,
    signature: int,
) -> int:
    at = 0
    while at < count and beam.signature[at] != signature:
        at += 1
    if at < count and beam.work[at] <= work:
        return count
    at = min(at, len(beam.score) - 1)
    count = max(count, at + 1)
    while at > 0 and beam.score[at - 1] > score:
        beam.score[at], beam.work[at] = beam.score[at - 1], beam.work[at - 1]
        beam.parent[at], beam.node[at] = beam.parent[at - 1], beam.node[at - 1]
        beam.width[at], beam.fringe[at] = beam.width[at - 1], beam.fringe[at - 1]
        beam.signature[at] = beam.signature[at - 1]
        at -= 1
    beam.score[at], beam.work[at], beam.parent[at], beam.node[at] = score, work, parent, node
    beam.width[at], beam.fringe[at], beam.signature[at] = width, fringe, signature
    return count


@lean
def _place(
    links: Adjacency, before: np.ndarray, parent: int, node: int, after: np.ndarray, entry: int
) -> None:
    for other in range(before.shape[1]):
        after[entry, other] = before[parent, other]
    after[entry, node] = -1 - after[entry, node]
    for at in range(links.start[node], links.start[node + 1]):
        other = links.node[at]
        after[entry, other] += 1 if after[entry, other] < 0 else -1


@inner
def _priced(links: Adjacency, order: Ints) -> Plan:
    """The plan for an order that was not searched for."""
    unplaced, width, work = filled(len(order), -1), 0, 0.0
    for node in order:
        ahead = behind = closed = 0
        for at in range(links.start[node], links.start[node + 1]):
            other = links.node[at]
            if unplaced[other] < 0:
                ahead += 1
            else:
                unplaced[other] -= 1
                behind, closed = behind + 1, closed + (unplaced[other] == 0)
        work += behind * _states(width + (closed == 0))
        unplaced[node], width = ahead, width - closed + (ahead > 0)
    return Plan(order, work)


@inner
def _states(width: int) -> float:
    return float(_STATES[min(width, len(_STATES) - 1)])
