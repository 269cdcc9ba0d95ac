"""Finds the clusters of nodes that the relaxation joins to the rest by too few links."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, by_reference
from reliopt._support.kernels import kernel
from reliopt.network.bound.relaxation import RelaxationData
from reliopt.network.engine.graph import Graph

_SMALL = 100  # nodes, up to which every weak cluster is kept
_UNDER_TWO, _UNDER_THREE = 1.9, 2.9  # links leaving a cluster, on average
_LARGE, _MOST_LARGE = 20, 30  # nodes on both sides of a cut, and such cuts kept for each centre
_MOST_COVERED = 10  # nodes around a centre that are not tried as centres themselves
_LARGEST_CLUSTER = 400
_MOST_NEW = 300


@by_reference
class Cuts(NamedTuple):
    """The links that leave cluster c stand at `start[c]` to `start[c + 1]` in `link`."""

    start: Ints
    link: Ints
    hazard: Floats2D
    """The least that it adds with one link leaving, two, or more; infinite if that cannot be."""


class Clusters:
    """The clusters found so far, each with a terminal inside and one outside."""

    def __init__(self, graph: Graph, model: RelaxationData) -> None:
        self._graph, self._model = graph, model
        self._seen: set[bytes] = set()
        self._links: list[Ints] = []
        self._hazards: list[list[float]] = []

    @property
    def cuts(self) -> Cuts:
        start = np.cumsum([0, *map(len, self._links)], dtype=np.int64)
        links = np.concatenate([np.zeros(0, np.int64), *self._links])
        return Cuts(start, links, np.array(self._hazards, np.float64).reshape(-1, 3))

    def add_weak_ones(self, use: Floats, rng: np.random.Generator) -> None:
        """Grow clusters around nodes. `use` is how much of each link the relaxation builds."""
        size, before = len(self._graph.terminal), len(self._links)
        most = min(size // 2 if size <= _SMALL else size - 2, _LARGEST_CLUSTER)
        covered = np.zeros(size, bool)
        for centre in rng.permutation(size).tolist():
            if covered[centre] or len(self._links) >= before + _MOST_NEW:
                continue
            order, leaving = grow_cluster(self._model, use, centre, most)
            counts = np.flatnonzero(leaving[1:] < _UNDER_THREE) + 2
            if size > _SMALL:
                counts = self._most_telling(counts, leaving)
                covered[order[: min(counts[0], _MOST_COVERED) if len(counts) else 4]] = True
            for count in counts.tolist():
                inside = np.zeros(size, bool)
                inside[order[:count]] = True
                self._add(inside ^ inside[0])

    def _most_telling(self, counts: Ints, leaving: Floats) -> Ints:
        """Of the sizes at which a growing cluster is weak: the weakest, then some large ones."""
        counts = counts[np.argsort(leaving[counts - 1], kind="stable")]
        smaller_side = np.minimum(counts, len(self._graph.terminal) - counts)
        is_no_chain = (smaller_side > self._model.piece) | (leaving[counts - 1] < _UNDER_TWO)
        return np.append(counts[is_no_chain][:1], counts[smaller_side > _LARGE][:_MOST_LARGE])

    def _add(self, inside: Flags) -> None:
        graph, model, key = self._graph, self._model, np.packbits(inside).tobytes()
        if key in self._seen or not 0 < graph.terminal[inside].sum() < graph.terminal.sum():
            return
        self._seen.add(key)
        links = np.flatnonzero(inside[graph.ends[:, 0]] != inside[graph.ends[:, 1]])
        one, two = np.cumprod(np.sort(np.append(graph.down[links], [1, 1]))[:2]).tolist()
        # With relays, two clusters may have the same cut. A small cluster may be part of a chain.
        distinct, smaller = graph.terminal.all(), min(inside.sum(), (~inside).sum())
        bridge = one * model.bridge_discount if distinct and smaller > 1 else 0.0
        pair = two * model.pair_discount if distinct and smaller > model.piece else 0.0
        may_hang = one <= model.allowed and model.bridge_discount < math.inf
        hazards = [
            bridge if may_hang else math.inf,
            pair if two <= model.allowed else math.inf,
            0.0,
        ]
        if min(hazards[: len(links)], default=math.inf) < math.inf:
            hazards[len(links) :] = [math.inf] * (3 - len(links))  # it has no more candidates
        self._links.append(links)
        self._hazards.append(hazards)


@kernel
def grow_cluster(model: RelaxationData, use: Floats, centre: int, most: int) -> tuple[Ints, Floats]:
    """Nodes in the order that keeps the links leaving them fewest, and that number at each."""
    links, size = model.links, len(model.terminal)
    rise, touched = np.zeros(size), np.zeros(size, np.bool_)
    frontier, order, leaving = np.empty(size, np.int64), np.empty(most, np.int64), np.empty(most)
    frontier[0], waiting, touched[centre], total = centre, 1, True, 0.0
    for at in range(links.start[centre], links.start[centre + 1]):
        rise[centre] += use[links.link[at]]
    for count in range(most):
        if waiting == 0:
            return order[:count], leaving[:count]
        place = 0
        for index in range(waiting):
            if rise[frontier[index]] < rise[frontier[place]]:
                place = index
        node, waiting = frontier[place], waiting - 1
        frontier[place], total = frontier[waiting], total + rise[node]
        order[count], leaving[count] = node, total
        for at in range(links.start[node], links.start[node + 1]):
            other = links.node[at]
            if not touched[other]:
                frontier[waiting], waiting, touched[other] = other, waiting + 1, True
                for own in range(links.start[other], links.start[other + 1]):
                    rise[other] += use[links.link[own]]
            rise[other] -= 2 * use[links.link[at]]
    return order, leaving
