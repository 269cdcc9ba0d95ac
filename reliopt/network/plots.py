"""A network on its map, with its weak points, its groups and the links that matter most."""

import math
from collections.abc import Mapping

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags
from reliopt.core.plots import Area, Link, Map, Plots
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import with_only
from reliopt.network.engine.groups import members_of
from reliopt.network.engine.probability import tightest
from reliopt.network.engine.weak_points import GROUP, LINK, NODE
from reliopt.network.importance import importance_rows
from reliopt.network.inputs.places import KILOMETRES_PER_DEGREE
from reliopt.network.measures import Measure
from reliopt.network.model import Network, Places, Point
from reliopt.network.weak_points import WeakPoints

_WORK = 3e8
_LEAST_SECONDS, _MOST_SECONDS = 0.3, 5.0
_MOST_CRITICAL = 5


def network_plots(
    network: Network, measure: Measure, roles: Mapping[int, str], seconds_left: float
) -> Plots:
    """`roles` names each link that is there, for the legend.

    `seconds_left` is what the run left of its time limit, for finding the most critical links.
    """
    present = np.isin(np.arange(network.link_count), list(roles))
    seconds = min(max(seconds_left, _LEAST_SECONDS), _MOST_SECONDS)
    critical = _critical(network, measure, present, seconds)
    found = WeakPoints(network).find(present)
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
    terminal, projection = network.graph.terminal, _Projection(network.places)
    marked = [] if terminal.all() else [network.nodes[at] for at in np.flatnonzero(terminal)]
    weak_nodes = [name for at, name in enumerate(network.nodes) if (NODE, at) in weak]
    place_of, areas = {link: place for place, link in enumerate(roles)}, []
    names, groups, regions, _ = network.risk_groups
    for at, (name, members) in enumerate(zip(names, members_of(groups), strict=True)):
        area = Area(
            name, [place_of[e] for e in members.tolist() if e in place_of], (GROUP, at) in weak
        )
        if name in regions and projection.places:
            area = area._replace(disc=projection.disc(*regions[name]))
        areas.append(area)
    plot = Map("The network", network.nodes, links, projection.places, marked, weak_nodes, areas)
    return {"network": plot}


def _critical(network: Network, measure: Measure, present: Flags, seconds: float) -> set[int]:
    """The few links whose protection would gain most; none if that takes long to work out."""
    budget = Budget(_WORK, clock.now() + seconds)
    if not tightest(measure.bounds(with_only(network.graph, present), budget)).exact:
        return set()
    rows = importance_rows(network, measure, present, budget, _WORK - budget.work) or []
    links = [row["link"] - 1 for row in rows if "link" in row and row["gain"] > 0]
    return set(links[: min(_MOST_CRITICAL, int(present.sum()) // 4 + 1)])


class _Projection:
    """Places on a flat map. Longitudes are narrowed as they are at the middle latitude."""

    def __init__(self, places: Places) -> None:
        self._globe = places.on_globe
        self._narrowing = 1.0
        middle = float(np.median([north for _, north in places.points.values()] or [0]))
        if self._globe and abs(middle) < 85:
            self._narrowing = math.cos(math.radians(middle))
        self.places = {name: self._place(point) for name, point in places.points.items()}

    def _place(self, point: Point) -> Point:
        return point[0] * self._narrowing, point[1]

    def disc(self, centre: Point, radius: float) -> tuple[float, float, float]:
        return *self._place(centre), radius / (KILOMETRES_PER_DEGREE if self._globe else 1)
