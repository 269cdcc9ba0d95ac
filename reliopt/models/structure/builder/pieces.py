"""The diagrams of single modules, and how they are joined into one."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt.models.structure.diagram import Diagram, Layer
from reliopt.models.structure.logic import ALWAYS, negated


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
            tested.update(piece.order[level] for level in np.unique(piece.nodes[:, 0]).tolist())
    numbers = list(used)[::-1]
    sizes = [len(used[number].nodes) for number in numbers]
    firsts = np.cumsum([0, *sizes])
    nodes = np.vstack([np.zeros((0, 3), np.int32), *(used[number].nodes for number in numbers)])
    owners = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    keys = owners.astype(np.int64) << 32 | 2**31 - nodes[:, 0].astype(np.int64)
    ranked = np.argsort(keys, kind="stable")
    slots = np.empty(len(nodes), np.int32)
    slots[ranked] = np.arange(len(nodes)) + 1 + events

    def literals(edges: NDArray[np.int32], offsets: NDArray[np.int64]) -> NDArray[np.int32]:
        found = edges.copy()
        inner = edges > ALWAYS
        found[inner] = 2 * slots[offsets[inner] + (edges[inner] >> 1) - 2] | edges[inner] & 1
        return found

    low, high = np.zeros((2, 2 * (1 + events + len(nodes))), np.int32)
    for column, following in ((1, low), (2, high)):
        following[2 * slots] = literals(nodes[:, column], firsts[owners])
        following[2 * slots + 1] = following[2 * slots] ^ 1
    slot_of = dict(zip(numbers, (firsts[1:] + events).tolist(), strict=True))
    starts = np.flatnonzero(np.diff(keys[ranked], prepend=-1))
    modules: list[list[Layer]] = [[] for _ in numbers]
    spans = itertools.pairwise((2 * (np.append(starts, len(nodes)) + 1 + events)).tolist())
    heads = zip(owners[ranked[starts]].tolist(), nodes[ranked[starts], 0].tolist(), strict=True)
    for (owner, level), span in zip(heads, spans, strict=True):
        variable = used[numbers[owner]].order[level]
        modules[owner].append(Layer(2 * slot_of.get(variable, variable), *span))
    own = {number: effect for number, effect in effects.items() if number <= events}
    own |= {slot_of[number]: negated(effects[number], used[number].root) for number in numbers}
    offset_of = dict(zip(numbers, firsts.tolist(), strict=False))
    roots = literals(
        np.array([edge for _, edge in tops], np.int32),
        np.array([offset_of.get(number, 0) for number, _ in tops]),
    )
    return [Diagram(events, low, high, modules, root, own) for root in roots.tolist()]
