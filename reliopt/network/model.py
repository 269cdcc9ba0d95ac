"""A network as plain data: its graph, its names, its groups and its map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from reliopt._support.arrays import Floats
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.groups import NO_GROUPS, Groups, members_of
from reliopt.network.engine.weak_points import NO_ROOT, Arcs

Point = tuple[float, float]
"""A longitude and a latitude, or an x and a y."""


class Dependence(NamedTuple):
    """How the probability of a link, a node or a group depends on uncertain figures.

    The quantity that `form` names is proportional to the product of the figures' powers. The odds
    are those of being down, and the hazard is minus the logarithm of the probability of working.
    With "per_km", the hazard is proportional to the logarithm of the first figure.
    """

    form: Literal["odds", "hazard", "up", "down", "per_km", "other"] = "odds"
    powers: Mapping[int, int] = {}
    """The power of each figure, by its place."""


class Region(NamedTuple):
    """A disc, with its radius in kilometres."""

    centre: Point
    radius: float


class RiskGroups(NamedTuple):
    """The shared-risk groups, and the region of each that has one."""

    names: Sequence[str] = ()
    groups: Groups = NO_GROUPS
    regions: Mapping[str, Region] = {}
    dependences: Sequence[Dependence] = ()


class Places(NamedTuple):
    """Where to draw the nodes that have coordinates."""

    points: Mapping[str, Point] = {}
    on_globe: bool = False


@dataclass(frozen=True)
class Network:
    """A graph and what is known of it. `dataclasses.replace` gives it other figures."""

    name: str
    """What messages call it: its file, or else the argument that held it."""
    nodes: list[str]
    graph: Graph
    arcs: Arcs
    risk_groups: RiskGroups
    places: Places
    capacity: Floats | None = None
    """What each link carries, if that matters and is given."""
    dependences: Sequence[Dependence] = ()
    """One for each link, then each node, then each group."""
    has_uncertain_layout: bool = False
    """Whether a capacity, a place or a radius is uncertain, and not only how things fail."""

    @property
    def link_count(self) -> int:
        return len(self.graph.ends)

    def ends(self, link: int) -> tuple[str, str]:
        source, target = self.graph.ends[link]
        return self.nodes[source], self.nodes[target]

    def link_rows(self, links: Sequence[int]) -> list[dict[str, Any]]:
        """For each link its ends and its reliability, and its groups and direction if any has."""
        groups_at: dict[int, list[str]] = {link: [] for link in links}
        for name, members in zip(
            self.risk_groups.names, members_of(self.risk_groups.groups), strict=True
        ):
            for link in groups_at.keys() & members.tolist():
                groups_at[link].append(name)
        rows = []
        for link in links:
            source, target = self.ends(link)
            row = {"source": source, "target": target, "reliability": float(self.graph.up[link])}
            if self.risk_groups.names:
                row["groups"] = ", ".join(groups_at[link])
            if self.arcs.root != NO_ROOT:
                row["directed"] = bool(self.arcs.one_way[link])
            rows.append(row)
        return rows
