"""Finds the inputs of a gate that are alike in all ways, so that their states can be sorted."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Ints, Ints2D
from reliopt._support.kernels import lean
from reliopt.trees.dynamic.layout import SPARE, VOTE, Bytes, Layout


class Symmetries(NamedTuple):
    groups: Ints2D
    """Rows of where a group's `nodes` begin, its number of blocks, and the nodes in a block."""
    nodes: Ints


def symmetries_of(layout: Layout, figures: Sequence[Hashable]) -> Symmetries:
    """`figures` tell unlike basic events apart. Inner groups come first."""
    listed = layout.inputs.tolist()
    inputs = [listed[first:end] for first, end in itertools.pairwise(layout.starts.tolist())]
    shapes: dict[Hashable, int] = {}
    looks: list[int] = []
    kinds, needed, initial = layout.kinds.tolist(), layout.needed.tolist(), layout.initial.tolist()
    for node, own in enumerate(inputs):
        figure = (figures[node], layout.dormancies[node]) if node < layout.events else None
        shape = figure, kinds[node], needed[node], initial[node]
        looks.append(shapes.setdefault((*shape, *(looks[each] for each in own)), len(shapes)))
    groups, nodes = [], list[int]()
    for gate in (node for node in range(layout.events, len(kinds)) if kinds[node] == VOTE):
        alike = defaultdict(list)
        for each in dict.fromkeys(inputs[gate]):
            alike[looks[each]].append(each)
        for first, *others in alike.values():
            blocks: list[list[int]] = []
            for pairs in (_pairs(inputs, first, other) for other in others):
                used = {each for block in blocks for each in block}
                fits = (
                    pairs and (not blocks or [*pairs] == blocks[0]) and not used & {*pairs.values()}
                )
                if fits and _can_swap(layout, inputs, pairs):
                    blocks = [*(blocks or [[*pairs]]), [*pairs.values()]]
            if blocks:
                groups.append((len(nodes), len(blocks), len(blocks[0])))
                nodes += (each for block in blocks for each in block)
    return Symmetries(np.array(groups, np.int64).reshape(-1, 3), np.array(nodes, np.int64))


def _pairs(inputs: list[list[int]], one: int, other: int) -> dict[int, int]:
    """Each node below one input that the other does not share, with its twin; or else nothing."""
    pairs, pending = dict[int, int](), [(one, other)]
    while pending:
        mine, theirs = pending.pop()
        if mine != theirs and mine not in pairs:
            pending += zip(inputs[mine], inputs[theirs], strict=True)
        if mine != theirs and pairs.setdefault(mine, theirs) != theirs:
            return {}
    return pairs if len({*pairs, *pairs.values()}) == 2 * len(pairs) else {}


def _can_swap(layout: Layout, inputs: list[list[int]], pairs: dict[int, int]) -> bool:
    """Whether trading these nodes leaves the whole module as it was.

    Spare gates claim in their order, so none may share a spare with one outside its block.
    """
    swap = np.arange(len(inputs))
    swap[[*pairs, *pairs.values()]] = [*pairs.values(), *pairs]
    for node in range(layout.events, len(inputs)):
        order = sorted if layout.kinds[node] == VOTE else list
        if order(swap[inputs[node]].tolist()) != order(inputs[swap[node]]):
            return False
    spares = sorted(node for node in pairs if layout.kinds[node] == SPARE)
    if any({*inputs[node]} - {*pairs} for node in spares) or (np.diff(swap[spares]) < 0).any():
        return False
    links = (layout.dependencies, layout.sequences)
    kept = ({*map(tuple, swap[each].tolist())} == {*map(tuple, each.tolist())} for each in links)
    return bool(all(kept) and swap[layout.top] == layout.top)


@lean
def sort_blocks(symmetries: Symmetries, state: Bytes) -> None:
    nodes = symmetries.nodes
    for group in range(len(symmetries.groups)):
        first, width = symmetries.groups[group, 0], symmetries.groups[group, 2]
        for block in range(1, symmetries.groups[group, 1]):
            for own in range(first + block * width, first, -width):
                at = 0
                while at < width and state[nodes[own + at]] == state[nodes[own - width + at]]:
                    at += 1
                if at == width or state[nodes[own + at]] > state[nodes[own - width + at]]:
                    break
                for at in range(width):
                    one, other = nodes[own + at], nodes[own - width + at]
                    state[one], state[other] = state[other], state[one]
