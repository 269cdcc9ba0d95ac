"""Rare-event sampling of connectivity by recursive contraction (after Karger, 2016).

A link that fails with probability q is the same as one that is sound with probability 1 - q^s,
and otherwise fails with probability q^(1 - s). Drawing which links are sound, and contracting
them, leaves a smaller graph whose expected unreliability is the same. A sample does this until
the graph is small enough to solve exactly. The weak cuts survive often however small q is, so
the relative error does not grow as failure gets rarer.
"""

import math

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.draws import Stream, uniform
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import Graph, count_true, find, first_true, singletons, unite
from reliopt.network.engine.probability import ALWAYS, both
from reliopt.network.engine.reductions import simplify

_FEW_NODES = 40
_EXACT_WORK = 2e4
_CONTRACTED = 0.5  # links at each step, for each node


@lean
def strength(down: Floats) -> float:
    """How many of these would turn out sound, for each unit of a small share s."""
    total = 0.0
    for chance in down:
        if chance > 0:
            total -= math.log(chance)
    return total


@lean
def thin(down: Floats, share: float, stream: Stream) -> None:
    """Draw which are sound, and give the others their conditional probability of failing."""
    for index in range(len(down)):
        if down[index] > 0:
            doubtful = math.exp(min(share, 1.0) * math.log(down[index]))
            down[index] = min(1.0, down[index] / doubtful) if uniform(stream) < doubtful else 0.0


@kernel
def sample_connectivity(graph: Graph, stream: Stream) -> float:
    """A number whose mean is the unreliability."""
    factor = ALWAYS
    while True:
        graph, needed = simplify(graph)
        factor, size = both(factor, needed), len(graph.terminal)
        if size <= _FEW_NODES:
            found = direct_connectivity(graph, 1.0, _EXACT_WORK)
            if found.worst.down == found.best.down:
                return both(factor, found.worst).down
        share = _CONTRACTED * size / (strength(graph.down) + strength(graph.node_down))
        thin(graph.down, share, stream)
        thin(graph.node_down, share, stream)
        for link in range(len(graph.up)):
            graph.up[link] = 1.0 - graph.down[link]


@kernel
def sample_pairs(graph: Graph, pool: Flags, stream: Stream) -> float:
    """A number whose mean is the risk that two nodes are apart.

    One is drawn from the pool. The other is the graph's terminal, or is drawn too if it has none.
    They are drawn late, among the pairs that contraction has not joined.
    """
    ends, down, size = graph.ends, graph.down.copy(), len(pool)
    leader, groups = singletons(size), size
    while groups > _FEW_NODES and strength(down) > 0:
        thin(down, _CONTRACTED * groups / strength(down), stream)
        for link in range(len(down)):
            if down[link] == 0:
                groups -= unite(leader, ends[link, 0], ends[link, 1])
        for link in range(len(down)):
            if find(leader, ends[link, 0]) == find(leader, ends[link, 1]):
                down[link] = 0.0
    terminal, up = np.zeros(size, np.bool_), np.empty(len(down))
    share_apart = _draw_apart(leader, pool, first_true(graph.terminal), terminal, stream)
    for link in range(len(down)):
        up[link] = 1.0 - down[link]
    pair = Graph(ends, up, down, terminal, graph.node_down)
    return share_apart * sample_connectivity(pair, stream)


@inner
def _draw_apart(leader: Ints, pool: Flags, first: int, chosen: Flags, stream: Stream) -> float:
    """Choose a pair from different groups, and return the share of pairs that are such."""
    members, count = np.zeros(len(pool)), count_true(pool)
    for node in range(len(pool)):
        members[find(leader, node)] += pool[node]
    apart, pairs = 0.0, count if first >= 0 else count * (count - 1)
    drawn = first
    for node in range(len(pool)):
        if node == first or (first < 0 and pool[node]):
            partners = count - members[find(leader, node)]
            apart += partners
            if uniform(stream) * apart < partners:
                drawn = node
    seen, second = 0, drawn
    for node in range(len(pool) if apart > 0 else 0):
        if pool[node] and find(leader, node) != find(leader, drawn):
            seen += 1
            if uniform(stream) * seen < 1:
                second = node
    chosen[drawn] = chosen[second] = True
    return apart / pairs
