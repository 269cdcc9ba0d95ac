"""Lays out a network by its links alone."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.plots import Map

_MOST_BY_FORCES = 300  # nodes, as forces take quadratic time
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
    if nx.is_connected(graph):
        laid = nx.kamada_kawai_layout(graph, pos=laid)
    return np.array([laid[name] for name in graph])


def _by_pivots(graph: "nx.Graph[str]") -> Floats2D:
    """Pivot MDS: multidimensional scaling of the hops to a few nodes, in linear time."""
    squares = _hops_to_pivots(graph) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    strengths, directions = np.linalg.eigh(centred.T @ centred)
    points = centred @ directions[:, -2:] / np.maximum(strengths[-2:], 1e-9) ** 0.25
    return _spread_out(points / max(np.ptp(points), 1e-9))


def _hops_to_pivots(graph: "nx.Graph[str]") -> Floats2D:
    """A column for each pivot, which is the node that is farthest from those before it."""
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
