"""Finds a place on the map for each node that has none."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.plots import Map


def lay_out(plot: Map) -> dict[str, Floats]:
    """The place of each node. The given places are kept if at least half of the nodes have one."""
    neighbours: dict[str, dict[str, None]] = {name: {} for name in plot.nodes}
    for link in plot.links:
        neighbours.setdefault(link.one, {})[link.other] = None
        neighbours.setdefault(link.other, {})[link.one] = None
    if len(plot.places) >= len(neighbours) / 2:
        return _among_neighbours(neighbours, plot)
    from reliopt.report.graph_layout import by_links  # networkx is slow to import

    return by_links(plot)


def _among_neighbours(neighbours: dict[str, dict[str, None]], plot: Map) -> dict[str, Floats]:
    """A node without a place goes among its neighbours that have one."""
    places = {name: np.array(place) for name, place in plot.places.items()}
    centre, extent = np.mean(list(places.values()), axis=0), np.ptp(list(places.values()))
    for at, name in enumerate(name for name in neighbours if name not in plot.places):
        near = np.mean(
            [places[other] for other in neighbours[name] if other in places] or [centre], axis=0
        )
        places[name] = near + 0.01 * extent * np.array([np.cos(at), np.sin(at)])
    return places
