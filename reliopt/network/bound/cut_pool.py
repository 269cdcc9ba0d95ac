"""Sets up the relaxation of `small_cuts.py`: the cuts that it knows, and their hazards."""

import math

import numpy as np

from reliopt._support.arrays import Flags2D, Floats, Floats2D
from reliopt.network.bound.discounts import class_discount, hazard_of
from reliopt.network.bound.small_cuts import SmallCuts
from reliopt.network.engine.graph import Graph

MOST_NODES = 40
_MOST_LINKS = 2000
_CUTS = 1000
_LINKS_PER_NODE = 3  # beyond which all branches share one set of multipliers
_RISKS = (1e-200, 0.5)  # the limits on the unreliability for which the hazards are computed


def suits_small_cuts(graph: Graph) -> bool:
    is_small = 2 < len(graph.terminal) <= MOST_NODES and len(graph.up) <= _MOST_LINKS
    return is_small and bool(graph.terminal.all())


def new_small_cuts(graph: Graph, prices: Floats, has_cuts: bool = True) -> SmallCuts:
    """The relaxation, which is idle until `with_limits` gives it its limits."""
    nodes, links = len(graph.terminal), len(prices)
    sides = _likely_cuts(_affinities(graph, prices)) if has_cuts else np.zeros((0, nodes), bool)
    crossing = sides.T[graph.ends[:, 0]] != sides.T[graph.ends[:, 1]]
    return SmallCuts(
        crossing=np.ascontiguousarray(crossing, np.float64),
        prices=np.array(prices, np.float64),
        down=graph.down,
        by_risk=np.argsort(graph.down, kind="stable"),
        too_dear=math.inf,
        allowed=1.0,
        pair_hazard=0.0,
        bridge_hazard=0.0,
        points=np.zeros((_LINKS_PER_NODE * nodes, len(sides) + 1)),
        use=np.zeros(links),
        reduced=np.zeros(links),
    )


def with_limits(model: SmallCuts, too_dear: float, allowed: float, bridges: bool) -> SmallCuts:
    """The relaxation of the designs that cost less than `too_dear` and risk at most `allowed`."""
    if not _RISKS[0] < allowed < _RISKS[1] or model.crossing.size == 0:
        return model._replace(too_dear=math.inf)
    limit = hazard_of(allowed)
    return model._replace(
        too_dear=float(too_dear),
        allowed=float(allowed),
        pair_hazard=class_discount(allowed) / limit,
        bridge_hazard=(1 - limit / 2) / limit if bridges else math.inf,
    )


def _affinities(graph: Graph, prices: Floats) -> Floats2D:
    """For each two nodes, a guess from 0 to 1 at whether a cheap design links them."""
    size = len(graph.terminal)
    cheapest = np.full((size, size), np.inf)
    np.minimum.at(cheapest, tuple(graph.ends.T), prices + 0.01 * prices.mean() + 1e-300)
    cheapest = np.minimum(cheapest, cheapest.T)
    np.fill_diagonal(cheapest, np.inf)
    nearest = cheapest.min(axis=1, keepdims=True)
    ratios = np.divide(nearest, cheapest, out=np.zeros((size, size)), where=cheapest < np.inf)
    affinities: Floats2D = ((ratios + ratios.T) / 2) ** 3
    return affinities


def _likely_cuts(affinities: Floats2D) -> Flags2D:
    """One side of each cut, by a beam search for sets with little affinity to the other nodes."""
    size = len(affinities)
    bits = 1 << np.arange(size, dtype=np.int64)
    level, found = np.zeros(1, np.int64), []
    for _ in range(size // 2):
        level = np.setdiff1d(level[:, None] | bits, level)
        inside = (level[:, None] & bits) > 0
        leaving = ((inside @ affinities) * ~inside).sum(axis=1)
        level = level[np.argsort(leaving, kind="stable")[: _CUTS // (size // 2)]]
        found.append(np.minimum(level, bits.sum() - level))  # both sides name the same cut
    sides: Flags2D = (np.unique(np.concatenate(found))[:, None] & bits) > 0
    return sides
