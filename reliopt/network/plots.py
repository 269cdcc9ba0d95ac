"""A network on its map, with its weak points, its groups and the links that matter most."""

import math
from collections.abc import Mapping

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags
from reliopt.core.errors import InputError
from reliopt.core.plots import Area, Link, Map, Plots
from reliopt.files.tables import units
from reliopt.files.tables.table import Row
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import with_only
from reliopt.network.engine.groups import members_of
from reliopt.network.engine.probability import tightest
from reliopt.network.engine.weak_points import GROUP, LINK, NODE
from reliopt.network.importance import importance_rows
from reliopt.network.measures import Measure
from reliopt.network.sites import KILOMETRES_PER_DEGREE
from reliopt.network.sources import Network
from reliopt.network.weak_points import WeakPoints

_WORK, _SECONDS = 3e8, 5
_MOST_CRITICAL = 5


def network_plots(network: Network, measure: Measure, roles: Mapping[int, str]) -> Plots:
    """`roles` names each link that is there, for the legend."""
    present = np.isin(np.arange(len(network.table)), list(roles))
    critical, found = _critical(network, measure, present), WeakPoints(network).find(present)
    weak = set() if found is None else set(map(tuple, found.tolist()))
    links = [
        Link(
            *network.ends(link),
            role,
            critical=link in critical,
            weak=(LINK, link) in weak,
            one_way=bool(network.arcs.one_way[link]),
        )
        for link, role in roles.items()
    ]
    terminal, projection = network.graph.terminal, _Projection(network)
    marked = [] if terminal.all() else [network.nodes[at] for at in np.flatnonzero(terminal)]
    weak_nodes = [name for at, name in enumerate(network.nodes) if (NODE, at) in weak]
    place_of, areas = {link: place for place, link in enumerate(roles)}, []
    names, groups, regions = network.risk_groups
    for at, (name, members) in enumerate(zip(names, members_of(groups), strict=True)):
        area = Area(
            name, [place_of[e] for e in members.tolist() if e in place_of], (GROUP, at) in weak
        )
        if name in regions and projection.places:
            area = area._replace(disc=projection.disc(*regions[name]))
        areas.append(area)
    plot = Map("The network", network.nodes, links, projection.places, marked, weak_nodes, areas)
    return {"network": plot}


def _critical(network: Network, measure: Measure, present: Flags) -> set[int]:
    """The few links whose protection would gain most; none if that takes long to work out."""
    budget = Budget(_WORK, clock.now() + _SECONDS)
    if not tightest(measure.bounds(with_only(network.graph, present), budget)).exact:
        return set()
    rows = importance_rows(network, measure, present, budget, _WORK - budget.work) or []
    links = [row["link"] - 1 for row in rows if "link" in row and row["gain"] > 0]
    return set(links[: min(_MOST_CRITICAL, int(present.sum()) // 4 + 1)])


class _Projection:
    """Places on a flat map. Longitudes are narrowed as they are at the middle latitude."""

    def __init__(self, network: Network) -> None:
        rows = [network.sites[name] for name in network.nodes]
        self._globe = any(row.has("longitude") for row in rows)
        self._axes = ("longitude", "latitude") if self._globe else ("x", "y")
        self._narrowing = 1.0
        placed = {
            n: row
            for n, row in zip(network.nodes, rows, strict=True)
            if all(map(row.has, self._axes))
        }
        try:
            middle = float(np.median([self._place(row)[1] for row in placed.values()] or [0]))
            if self._globe and abs(middle) < 85:
                self._narrowing = math.cos(math.radians(middle))
            self.places = {name: self._place(row) for name, row in placed.items()}
        except InputError:  # nothing but the plot reads them
            self.places = {}

    def _place(self, row: Row) -> tuple[float, float]:
        east, north = (row.number(axis) * self._size(row, axis) for axis in self._axes)
        return east * self._narrowing, north

    def _size(self, row: Row, axis: str) -> float:
        return 1.0 if self._globe else units.scale(row.table, axis, units.KILOMETRES) or 1.0

    def disc(self, centre: Row, radius: float) -> tuple[float, float, float]:
        return *self._place(centre), radius / (KILOMETRES_PER_DEGREE if self._globe else 1)
