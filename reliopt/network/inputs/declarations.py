"""Every column of every table of a network."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from reliopt.files.graphs.edge_list import THIRD_COLUMN
from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.models.component.inputs import COMPONENT_INPUTS, prefixed
from reliopt.models.lifetime.parameters import parameter_inputs

NODE_PREFIX = "node_"
_GROUP_HINTS = ("group", "srlg", "srlgs", "shared risk", "duct")

_SOURCE = Input(
    "source",
    "text",
    "The node at one end.",
    headings=("from", "src", "origin", "from_node", "node_a", "node_1", "node1"),
    required=True,
)
_TARGET = Input(
    "target",
    "text",
    "The node at the other end.",
    headings=("to", "dst", "destination", "to_node", "node_b", "node_2", "node2"),
    required=True,
)
_MISSION_TIME = Input(
    "mission_time",
    "time",
    "How long it must last, if it is not repaired.",
    hints=("mission",),
    spans_problem=True,
)
PER_LENGTH = (
    Input(
        "failure_rate_per_km",
        "rate per length",
        "The rate of failure of each kilometre.",
        headings=("failures per km", "faults per km", "cuts per km"),
    ),
    Input("reliability_per_km", "probability", "The probability that one kilometre works."),
)
_CAPACITY = Input(
    "capacity",
    "amount",
    "For a flow, what it carries: 1 if no link has a capacity.",
    hints=(
        *(
            "bandwidth",
            "throughput",
            "cap",
            "link speed",
            "linkspeed",
            "linkspeedraw",
            "bit rate",
            "bitrate",
        ),
        *("kbps", "mbps", "gbps", "tbps", "kw", "mw", "gw", "kva", "mva", THIRD_COLUMN),
    ),
)
_GROUPS = Input(
    "groups", "text", "The shared-risk groups that it is in, with commas.", hints=_GROUP_HINTS
)
_OF_EVERY_LINK = (*COMPONENT_INPUTS, *PER_LENGTH, _MISSION_TIME, _CAPACITY, _GROUPS)
_OF_LISTED_LINKS = (
    Input(
        "length",
        "length",
        "Its length. By default, the distance between its ends.",
        headings=("km", "miles", "distance", "dist"),
        hints=("distance", "len", "km", "miles", "mileage"),
    ),
    Input("fallback_length", "length", "Its length, if it has neither one nor coordinates."),
    Input(
        "directed",
        "flag",
        "Whether it works only from source to target.",
        hints=("one way", "oneway", "unidirectional"),
    ),
)

_COST = Input("cost", "money", "The cost of building it.", headings=("price",), may_recur=True)
PRICES = (
    _COST,
    Input(
        "cost_per_km",
        "money per length",
        "The cost of each kilometre of a link that has no cost of its own.",
        headings=("price per km",),
        may_recur=True,
    ),
    Input(
        "fixed_cost",
        "money",
        "What such a link costs whatever its length.",
        hints=("fixed", "setup cost"),
        default=0,
        may_recur=True,
    ),
)
_OPTION = Input(
    "option",
    "text",
    "A name such as fibre. Of the options between two nodes, at most one is there.",
    hints=("alternative",),
)
_EXISTING = Input(
    "existing",
    "flag",
    "Whether it is there already. It then takes no cost or other resource.",
    hints=("exists", "built", "installed", "in service", "in place"),
    default=False,
)
_MAX_LENGTH = Input(
    "max_length",
    "length",
    "The longest link that can be made between sites.",
    hints=("range", "reach", "max distance", "maximum length"),
)

_DEGREES = "Its place on the globe, in degrees."
COORDINATES = (
    Input("longitude", "amount", _DEGREES, headings=("lon", "lng", "long"), harmless=True),
    Input("latitude", "amount", _DEGREES, headings=("lat",), harmless=True),
    *(
        Input(axis, "length", "Its place on a plane; head it with a unit.", harmless=True)
        for axis in "xy"
    ),
)
_MAX_DEGREE = Input(
    "max_degree",
    "count",
    "In a design, the most links that it may have, existing ones included.",
    hints=("ports", "max links", "maximum degree"),
)


def _hints_for_nodes(declared: Input) -> list[str]:
    """A node without a figure never fails, so a column that may hold one must not be missed."""
    name = declared.name.removeprefix(NODE_PREFIX)
    if name == "unavailability":
        return [name, "failure probability", "probability of failure", "p fail", "pfail"]
    return [name, "avail"] if name == "availability" else [name]


_NODES = (
    Input(
        "node",
        "text",
        "Its name.",
        headings=("site", "name", "city", "label", "id"),
        required=True,
    ),
    *(
        replace(each, hints=(*each.hints, *_hints_for_nodes(each)))
        for each in prefixed(NODE_PREFIX)
    ),
    _MISSION_TIME,
    replace(_GROUPS, name="node_groups", headings=("groups", "risk_groups", "srlg")),
    _MAX_DEGREE,
    *COORDINATES,
    *parameter_inputs(),
)
_RISK_GROUPS = (
    Input("group", "text", "Its name.", required=True, namespace="group"),
    Input("probability", "probability", "The probability that it has failed."),
    *COMPONENT_INPUTS,
    _MISSION_TIME,
    Input("radius", "length", "It takes every link that passes so near to its place."),
    *COORDINATES,
    *parameter_inputs(),
)
_LINKS = (_SOURCE, _TARGET, *_OF_EVERY_LINK, *_OF_LISTED_LINKS)

GIVEN_TABLES: Declarations = {
    "graph": (*_LINKS, replace(_COST, harmless=True), *parameter_inputs()),
    "nodes": _NODES,
    "risk_groups": _RISK_GROUPS,
}
"""The tables of a network that is given."""

TABLES: Declarations = {
    "links": (*_LINKS, *PRICES, _OPTION, _EXISTING, *parameter_inputs()),
    "nodes": _NODES,
    "sites": _NODES,
    "options": (
        replace(_OPTION, required=True),
        *PRICES,
        _MAX_LENGTH,
        *_OF_EVERY_LINK,
        *parameter_inputs(),
    ),
    "risk_groups": _RISK_GROUPS,
}
"""The tables of a problem of design."""

SUMMARY: Declarations = {
    "links": (_SOURCE, _TARGET, *_OF_LISTED_LINKS, _CAPACITY, _GROUPS),
    "failures": (*COMPONENT_INPUTS, *PER_LENGTH, _MISSION_TIME),
    "design": (*PRICES, _OPTION, _EXISTING, _MAX_LENGTH),
}
"""The columns of links by their subject, as the manual lists them."""


def names_of(inputs: Iterable[Input]) -> list[str]:
    """The name of each input."""
    return [each.name for each in inputs]


def without_use_for(tables: Declarations, names: Collection[str]) -> Declarations:
    """The declarations, with the named inputs marked as changing no figure."""
    return {
        table: [replace(each, harmless=True) if each.name in names else each for each in inputs]
        for table, inputs in tables.items()
    }
