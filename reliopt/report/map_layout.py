"""Finds a place on the map for each node that has none."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.plots import Map

_MOST_BY_FORCES = 300  # nodes, as forces take quadratic time
_PIVOTS = 30
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lay_out(plot: Map) -> dict[str, Floats]:
    """The place of each node. The given places are kept if at least half of the nodes have one."""
    graph = nx.empty_graph(plot.nodes)
    graph.add_edges_from((link.one, link.other) for link in plot.links)
    if len(plot.places) >= len(graph) / 2:
        return _among_neighbours(graph, plot)
    points = _by_forces(graph) if len(graph) <= _MOST_BY_FORCES else _by_pivots(graph)
    along = np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return dict(zip(graph, points @ along, strict=True))


def _among_neighbours(graph: "nx.Graph[str]", plot: Map) -> dict[str, Floats]:
    """A node without a place goes among its neighbours that have one."""
    places = {name: np.array(place) for name, place in plot.places.items()}
    centre, extent = np.mean(list(places.values()), axis=0), np.ptp(list(places.values()))
    for at, name in enumerate(name for name in graph if name not in plot.places):
        near = np.mean(
            [places[other] for other in graph[name] if other in places] or [centre], axis=0
        )
        places[name] = near + 0.01 * extent * np.array([np.cos(at), np.sin(at)])
    return places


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
