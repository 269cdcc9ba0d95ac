"""The columns that say how a thing fails and is mended, which are the same in every kind."""

from dataclasses import replace

from reliopt.files.inputs.declaration import Input

MTBF = Input(
    "mtbf",
    "time",
    "The mean time to failure, at a constant rate.",
    headings=(
        *("mttf", "mean time to failure", "mean time between failures"),
        *("mean life", "average life", "expected life"),
    ),
    hints=("mttf", "to failure", "between failures"),
)
FAILURE_RATE = Input(
    "failure_rate",
    "rate",
    "The constant rate of failure.",
    headings=("lambda", "λ", "failures per hour", "fault rate", "failure frequency", "FIT"),
    hints=("lambda", "hazard", "fail rate"),
)
LIFETIME = Input(
    "lifetime",
    "distribution",
    "The distribution of the time to failure.",
    headings=("life", "distribution", "life distribution", "failure distribution"),
    hints=("life",),
)
RELIABILITY = Input("reliability", "probability", "The probability that it works.")
AVAILABILITY = Input(
    "availability", "probability", "The share of the time that it works.", hints=("uptime",)
)
UNAVAILABILITY = Input(
    "unavailability",
    "probability",
    "The share of the time that it is down.",
    headings=("forced outage rate", "for", "efor", "efford"),
    hints=("outage rate",),
)
MTTR = Input(
    "mttr",
    "time",
    "The mean time to repair, which is exponential where its distribution matters.",
    headings=(
        *("mean time to repair", "mean repair time", "average repair time"),
        *("mean down time", "mdt"),
    ),
    hints=(
        *("repair", "repairs", "restoration", "restore", "recovery time", "μ"),
        *("outage duration", "outage time", "downtime", "down time"),
    ),
    downtime=True,
)
REPAIR_TIME = Input(
    "repair_time",
    "distribution",
    "The time that a repair takes: a fixed time, or a distribution.",
    headings=("corrective_duration", "time to repair", "repair duration"),
    downtime=True,
)

SOURCE = Input(
    "source",
    "text",
    "One end of it, where it is a link of a graph.",
    headings=("from", "src", "origin", "from node", "node a", "node 1", "node1"),
    namespace="node",
)
TARGET = Input(
    "target",
    "text",
    "Its other end.",
    headings=("to", "dst", "destination", "to node", "node b", "node 2", "node2"),
    namespace="node",
)

WAYS_TO_FAIL = (MTBF, FAILURE_RATE, LIFETIME, RELIABILITY, AVAILABILITY, UNAVAILABILITY)
WAYS_TO_MEND = (MTTR, REPAIR_TIME)
COMPONENT_INPUTS = (*WAYS_TO_FAIL, *WAYS_TO_MEND)


def prefixed(prefix: str) -> list[Input]:
    """A component's inputs under names such as node_mtbf, for a second thing that can fail."""
    return [
        replace(each, name=prefix + each.name, headings=(each.name, *each.headings))
        for each in COMPONENT_INPUTS
    ]
