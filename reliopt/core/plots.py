"""What a kind offers for drawing: plain data, which knows no plotting library."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike


class Series(NamedTuple):
    """A `band` has two rows of y. A `level` has only y, and runs across the whole chart."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "second", "faint", "steps", "points", "chosen", "band", "level"] = "line"


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    y_ticks: Mapping[float, str] = {}


class Bars(NamedTuple):
    title: str
    label: str
    values: Mapping[str, float]
    errors: Mapping[str, float] = {}


class Link(NamedTuple):
    one: str
    other: str
    role: str = ""
    """Links of one role look alike, and the legend names it."""
    label: str = ""
    critical: bool = False
    weak: bool = False
    """Whether it is a single point of failure."""
    one_way: bool = False


class Area(NamedTuple):
    """Links that fail together, by their places in a map's list, and their region if any."""

    name: str
    links: Sequence[int]
    weak: bool = False
    disc: tuple[float, float, float] | None = None
    """The two coordinates of its centre, and its radius."""


class Map(NamedTuple):
    """Nodes without places are laid out."""

    title: str
    nodes: Sequence[str]
    links: Sequence[Link]
    places: Mapping[str, tuple[float, float]] = {}
    marked: Sequence[str] = ()
    weak: Sequence[str] = ()
    """The nodes that are single points of failure."""
    areas: Sequence[Area] = ()


class Block(NamedTuple):
    """Boxes in parallel."""

    name: str
    boxes: Sequence[str]
    footer: str = ""
    critical: bool = False


class Blocks(NamedTuple):
    title: str
    blocks: Sequence[Block]
    joined: bool = True
    """Whether they are in series."""


class Task(NamedTuple):
    name: str
    planned: float
    times: Sequence[float]
    """An early start, the median start, the median end, and a late end."""


class Gantt(NamedTuple):
    title: str
    x_label: str
    tasks: Sequence[Task]


Plot = Chart | Bars | Map | Blocks | Gantt
Plots = dict[str, Plot]
