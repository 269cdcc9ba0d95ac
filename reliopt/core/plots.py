"""What a kind offers for drawing: plain data, which knows no plotting library."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from numpy.typing import ArrayLike

Style = Literal[
    "line",
    "second",
    "faint",
    "steps",
    "points",
    "chosen",
    "band",
    "level",
    "area",
    "marked",
    "compared",
    "ringed",
    "upright",
    "spread",
    "dashes",
]


class Series(NamedTuple):
    """A `band` has two rows of y. A `level` has only y, and runs across the whole chart.

    Each `marked` line has a colour of its own. `upright` has only x, and runs from bottom to top.
    A `spread` has three rows of y: steps in a colour of their own, and the ends of their band.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Style = "line"


class Chart(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    y_ticks: Mapping[float, str] = {}
    x_ticks: Mapping[float, str] = {}
    height: float = 3.9
    """In inches."""


class Front(NamedTuple):
    """A Pareto front of three or more objectives."""

    title: str
    values: Mapping[str, Sequence[float]]
    """For each objective, its value in each design."""
    chosen: Mapping[str, float]


class Bars(NamedTuple):
    title: str
    label: str
    values: Mapping[str, float]
    errors: Mapping[str, float] = {}
    longest_name: int = 32


class Tornado(NamedTuple):
    """How far each uncertain figure swings a metric about its mean."""

    title: str
    label: str
    mean: float
    swings: Mapping[str, tuple[float, float]]
    """For each figure, the metric where it is low and where it is high."""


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


class Stage(NamedTuple):
    """A box of a flow diagram: like units side by side, a tank, or several stages folded."""

    name: str
    note: str
    share: float = 0.0
    """What its shade shows."""
    change: str = ""
    """How it differs from what stands today, if it does."""
    units: int = 1
    shape: Literal["units", "tank", "folded"] = "units"


class Group(NamedTuple):
    """Stages and inner groups that carry a flow together."""

    form: Literal["series", "parallel", "mesh"]
    members: Sequence["Group | Stage"]
    note: str = ""
    ends: Sequence[tuple[int, int]] = ()
    """Of a mesh: the two nodes of each member. The flow goes from node 0 to node 1."""


class Flow(NamedTuple):
    """A flow diagram, from left to right."""

    title: str
    group: Group
    shading: str
    """What the shares of its stages are."""


class Task(NamedTuple):
    name: str
    planned: float
    times: Sequence[float]
    """An early start, the median start, the median end, and a late end."""


class Gantt(NamedTuple):
    title: str
    x_label: str
    tasks: Sequence[Task]


class WorkChart(NamedTuple):
    """A Gantt chart of work whose times are certain."""

    title: str
    x_label: str
    rows: Mapping[str, Sequence[Sequence[float]]]
    """For each name, the start and the end of each of its bars."""
    ends: tuple[float, float]
    x_ticks: Mapping[float, str]
    closed: Sequence[Sequence[float]] = ()


class Span(NamedTuple):
    """A section of a feeder, and the node at its end."""

    name: str
    parent: int
    """The place of the span before it, or -1 for the first."""
    old: str
    new: str
    """The devices at its start, if any."""
    tie: Literal["", "old", "new"]
    """Whether a tie joins the node to an independent supply."""
    has_customers: bool


class OpenLine(NamedTuple):
    """A tie from a node of a feeder to another node."""

    span: int
    other: int | str
    """The place of the span at its other end or, if that is on no span here, the node's name."""
    is_new: bool


class OneLine(NamedTuple):
    """A radial feeder. Each span comes after its parent."""

    title: str
    spans: Sequence[Span]
    kinds: Sequence[str]
    """All devices, so that each has one symbol on every feeder."""
    ties: Sequence[OpenLine] = ()


Symbol = Literal["and", "or", "not", "xor", "atleast", "event", "house", "transfer", "more"]


class TreeNode(NamedTuple):
    """A gate with its inputs, or a leaf: an event, a folded gate, or the inputs left out."""

    name: str
    symbol: Symbol
    note: str = ""
    """What is written with it, such as its probability."""
    inputs: Sequence["TreeNode"] = ()
    vote: str = ""
    """What is written in the symbol of a voting gate, such as "2/3"."""
    marked: bool = False


class Tree(NamedTuple):
    """A fault tree, drawn from the top down. The leaves of a gate share one column."""

    title: str
    top: TreeNode


Plot = Chart | Front | Bars | Tornado | Map | Blocks | Flow | Gantt | WorkChart | OneLine | Tree
Plots = dict[str, Plot]
