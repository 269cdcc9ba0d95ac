"""Shortest paths, by Dijkstra's method.

A link has a length for each direction, and an infinite length closes that direction.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.kernels import inner
from reliopt.network.engine.graph import Adjacency


class Paths(NamedTuple):
    """Space for searches. One that stays near its source costs little, however large the graph."""

    length: Floats
    """By `heading`."""
    previous: Ints
    link: Ints
    distance: Floats
    seen: Ints


def new_paths(nodes: int, links: int) -> Paths:
    previous, link, seen = np.zeros((3, nodes), np.int64)
    return Paths(np.ones(2 * links), previous, link, np.full(nodes, math.inf), seen)


@inner
def heading(link: int, source: int, target: int) -> int:
    """A number for each direction of each link."""
    return 2 * link + (source > target)


@inner
def nearest(links: Adjacency, paths: Paths, source: int, goal: Flags) -> int:
    """The nearest goal, or -1. `previous` and `link` then lead from it back to the source."""
    length, previous, link, distance, seen = paths
    queue, found, count = [(0.0, source)], -1, 1
    distance[source], seen[0] = 0.0, source
    while queue and found < 0:
        so_far, node = heapq.heappop(queue)
        if goal[node]:
            found = node
        elif so_far == distance[node]:
            for at in range(links.start[node], links.start[node + 1]):
                other = links.node[at]
                further = so_far + length[heading(links.link[at], node, other)]
                if further < distance[other]:
                    if distance[other] == math.inf:
                        seen[count] = other
                        count += 1
                    distance[other], previous[other], link[other] = further, node, links.link[at]
                    heapq.heappush(queue, (further, other))
    for index in range(count):
        distance[seen[index]] = math.inf
    return found
