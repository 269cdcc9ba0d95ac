"""Lower bounds on the risk of a draft that cost far less than an evaluation.

A chain is a run of terminals with two links each. Two failures in it cut off those in between,
and chains share no link, so they fail independently. They hold most of a sparse design's risk.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints2D, by_reference
from reliopt._support.kernels import lean
from reliopt.network.design.draft import Draft
from reliopt.network.design.moves import Mover
from reliopt.network.engine.graph import Graph

_MARGIN = 1 - 1e-12  # so that rounding never lifts a bound above the risk
_NONE = -1


@by_reference
class QuickBounds(NamedTuple):
    isolated_now: Floats
    """The probability that each terminal loses the links that it has already; else 0."""
    terminals: int
    pairs: Ints2D
    """Room for the two links of each node in a chain."""


def new_quick_bounds(graph: Graph, isolated_now: Floats) -> QuickBounds:
    return QuickBounds(
        isolated_now, int(graph.terminal.sum()), np.empty((len(isolated_now), 2), np.int64)
    )


@lean
def isolation(
    quick_bounds: QuickBounds, graph: Graph, draft: Draft, mover: Mover, changes: int
) -> float:
    """The greatest risk that a terminal which lost a link in the move loses all the others."""
    candidates_at, present, risk = mover.candidates_at, draft.present, 0.0
    for change in range(changes):
        link = mover.changes[change]
        for side in range(0 if present[link] else 2):
            node = graph.ends[link, side]
            alone = quick_bounds.isolated_now[node]
            for at in range(candidates_at.start[node], candidates_at.start[node + 1]):
                alone *= (
                    graph.down[candidates_at.link[at]] if present[candidates_at.link[at]] else 1.0
                )
            risk = max(risk, alone)
    return risk * _MARGIN


@lean
def broken_chain(quick_bounds: QuickBounds, graph: Graph, draft: Draft) -> float:
    """The probability that some chain loses two links."""
    pairs, risk = quick_bounds.pairs, 0.0
    for node in range(len(pairs)):
        pairs[node, 0] = pairs[node, 1] = _NONE
    for link in range(len(draft.present)):
        for side in range(2 if draft.present[link] else 0):
            node = graph.ends[link, side]
            if draft.degree[node] == 2 and quick_bounds.isolated_now[node] == 1:
                pairs[node, 1], pairs[node, 0] = pairs[node, 0], link
    for node in range(len(pairs)):
        if pairs[node, 1] != _NONE:
            risk += (1 - risk) * _follow(quick_bounds, graph, node)
    return risk * _MARGIN


@lean
def _follow(quick_bounds: QuickBounds, graph: Graph, start: int) -> float:
    """The risk of the chain through a node, which is then struck off. A ring counts for nothing."""
    pairs, inner = quick_bounds.pairs, 1
    none, one, more = 1.0, 0.0, 0.0
    for side in range(2):
        node, link = start, pairs[start, side]
        while True:
            up, down = graph.up[link], graph.down[link]
            none, one, more = none * up, one * up + none * down, more + one * down
            node = graph.ends[link, 0] + graph.ends[link, 1] - node
            if node == start:
                return 0.0
            if pairs[node, 1] == _NONE:
                break
            link, pairs[node, 1], inner = pairs[node, 0] + pairs[node, 1] - link, _NONE, inner + 1
    pairs[start, 1] = _NONE
    return more if inner < quick_bounds.terminals else 0.0
