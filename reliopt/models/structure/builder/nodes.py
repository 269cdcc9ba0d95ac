"""The table of nodes in which diagrams are built, with no two nodes alike.

A node tests the variable at its level, and has a low edge for when that is false and a high edge
for when it is true. An edge is twice a node's number, plus 1 to negate it. Node 0 is false.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Ints, as_int
from reliopt._support.tiers import Tiered, step
from reliopt.core.stops import TooLarge

Edges = NDArray[np.int32]

LEVEL, LOW, HIGH, NEXT = range(4)
COUNT, POSITION, DEPTH = range(3)
BOTTOM = 2**31 - 1
"""The level of the terminal nodes."""
BYTES_PER_NODE = 48  # with the cache, and the old table while a new one is filled

_TINY, _SMALL = 2**14, 2**22
_FULLEST = 0.85  # the share of a table that may be in use after a collection


class Arrays(NamedTuple):
    """What the kernels work on."""

    nodes: Annotated[Edges, 2]
    buckets: Edges
    """For each hash, the first node in the chain of those that have it."""
    cache: Annotated[Edges, 2]
    """Rows of two operands and their result. A row may be overwritten at any time."""
    results: Edges
    """The edges that the caller still needs, and 0 for those that it does not."""
    stack: Annotated[Edges, 2]
    """The operations that are under way, as edges."""
    counters: Ints
    """The COUNT of nodes, the POSITION in `results` that is being worked on, and the DEPTH."""


class NodeTable:
    """A table that grows as needed, up to `most` nodes. Nodes 0 and 1 are terminals."""

    def __init__(self, results: int, levels: int, most: float, size: int = 256) -> None:
        self.most = min(most, 2**29)
        wanted = 1 << (size + levels).bit_length()
        size = int(min(wanted, max(self.most, _TINY + 4 * levels)))
        self.arrays = Arrays(
            *_blank(size),
            np.zeros(results, np.int32),
            np.zeros((levels + 2, 4), np.int32),
            np.array([2, 0, 0]),
        )
        self.arrays.nodes[:2] = BOTTOM, 0, 0, 0

    @property
    def count(self) -> int:
        return int(self.arrays.counters[COUNT])

    @property
    def is_full(self) -> bool:
        return bool(self.count + len(self.arrays.stack) >= len(self.arrays.nodes))

    def make_room(self, growing: bool = False) -> Edges:
        """Drop the nodes that nothing needs, and grow if that frees too few, or if `growing`.

        Returns the old number of each node that is left.
        """
        old, size = self.arrays, len(self.arrays.nodes)
        kept = self._collect()
        if growing or size < _SMALL or 2 * self.count > size:
            size = int(min(size * (4 if size < _SMALL else 2), max(self.most, size)))
        if self.count + len(old.stack) > _FULLEST * size or (growing and size == len(old.nodes)):
            raise TooLarge
        nodes, results, stack, counters = old.nodes, old.results, old.stack, old.counters
        del old, self.arrays
        self.arrays = Arrays(*_blank(size), results, stack, counters)
        self.arrays.nodes[: self.count] = nodes[: self.count]
        _rehash.taking(self.count)(self.arrays)
        return kept

    def only(self, places: Sequence[int]) -> tuple[Edges, list[int]]:
        """The nodes that some of the results need, and the edges of those. It ends the table."""
        results = self.arrays.results
        needed = results[list(places)]
        results[:] = 0
        results[list(places)] = needed
        self._collect()
        return self.arrays.nodes[: self.count], results[list(places)].tolist()

    def _collect(self) -> Edges:
        """Close up the nodes that are needed, and return their old numbers. It spoils the hash."""
        numbers = np.zeros(self.count, np.int32)
        _compact.taking(self.count)(self.arrays, numbers)
        return np.flatnonzero(numbers >= 0).astype(np.int32)


def _blank(size: int) -> tuple[Edges, Edges, Edges]:
    hashes = 1 << (2 * size // 3).bit_length()  # the nearest power of 2
    return (
        np.empty((size, 4), np.int32),
        np.zeros(hashes, np.int32),
        np.zeros((hashes // 2, 4), np.int32),
    )


@step
def hashed(one: int, two: int, three: int, size: int) -> int:
    """A place in a table whose size is a power of 2."""
    mixed = as_int(one) * 1_274_126_177 + as_int(two) * 805_306_457 + three * 12_582_917
    return (mixed ^ (mixed >> 23)) & (size - 1)


@step
def node_for(arrays: Arrays, level: int, low: int, high: int) -> int:
    """The edge to the node with this level and these edges, which is made if there is none."""
    nodes, bucket = arrays.nodes, hashed(low, high, as_int(level), len(arrays.buckets))
    node = as_int(arrays.buckets[bucket])
    while node:
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return 2 * node
        node = as_int(nodes[node, NEXT])
    node = as_int(arrays.counters[COUNT])
    arrays.counters[COUNT] += 1
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
    nodes[node, NEXT], arrays.buckets[bucket] = arrays.buckets[bucket], node
    return 2 * node


@Tiered
def _compact(arrays: Arrays, numbers: Edges) -> None:
    """Move the nodes that are needed to the front, and write each new number, or -1."""
    nodes, results, stack = arrays.nodes, arrays.results, arrays.stack
    for at in range(len(results)):
        numbers[results[at] >> 1] = 1
    for depth in range(arrays.counters[DEPTH]):
        for column in range(3):
            numbers[max(stack[depth, column], 0) >> 1] = 1
    for node in range(len(numbers) - 1, 1, -1):
        if numbers[node]:
            numbers[nodes[node, LOW] >> 1] = numbers[nodes[node, HIGH] >> 1] = 1
    numbers[0], numbers[1], count = 0, 1, 2
    for node in range(2, len(numbers)):
        if not numbers[node]:
            numbers[node] = -1
            continue
        numbers[node], nodes[count, LEVEL] = count, nodes[node, LEVEL]
        for column in range(LOW, HIGH + 1):
            nodes[count, column] = _renumbered(numbers, nodes[node, column])
        count += 1
    arrays.counters[COUNT] = count
    for at in range(len(results)):
        results[at] = _renumbered(numbers, results[at])
    for depth in range(arrays.counters[DEPTH]):
        for column in range(3):
            if stack[depth, column] > 0:
                stack[depth, column] = _renumbered(numbers, stack[depth, column])


@step
def _renumbered(numbers: Edges, edge: int) -> int:
    return as_int(2 * numbers[edge >> 1] + (edge & 1))


@Tiered
def _rehash(arrays: Arrays) -> None:
    nodes, buckets = arrays.nodes, arrays.buckets
    for node in range(2, arrays.counters[COUNT]):
        level = as_int(nodes[node, LEVEL])
        bucket = hashed(nodes[node, LOW], nodes[node, HIGH], level, len(buckets))
        nodes[node, NEXT], buckets[bucket] = buckets[bucket], node
