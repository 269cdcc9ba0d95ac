"""The columns of the tables of a feeder problem."""

from dataclasses import replace

from reliopt.files.inputs.declaration import Input
from reliopt.models.component.inputs import (
    FAILURE_RATE,
    LIFETIME,
    MTBF,
    SOURCE,
    TARGET,
    WAYS_TO_FAIL,
    WAYS_TO_MEND,
)
from reliopt.models.lifetime.parameters import parameter_inputs

FAULT_RATES = (MTBF, FAILURE_RATE, LIFETIME)
"""The ways to fail that say how often a section has a sustained fault."""

_UNUSABLE = "Refused where it stands alone, as it gives no rate of faults."
_SOURCE = replace(SOURCE, meaning="The node nearer the supply.", required=True)
_TARGET = replace(TARGET, meaning="The other node.", required=True)
_SECTIONS = [
    _SOURCE,
    _TARGET,
    *(each if each in FAULT_RATES else replace(each, meaning=_UNUSABLE) for each in WAYS_TO_FAIL),
    Input(
        "failure_rate_per_km",
        "rate per length",
        "Instead, the rate of faults of 1 km, with a `length`.",
        headings=("failures per km", "faults per km", "fault rate per km"),
    ),
    Input("length", "length", "Its length, by default in km.", headings=("km", "distance", "dist")),
    *WAYS_TO_MEND,
    Input(
        "transient_rate",
        "rate",
        "The rate of its temporary faults, which clear by themselves.",
        hints=("transient", "transients", "temporary", "momentary"),
        default=0,
    ),
    Input(
        "device",
        "text",
        "The switch or protection that it has at its supply end. "
        "The first section of a feeder needs a protective one.",
    ),
    Input(
        "candidates",
        "text",
        "The devices of which one may be added there, as `switch, remote`. "
        "A device that is there already stays.",
        hints=("candidate", "options"),
    ),
    *parameter_inputs(),
]
_NODES = [
    Input(
        "node",
        "text",
        "Its name. A node with no customers, load or tie need not be listed.",
        headings=("site", "name", "city", "label", "id"),
        required=True,
        namespace="node",
    ),
    Input(
        "customers",
        "count",
        "Its customers. A node with a load needs a number, which may be 0.",
        headings=("consumers",),
        required=True,
    ),
    Input("load", "amount", "Their mean load, in kW unless the heading says W, MW or GW."),
    Input(
        "tie",
        "text",
        "`independent`, or 1, if a supply from outside these feeders can feed it.",
        hints=("backfeed", "back feed", "alternate supply", "alternative supply", "backup supply"),
    ),
    Input("tie_cost", "money", "The cost of building such a tie, if it has none.", may_recur=True),
]
_DEVICES = [
    Input("device", "text", "Its name.", required=True, namespace="device"),
    Input(
        "protective",
        "flag",
        "Whether it opens by itself at a fault below it, as a breaker or a fuse does.",
        required=True,
    ),
    Input(
        "switching_time", "time", "The time until it is opened to cut off a fault.", required=True
    ),
    Input(
        "cost",
        "money",
        "The cost of adding one. A candidate needs it if a goal or another candidate has a cost.",
        headings=("price",),
        hints=("price", "capex", "investment"),
        may_recur=True,
    ),
    Input(
        "recloses",
        "flag",
        "Whether it clears a transient fault.",
        hints=("reclose", "recloser", "reclosing", "autoreclose"),
        default=False,
    ),
]
_TIES = [
    replace(_SOURCE, meaning="One of its nodes, which may be a supply."),
    replace(_TARGET, meaning="The other node, on the same feeder or on another."),
    Input(
        "cost",
        "money",
        "The cost of building it, which may be 0. Leave it empty for a tie that is there already.",
        headings=("price", "tie_cost"),
        hints=("price", "capex", "investment", "eur", "usd", "gbp"),
        may_recur=True,
    ),
]

TABLES = {"sections": _SECTIONS, "nodes": _NODES, "devices": _DEVICES, "ties": _TIES}
