"""Lays out a network by its links alone."""

import networkx as nx
import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.plots import Map

_MOST_BY_FORCES = 300  # nodes, as forces take quadratic time
_MAJORISATIONS = 200
_PIVOTS = 30
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def by_links(plot: Map) -> dict[str, Floats]:
    """A place for each node, near those that it is linked to. The longer axis is level."""
    graph = nx.empty_graph(plot.nodes)
    graph.add_edges_from((link.one, link.other) for link in plot.links)
    points = _by_forces(graph) if len(graph) <= _MOST_BY_FORCES else _by_pivots(graph)
    along = np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return dict(zip(graph, points @ along, strict=True))


def _by_forces(graph: "nx.Graph[str]") -> Floats2D:
    laid = nx.spring_layout(graph, seed=0, iterations=50)
    points = np.array([laid[name] for name in graph])
    if len(graph) < 3 or not nx.is_connected(graph):
        return points
    return _least_stress(points, nx.floyd_warshall_numpy(graph, weight=None))


def _least_stress(points: Floats2D, hops: Floats2D) -> Floats2D:
    """Move points until their distances follow the hops, by stress majorisation.

    The stress is Kamada and Kawai's. networkx's layout would first import scipy's optimisers,
    which takes longer than all the drawing.
    """
    weights = (hops > 0) / np.maximum(hops, 1) ** 2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / len(points))
    for _ in range(_MAJORISATIONS):
        x, y = points.T
        apart = np.hypot(x - x[:, None], y - y[:, None])
        pulls = weights * hops / np.maximum(apart, 1e-9)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return np.asarray(points / np.abs(points).max())


def _by_pivots(graph: "nx.Graph[str]") -> Floats2D:
    """Pivot MDS: multidimensional scaling of the hops to a few nodes, in linear time."""
    squares = _hops_to_pivots(graph) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    strengths, directions = np.linalg.eigh(centred.T @ centred)
    points = centred @ directions[:, -2:] / np.maximum(strengths[-2:], 1e-9) ** 0.25
    return _spread_out(points / max(np.ptp(points), 1e-9))


def _hops_to_pivots(graph: "nx.Graph[str]") -> Floats2D:
    """A column for each pivot, which is the node that is farthest from those before it."""
    from scipy.sparse import csgraph

    links = nx.to_scipy_sparse_array(graph, weight=None)
    nearest, columns = np.full(len(graph), np.inf), []
    for _ in range(_PIVOTS):
        hops = csgraph.dijkstra(links, indices=int(nearest.argmax()), unweighted=True)
        nearest = np.minimum(nearest, hops)
        columns.append(hops)
    table = np.column_stack(columns)
    reached = np.isfinite(table)
    return np.where(reached, table, table[reached].max() + 1)


def _spread_out(points: Floats2D) -> Floats2D:
    """Set nodes that share a place, such as the leaves of one node, on a spiral around it."""
    spread, earlier = points.copy(), dict[tuple[float, ...], int]()
    for node, place in enumerate(map(tuple, points.round(9).tolist())):
        turn = earlier[place] = earlier.get(place, -1) + 1
        radius, angle = 0.5 * np.sqrt(turn / len(points)), turn * _GOLDEN_ANGLE
        spread[node] += radius * np.cos(angle), radius * np.sin(angle)
    return spread
