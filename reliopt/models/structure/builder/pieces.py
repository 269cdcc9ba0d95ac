"""The diagrams of single modules, and how they are joined into one."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.garbage import gc_paused
from reliopt.models.structure.diagram import Diagram, Layer
from reliopt.models.structure.logic import ALWAYS, negated

_NO_NODES = np.zeros((0, 3), np.int32)


class Piece(NamedTuple):
    """The diagram of one module. Its nodes are numbered from 2, and each follows its children."""

    order: Sequence[int]
    """The number of the event or the smaller module at each level."""
    nodes: NDArray[np.int32]
    """For each node, its level, its low edge and its high edge."""
    root: int


class PlainNodes:
    """Makes the nodes of a piece one by one, from the bottom up."""

    def __init__(self) -> None:
        self._edges: dict[tuple[int, int, int], int] = {}

    def decision(self, level: int, low: int, high: int) -> int:
        """The edge for: if the variable at this level then `high`, else `low`."""
        if low == high:
            return low
        node = level, low & -2, high ^ (low & 1)
        return self._edges.setdefault(node, 2 * len(self._edges) + 4) ^ (low & 1)

    def piece(self, order: Sequence[int], root: int) -> Piece:
        return Piece(order, np.array(list(self._edges), np.int32).reshape(-1, 3), root)


@gc_paused()
def joined(
    events: int,
    pieces: Mapping[int, Piece],
    tops: Sequence[tuple[int, int]],
    effects: Mapping[int, int],
) -> list[Diagram]:
    """Join the pieces, each of which follows those that it tests.

    For each of the `tops`, a piece's number and one of its edges, there is a diagram with that
    root. `effects` are those of `Logic`.
    """
    tested, used = {number for number, _ in tops}, {}
    for number, piece in reversed(list(pieces.items())):
        if number in tested and len(piece.nodes):
            used[number] = piece
            levels = np.bincount(piece.nodes[:, 0]).nonzero()[0]
            tested.update(piece.order[level] for level in levels.tolist())
    numbers = list(used)[::-1]
    sizes = [len(used[number].nodes) for number in numbers]
    firsts = list(itertools.accumulate(sizes, initial=0))
    nodes = np.concatenate([_NO_NODES, *(used[number].nodes for number in numbers)])
    owners = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    keys = (owners.astype(np.int64) << 32) - nodes[:, 0]
    ranked = keys.argsort(kind="stable")
    first_slot = 1 + events
    slots = np.empty(len(nodes), np.int32)
    slots[ranked] = np.arange(first_slot, first_slot + len(nodes), dtype=np.int32)

    offsets = np.array(firsts, np.int32)[owners] - 2
    low, high = np.zeros((2, 2 * (first_slot + len(nodes))), np.int32)
    for column, following in ((1, low), (2, high)):
        edges = nodes[:, column]
        targets = slots.take(offsets + (edges >> 1), mode="clip")
        literals = np.where(edges > ALWAYS, 2 * targets | edges & 1, edges)[ranked]
        following[2 * first_slot :: 2] = literals
        following[2 * first_slot + 1 :: 2] = literals ^ 1

    slot_of = {number: end + events for number, end in zip(numbers, firsts[1:], strict=True)}
    keys = keys[ranked]
    is_edge = np.ones(len(nodes) + 1, bool)
    is_edge[1:-1] = keys[1:] != keys[:-1]
    starts = is_edge.nonzero()[0]
    spans = itertools.pairwise((2 * (starts + first_slot)).tolist())
    heads = ranked[starts[:-1]]
    modules: list[list[Layer]] = [[] for _ in numbers]
    for owner, level, span in zip(
        owners[heads].tolist(), nodes[heads, 0].tolist(), spans, strict=True
    ):
        variable = used[numbers[owner]].order[level]
        modules[owner].append(Layer(2 * slot_of.get(variable, variable), *span))

    own = {number: effect for number, effect in effects.items() if number <= events}
    own |= {slot_of[number]: negated(effects[number], used[number].root) for number in numbers}
    first_of = dict(zip(numbers, firsts, strict=False))
    roots = [
        2 * int(slots[first_of[number] + (edge >> 1) - 2]) | edge & 1 if edge > ALWAYS else edge
        for number, edge in tops
    ]
    return [Diagram(events, low, high, modules, root, own) for root in roots]


def without_gates(events: int, top: int, effects: Mapping[int, int]) -> Diagram:
    """The diagram of a `top` that is a constant, or the literal of one event."""
    if top <= ALWAYS:
        return joined(events, {}, [(0, top)], effects)[0]
    node = 2 * (1 + events)
    low, high = np.zeros((2, node + 2), np.int32)
    low[node + 1] = high[node] = ALWAYS
    layer = Layer(top & -2, node, node + 2)
    own = dict.fromkeys([top >> 1, node >> 1], effects[top >> 1])
    return Diagram(events, low, high, [[layer]], node | top & 1, own)
