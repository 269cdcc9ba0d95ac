"""Regional crossover: the links of one design around a node, and elsewhere those of another."""

import math

import numpy as np

from reliopt._support.arrays import Flags, Ints2D
from reliopt._support.kernels import inner
from reliopt.network.engine.graph import Adjacency

REGION_SHARES = (0.15, 0.6)
"""The least and the most of a network's nodes that a region should hold."""


@inner
def cross(
    ends: Ints2D, links: Adjacency, child: Flags, donor: Flags, place: float, share: float
) -> None:
    """Give `child` the donor's links at a `share` of the nodes, which are nearest to one centre.

    `place`, from 0 to 1, picks the link at which the centre lies, among those of either design.
    """
    joined, count = np.empty(len(child), np.int64), 0
    for link in range(len(child)):
        joined[count] = link
        count += int(child[link] or donor[link])
    if count == 0:
        return
    size = len(links.start) - 1
    nearest, seen = np.empty(size, np.int64), np.zeros(size, np.bool_)
    nearest[0] = ends[joined[int(place * count)], 0]
    seen[nearest[0]] = True
    head, tail = 0, 1
    while head < tail:
        for at in range(links.start[nearest[head]], links.start[nearest[head] + 1]):
            link, other = links.link[at], links.node[at]
            if (child[link] or donor[link]) and not seen[other]:
                nearest[tail], seen[other] = other, True
                tail += 1
        head += 1
    for index in range(math.ceil(tail * share)):
        for at in range(links.start[nearest[index]], links.start[nearest[index] + 1]):
            child[links.link[at]] = donor[links.link[at]]
