"""The columns of the catalogue of components."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.models.component.inputs import COMPONENT_INPUTS, FAILURE_RATE, MTBF, SOURCE, TARGET
from reliopt.models.lifetime.parameters import STAND_INS, parameter_inputs
from reliopt.redundancy.scope import COMPUTED, LIFE_CYCLE_COST, OF_PRODUCTION

MOST_UNITS = 1000

_PARAMETERS = parameter_inputs("beta", *STAND_INS)
_CONSTANT_RATES = {
    MTBF.name: replace(MTBF, headings=(*MTBF.headings, "mean")),
    FAILURE_RATE.name: replace(FAILURE_RATE, headings=(*FAILURE_RATE.headings, "rate")),
}
_COST = Input("cost", "money", "The price of one unit.", headings=("price",), hints=("price",))
_OF_A_COMPONENT = [
    Input(
        "subsystem",
        "text",
        "The subsystem that may hold the component.",
        headings=("stage", "sub system", "block"),
        required=True,
        namespace="subsystem",
    ),
    Input(
        "component",
        "text",
        "The name of the component.",
        headings=("type", "part", "component type"),
        required=True,
    ),
    *(_CONSTANT_RATES.get(each.name, each) for each in COMPONENT_INPUTS),
    _COST,
    Input(
        "beta",
        "probability",
        "The beta factor: the share of its failures that strike all its units in the subsystem.",
        headings=("β", "ccf beta", "common cause beta"),
        hints=("β", "ccf", "common cause", "common mode"),
        default=0,
    ),
    Input("capacity", "amount", "What one unit carries towards the `demand`."),
    Input(
        "test_cost",
        "money",
        "The cost of each test of one unit.",
        hints=("per test", "testing cost", "inspection cost"),
        default=0,
    ),
    Input(
        "preventive_cost",
        "money",
        "The cost of each planned renewal of one unit.",
        hints=("pm cost", "planned cost", "renewal cost", "replacement cost", "overhaul cost"),
        default=0,
    ),
    Input(
        "corrective_cost",
        "money",
        "The cost of each failure of one unit.",
        hints=("cm cost", "repair cost", "failure cost", "per failure", "per repair"),
        default=0,
    ),
    Input(
        "preventive_duration",
        "time",
        "The time that a unit is out of service for a planned renewal.",
        hints=("pm duration", "pm time", "planned duration", "planned outage", "preventive time"),
        default=0,
        downtime=True,
    ),
]
_OF_A_SUBSYSTEM = [
    Input(
        "required",
        "count",
        "How many units of the subsystem must work: the k of k-out-of-n.",
        headings=("units required", "required units", "units needed"),
        hints=(
            *("k", "qty", "quantity", "needed", "out of", "voting"),
            *("min units", "min running", "duty units"),
        ),
        default=1,
        least=1,
        most=MOST_UNITS,
    ),
    Input(
        "demand",
        "amount",
        "Instead, what the capacities of the subsystem's working units must add up to.",
        hints=("load", "required capacity"),
    ),
    Input(
        "max_units",
        "count",
        "The most units in the subsystem, up to 1,000. By default the limits set it.",
        headings=("maximum units",),
        hints=("max qty", "max quantity", "max count", "max number", "maximum number", "slots"),
        least=1,
        most=MOST_UNITS,
    ),
    Input(
        "mixing",
        "flag",
        "Whether the subsystem's units may be of different components.",
        hints=("mix", "mixed"),
        default=True,
    ),
    Input(
        "strategy",
        "text",
        "Whether the subsystem's spares run, wait without ageing, or age slowly; "
        "or the search decides.",
        headings=("redundancy strategy",),
        hints=("standby", "redundancy type"),
        choices=("active", "cold", "warm", "choose"),
        default="active",
    ),
    Input(
        "dormancy",
        "probability",
        "The share of its rate at which a warm spare of the subsystem fails while it waits.",
        hints=("dormant",),
    ),
    Input(
        "switch_reliability",
        "probability",
        "The probability that each switch to a spare of the subsystem works.",
        hints=("switch", "switching", "switchover", "changeover"),
        default=1,
    ),
    Input(
        "mission_time", "time", "The time for which the subsystem must last.", spans_problem=True
    ),
    Input(
        "crews",
        "count",
        "How many units of the subsystem can be in repair at once; by default all.",
        hints=("crew", "repairmen", "repairers", "technicians", "teams"),
        least=1,
        most=MOST_UNITS,
    ),
    Input(
        "test_interval",
        "time",
        "The time between the proof tests that find the subsystem's hidden failures, "
        "or a list to choose from.",
        headings=("proof test interval",),
        hints=("proof test", "inspection interval", "test period", "test frequency", "ti"),
    ),
    Input(
        "replacement_age",
        "time",
        "The age at which a unit of the subsystem is renewed unless it fails first, "
        "or a list to choose from, which may hold `never`.",
        hints=("replacement interval", "pm interval", "renewal age", "overhaul interval"),
    ),
    # Their names are compared only if the structure is a graph.
    replace(SOURCE, meaning="One node that the subsystem links in a graph.", namespace=""),
    replace(TARGET, meaning="The other node.", namespace=""),
]
_OF_THE_PLANT = [
    Input(
        "downtime_cost",
        "money per time",
        "The cost of each unit of time that the whole plant is down.",
        hints=("outage cost", "cost of downtime", "lost production", "production loss"),
        default=0,
    ),
    Input(
        "production_value",
        "money",
        "Instead, the cost of each unit that is not delivered: "
        "of one unit of `capacity` for one `time_unit`.",
        default=0,
    ),
    Input(
        "partial_output",
        "flag",
        "Whether a plant that cannot meet its demand delivers what it can. If not, it is down.",
        default=True,
    ),
    Input(
        "horizon",
        "time",
        "The plant's time in service, for its life-cycle cost.",
        spans_problem=True,
    ),
]

_DEMAND_LEVELS = [
    Input("demand", "amount", "The load on the whole plant.", headings=("load",), required=True),
    Input("duration", "time", "How long it lasts. Only the ratios matter.", required=True),
]

TABLES = {
    "components": [*_OF_A_COMPONENT, *_OF_A_SUBSYSTEM, *_OF_THE_PLANT, *_PARAMETERS],
    "demand_levels": _DEMAND_LEVELS,
}

_NO_RESOURCES = {
    *(each.name for each in COMPONENT_INPUTS),
    *("subsystem", "component", "source", "target", "required", "max_units", "mixing", "strategy"),
    *("mission_time", "switch_reliability", "unreliability", "mttf", *OF_PRODUCTION),
} - {"mttr"}


def resource_names(named: Iterable[str]) -> list[str]:
    """The names in the goals and in `resources` that may be columns to add up."""
    return [name for name in dict.fromkeys(named) if name.casefold() not in _NO_RESOURCES]


def tables_with(resources: Collection[str], has_levels: bool = False) -> Declarations:
    """The declarations with a column for each resource, and `demand_levels` if they are given.

    A cost may be one for each year, unless a life-cycle cost takes it as the purchase price.
    """
    declared = {each.name: each for each in TABLES["components"]}
    declared["cost"] = replace(_COST, may_recur=LIFE_CYCLE_COST not in resources)
    own = [
        Input(name, "amount", "A resource of one unit.", harmless=name in COMPUTED)
        for name in resources
        if name not in declared
    ]
    levels = {"demand_levels": _DEMAND_LEVELS} if has_levels else {}
    return {"components": [*own, *declared.values()], **levels}
