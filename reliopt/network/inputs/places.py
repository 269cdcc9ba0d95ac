"""Where nodes are, and how long links are."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables.table import Row, Table
from reliopt.network.model import Places, Point

_EARTH_RADIUS = 6371.0  # km
KILOMETRES_PER_DEGREE = math.radians(_EARTH_RADIUS)


class LinkRow(NamedTuple):
    """A link and the row that has its figures: its own, or that of its option."""

    source: str
    target: str
    row: Row


class Lengths:
    """Gives the length of any link between some nodes, whose places it reads only once."""

    def __init__(self, nodes: Mapping[str, Row]) -> None:
        self._nodes = nodes
        self._points: dict[tuple[str, bool], tuple[float, ...]] = {}
        self._distances: dict[tuple[str, str], float] = {}

    def of(self, link: LinkRow) -> float:
        """In kilometres: as the table gives it, or as the crow flies, or else as a fallback."""
        row = link.row
        if row.has("length"):
            return row.amount("length")
        row.table.irrelevant.discard("length")
        if row.has("fallback_length") and not self._is_measurable(link):
            return row.amount("fallback_length")
        ends = link.source, link.target
        if ends not in self._distances:
            self._distances[ends] = self._distance(ends, row)
        return self._distances[ends]

    def _distance(self, ends: tuple[str, str], link: Row) -> float:
        for name in ends:
            if not is_placed(self._nodes[name]):
                cause = f"the link has no length, and {quote(name)} has no coordinates"
                fix = "give a length, or a longitude and a latitude, or set fallback_length"
                raise link.error(f"{cause}; {fix}")
        globe = any(self._nodes[name].has("longitude") for name in ends)
        for name in ends:
            if (name, globe) not in self._points:
                self._points[name, globe] = _position(self._nodes[name], globe)
        points = np.array([self._points[name, globe] for name in ends])
        return float(_between(points, globe)[0, 1])

    def _is_measurable(self, link: LinkRow) -> bool:
        """Whether both ends have coordinates that stand for a distance, unlike a sketch's."""
        ends = self._nodes[link.source], self._nodes[link.target]
        if all(end.has("longitude") and end.has("latitude") for end in ends):
            return True
        return all(end.has("x") and end.has("y") and _has_scale(end.table) for end in ends)

    def check_key(self, table: Table, links: Sequence[LinkRow]) -> None:
        """Warn if the length that is set for all links replaced what coordinates give.

        If some links have no coordinates, it may be meant for those alone, and is refused.
        """
        if "length" not in table.filled:
            return
        filled = (link for link in links if "length" not in link.row.cells)
        measurable = list(map(self._is_measurable, filled))
        count = counted(sum(measurable), "link")
        if all(measurable):
            warn(
                f"{table.name}: the value set for length replaces what coordinates give for {count}"
            )
        elif any(measurable):
            raise table.error(
                f"the value set for length would also replace what coordinates give for {count}; "
                "set fallback_length to fill only those that have neither, "
                "or give the links a column length"
            )


def check_unit_of_lengths(table: Table) -> None:
    """Refuse lengths without a unit beside a figure for each mile or the like."""
    lengths = table.headers.get("length", "")
    is_plain = any(str(cell)[-1].isdigit() for cell in table.cells("length") if cell is not None)
    if "length" not in table.read or not is_plain or table.unit("length").power_of_length:
        return
    for column in table.read:
        unit = table.unit(column)
        if unit.power_of_length < 0 and unit.kilometres != 1:
            raise table.error(
                f"{quote(lengths)} may be in km, or in the unit of {quote(table.headers[column])}; "
                f"head it {quote(f'{lengths} (km)')}, or with that unit"
            )


def is_placed(node: Row) -> bool:
    """Whether a row has both coordinates of a kind."""
    return node.cells.keys() >= {"longitude", "latitude"} or node.cells.keys() >= {"x", "y"}


def point_of(row: Row, globe: bool) -> Point:
    """A row's coordinates as a map takes them."""
    east, north = _axes(globe)
    return row.number(east), row.number(north)


def places_of(nodes: Mapping[str, Row]) -> Places:
    """Where to draw the nodes. Nothing is refused, as a map can be laid out without them."""
    globe = any(row.has("longitude") for row in nodes.values())
    placed = {name: row for name, row in nodes.items() if all(map(row.has, _axes(globe)))}
    with contextlib.suppress(InputError):
        return Places({name: point_of(row, globe) for name, row in placed.items()}, globe)
    return Places()


def _axes(globe: bool) -> tuple[str, str]:
    return ("longitude", "latitude") if globe else ("x", "y")


def _has_scale(table: Table) -> bool:
    return all(table.unit(axis).power_of_length for axis in "xy")


def distances(nodes: list[Row]) -> Floats:
    """The kilometres between each two nodes: on the globe, or on a plane if they have x and y."""
    globe = any(node.has("longitude") for node in nodes)
    return _between(np.array([_position(node, globe) for node in nodes]), globe)


def _between(points: Floats, globe: bool) -> Floats:
    straight: Floats = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(1, straight / 2)) if globe else straight


def distances_to_links(centre: Row, nodes: list[Row], ends: Ints) -> Floats:
    """The kilometres from a place to each link, which runs straight or along a great circle."""
    globe = centre.has("longitude")
    point, *others = (_position(row, globe) for row in [centre, *nodes])
    one, other = (np.array(others) - point)[ends.T]
    along = other - one
    lengths = np.maximum((along**2).sum(axis=1), 1e-300)
    share = np.clip(-(one * along).sum(axis=1) / lengths, 0, 1)
    if not globe:
        return np.asarray(np.linalg.norm(one + share[:, None] * along, axis=1))
    to_an_end = 2 * np.arcsin(np.minimum(1, np.linalg.norm([one, other], axis=2).min(axis=0) / 2))
    one, other = one + point, other + point
    normal = np.cross(one, other)
    normal /= np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-300)
    beside = (np.cross(normal, one) @ point > 0) & (np.cross(other, normal) @ point > 0)
    to_the_circle = np.arcsin(np.minimum(1, np.abs(normal @ point)))
    return np.asarray(_EARTH_RADIUS * np.where(beside, to_the_circle, to_an_end))


def _position(node: Row, globe: bool) -> tuple[float, ...]:
    """A point on the unit sphere, or on the plane in km."""
    return _on_globe(node) if globe else _on_plane(node)


def _on_globe(node: Row) -> tuple[float, ...]:
    for column, most in (("longitude", 360), ("latitude", 90)):
        if abs(node.number(column)) > most:
            cause = f"{quote(node.cell(column))} is not a {column} in degrees"
            raise node.error(f"{cause}, so it gives no distance; give lengths instead", column)
    east, north = (math.radians(node.number(column)) for column in ("longitude", "latitude"))
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def _on_plane(node: Row) -> tuple[float, ...]:
    if not _has_scale(node.table):
        raise node.table.error(
            "x and y have no unit, so they give no distance; head them as in 'x (km)', "
            "map longitude and latitude to them if they are degrees, or give lengths"
        )
    return point_of(node, globe=False)
