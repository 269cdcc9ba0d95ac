"""The columns of a table of gates and basic events."""

from dataclasses import replace

from reliopt.files.inputs.declaration import Input
from reliopt.models.component.inputs import (
    AVAILABILITY,
    FAILURE_RATE,
    LIFETIME,
    MTBF,
    MTTR,
    RELIABILITY,
    REPAIR_TIME,
    UNAVAILABILITY,
)
from reliopt.models.lifetime.parameters import parameter_inputs

_LOGIC = (
    Input(
        "event",
        "text",
        "The name of a gate or a basic event, which may hold spaces.",
        headings=("failure", "state", "outcome"),
        required=True,
    ),
    Input(
        "gate",
        "text",
        "The kind of gate. For a basic event it is empty, `basic` or `undeveloped`.",
        headings=("gate type",),
        hints=("logic",),
    ),
    Input(
        "inputs",
        "text",
        "A gate's inputs, separated by commas or semicolons; in Python, also a list.",
        hints=("children",),
    ),
    Input("k", "count", "How many inputs must have failed for an `atleast` gate to hold."),
)
PROBABILITY = Input(
    "probability",
    "probability",
    "The probability that the event holds, at any time.",
    headings=("prob", "failure probability", "probability of failure"),
    hints=("pfd",),
)
FIGURES = (PROBABILITY, FAILURE_RATE, MTBF, LIFETIME, UNAVAILABILITY, AVAILABILITY, RELIABILITY)
"""The ways to say how likely a basic event is."""

BETA = Input(
    "beta",
    "probability",
    "The share of a member's failures that strike its whole group.",
    headings=("ccf beta", "ccf factor", "common cause factor", "β"),
    hints=("ccf", "common cause"),
)
OF_BASIC_EVENTS = (
    *FIGURES,
    replace(MTTR, hints=(*MTTR.hints, "mu", "mrt")),
    REPAIR_TIME,
    Input(
        "test_interval",
        "time",
        "The time between the tests that reveal a failure.",
        headings=("proof test interval", "inspection interval", "test period"),
        hints=("test", "tests", "tested", "interval", "inspection", "tau", "ti", "pti", "t1"),
    ),
    Input(
        "dormancy",
        "probability",
        "The share of its rate at which it fails while it waits as a spare. A spare needs it, "
        "unless its gate is `csp` (0) or `hsp` (1).",
        headings=("dorm",),
        hints=("dormant", "standby"),
    ),
    Input(
        "group",
        "text",
        "A common-cause group of two or more basic events.",
        headings=("ccf group", "common cause group", "cccg"),
        hints=("ccf", "common cause"),
        namespace="groups",
    ),
    BETA,
)
LABELS = (
    Input("label", "text", "Text for people.", harmless=True),
    Input("description", "text", "Text for people.", harmless=True),
)

TABLES = {"model": [*_LOGIC, *OF_BASIC_EVENTS, *LABELS, *parameter_inputs("beta")]}
