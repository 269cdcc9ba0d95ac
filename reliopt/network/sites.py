"""Where nodes are, and how long links are."""

import math
from collections.abc import Mapping

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import counted
from reliopt.core.errors import quote, warn
from reliopt.files.tables import units
from reliopt.files.tables.table import Row, Table

PLACE_COLUMNS = ("longitude", "latitude", "x", "y")

_EARTH_RADIUS = 6371.0  # km
KILOMETRES_PER_DEGREE = math.radians(_EARTH_RADIUS)


class Lengths:
    """Gives the length of any link between some nodes, whose places it reads only once."""

    def __init__(self, nodes: Mapping[str, Row]) -> None:
        self._nodes = nodes
        self._points: dict[tuple[str, bool], tuple[float, ...]] = {}

    def of(self, link: Row) -> float:
        """In kilometres: as the table gives it, or as the crow flies, or else as a fallback."""
        if link.has("length"):
            return _kilometres(link, "length")
        if link.has("fallback_length") and not _is_measurable(link, self._nodes):
            return _kilometres(link, "fallback_length")
        ends = [link.text("source"), link.text("target")]
        for name in ends:
            if name not in self._nodes or not is_placed(self._nodes[name]):
                cause = f"the link has no length, and {quote(name)} has no coordinates"
                fix = "give a length, or a longitude and a latitude, or set fallback_length"
                raise link.error(f"{cause}; {fix}")
        globe = any(self._nodes[name].has("longitude") for name in ends)
        for name in ends:
            if (name, globe) not in self._points:
                self._points[name, globe] = (_on_globe if globe else _on_plane)(self._nodes[name])
        points = np.array([self._points[name, globe] for name in ends])
        return float(_between(points, globe)[0, 1])


def check_overridden_lengths(links: Table, nodes: Mapping[str, Row]) -> None:
    """Warn if the length that is set for all links replaced what coordinates give.

    If some links have no coordinates, it may be meant for those alone, and is refused.
    """
    if "length" not in links.defaults or "length" not in links.read:
        return
    measurable = [_is_measurable(row, nodes) for row in links if "length" not in row.cells]
    if all(measurable) and measurable:
        count = counted(len(measurable), "link")
        warn(f"{links.name}: the value set for length replaces what coordinates give for {count}")
    elif any(measurable):
        raise links.error(
            "the value set for length would also replace what coordinates give for "
            f"{counted(sum(measurable), 'link')}; set fallback_length to fill only those that "
            "have neither, or give the links a column length"
        )


def _kilometres(link: Row, column: str) -> float:
    length, unit = units.quantity(link, column, units.KILOMETRES)
    return length * (unit or 1)


def _is_measurable(link: Row, nodes: Mapping[str, Row]) -> bool:
    """Whether both ends have coordinates that stand for a distance, as those of a sketch do not."""
    ends = [nodes[link.text(end)] for end in ("source", "target")]
    return all(end.has("longitude") and end.has("latitude") for end in ends) or all(
        end.has(axis) and end.table.units.get(axis) for end in ends for axis in "xy"
    )


def is_placed(node: Row) -> bool:
    return (node.has("longitude") and node.has("latitude")) or (node.has("x") and node.has("y"))


def distances(nodes: list[Row]) -> Floats:
    """The kilometres between each two nodes: on the globe, or on a plane if they have x and y."""
    globe = any(node.has("longitude") for node in nodes)
    return _between(
        np.array([_on_globe(node) if globe else _on_plane(node) for node in nodes]), globe
    )


def _between(points: Floats, globe: bool) -> Floats:
    straight: Floats = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(1, straight / 2)) if globe else straight


def distances_to_links(centre: Row, nodes: list[Row], ends: Ints) -> Floats:
    """The kilometres from a place to each link, which runs straight or along a great circle."""
    globe = centre.has("longitude")
    point, *others = (_on_globe(row) if globe else _on_plane(row) for row in [centre, *nodes])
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


def _on_globe(node: Row) -> tuple[float, ...]:
    for column, most in (("longitude", 360), ("latitude", 90)):
        if abs(node.number(column)) > most:
            cause = f"{quote(node.cell(column))} is not a {column} in degrees"
            raise node.error(f"{cause}, so it gives no distance; give lengths instead", column)
    east, north = (math.radians(node.number(column)) for column in ("longitude", "latitude"))
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def _on_plane(node: Row) -> tuple[float, ...]:
    sizes = [units.scale(node.table, axis, units.KILOMETRES) or 0.0 for axis in "xy"]
    if not all(sizes):
        raise node.table.error(
            "x and y have no unit, so they give no distance; head them as in 'x (km)', "
            "map longitude and latitude to them if they are degrees, or give lengths"
        )
    return tuple(node.number(axis) * size for axis, size in zip("xy", sizes, strict=True))
