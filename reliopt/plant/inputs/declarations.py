"""The columns of a plant's tables, and its keys."""

from dataclasses import replace

from reliopt.files.inputs.declaration import Input
from reliopt.models.component.inputs import COMPONENT_INPUTS
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.redundancy.inputs.declarations import MOST_UNITS
from reliopt.redundancy.inputs.declarations import TABLES as CATALOGUE_TABLES

_CATALOGUE = {each.name: each for each in CATALOGUE_TABLES["components"]}
_MOST_IN_STOCK = 100_000
_OR_A_LIST = "or a list to choose from"
_UNUSABLE = "Refused where it stands alone, as it gives no time to failure."
_PARAMETERS = parameter_inputs("beta", "mode")

UNMODELLED = {"test_interval": None, "switch_reliability": 1, "mixing": False, "downtime_cost": 0}
"""The columns of a redundancy catalogue that a plant has no model of, each with any value that
needs none."""

OF_A_MODE = [
    Input(
        "mode",
        "text",
        "The name of the failure mode; by default that of the component.",
        headings=("failure mode",),
    ),
    *(
        each if each.power_of_time else replace(each, meaning=_UNUSABLE)
        for each in COMPONENT_INPUTS
    ),
    Input(
        "loss",
        "probability",
        "The share of the unit's capacity that is lost until the repair ends. Losses add up.",
        headings=("capacity loss",),
        hints=("derating", "derate", "impact", "lost capacity", "production loss"),
        default=1,
    ),
    Input(
        "delay",
        "distribution",
        "The time from the failure until it asks for its part and its crew.",
        headings=("logistic delay", "mobilisation time", "mobilization time"),
        hints=("delay", "mobilisation", "mobilization", "call out", "response time"),
        downtime=True,
    ),
    Input(
        "part",
        "text",
        "The spare part that each repair or planned renewal uses.",
        headings=("spare part", "spare"),
        namespace="part",
    ),
    Input(
        "crew",
        "text",
        "The crew that does the work. Without one, work never waits for a crew.",
        headings=("trade",),
        namespace="crew",
    ),
    Input(
        "priority",
        "number",
        "Of the failures that wait for a part or a crew, the highest number goes first.",
        default=0,
        least=-1e100,
    ),
    _CATALOGUE["corrective_cost"],
    replace(
        _CATALOGUE["replacement_age"],
        meaning=f"The age at which planned work falls due, {_OR_A_LIST}, which may hold `never`.",
    ),
    Input(
        "opportunity_age",
        "time",
        "The age from which the planned work is done in any stop that halts the unit anyway, "
        f"{_OR_A_LIST}.",
        hints=("opportunity", "opportunistic"),
    ),
    replace(_CATALOGUE["preventive_duration"], dimension="distribution"),
    _CATALOGUE["preventive_cost"],
]

_COMPONENTS = [
    _CATALOGUE["subsystem"],
    replace(
        _CATALOGUE["component"],
        meaning="The name of the component. Those of one subsystem are alternatives.",
        headings=("type", "component type", "equipment"),
        namespace="component",
    ),
    Input(
        "count",
        "count",
        f"How many units there are, {_OR_A_LIST}. By default, as many as are `required`.",
        headings=("quantity", "qty", "units", "installed", "number of units"),
        most=MOST_UNITS,
    ),
    replace(_CATALOGUE["max_units"], meaning="Without a `count`, the most units to choose."),
    replace(
        _CATALOGUE["capacity"],
        meaning="What one unit carries in each unit of time, or a percentage of the peak "
        "demand. By default, all of it.",
        hints=("capacity", "throughput", "output", "rating"),
    ),
    _CATALOGUE["cost"],
    replace(_CATALOGUE["required"], hints=("k", "needed", "out of", "voting", "duty units")),
    _CATALOGUE["strategy"],
    _CATALOGUE["dormancy"],
    replace(
        _CATALOGUE["demand"],
        meaning="The load on the plant, in each unit of time. As a column, it is the capacity "
        "that the subsystem keeps running while its spares wait.",
    ),
    _CATALOGUE["beta"],
    replace(
        _CATALOGUE["crews"],
        meaning="The size of a crew of the subsystem's own, for the modes that name no `crew`.",
        hints=(),
    ),
    _CATALOGUE["source"],
    _CATALOGUE["target"],
]
_REFUSED = [
    replace(_CATALOGUE[name], meaning="Refused where it matters.", default=None)
    for name in UNMODELLED
]

_MODES = [
    Input(
        "component",
        "text",
        "The component that fails in this way.",
        headings=("type", "component type", "equipment"),
        required=True,
        namespace="component",
    ),
    replace(
        _CATALOGUE["subsystem"],
        meaning="Only the component of this subsystem; by default each of that name.",
        required=False,
    ),
    *OF_A_MODE,
    *_PARAMETERS,
]

_CREWS = [
    Input("crew", "text", "Its name.", headings=("trade",), required=True, namespace="crew"),
    Input(
        "count",
        "count",
        f"How many jobs it can do at once, {_OR_A_LIST}.",
        headings=("teams", "crews"),
        hints=("size", "number", "quantity", "qty"),
        default=1,
        least=1,
        most=_MOST_IN_STOCK,
    ),
    Input("cost", "money", "The cost of each, for the whole horizon.", default=0),
]

PARTS = [
    Input(
        "part",
        "text",
        "Its name.",
        headings=("spare part", "spare"),
        required=True,
        namespace="part",
    ),
    Input(
        "stock",
        "count",
        f"How many are on the shelf at the start, {_OR_A_LIST}.",
        headings=("stock level",),
        required=True,
        most=_MOST_IN_STOCK,
    ),
    Input("price", "money", "The price of each that is stocked.", headings=("cost",), default=0),
    Input(
        "lead_time",
        "distribution",
        "The time from an order to its delivery.",
        headings=("delivery time", "resupply time"),
        required=True,
        downtime=True,
    ),
]

_TANKS = [
    Input("tank", "text", "Its name.", headings=("buffer",), required=True),
    Input(
        "after",
        "text",
        "The subsystem that fills it; or, after a parallel block, all the subsystems of that.",
        required=True,
    ),
    Input(
        "volume",
        "amount",
        f"What it holds, {_OR_A_LIST}. The unit is that of `capacity` times that of time.",
        required=True,
    ),
    Input("cost", "money", "The cost of building it, if its volume is above 0.", default=0),
    Input("cost_per_volume", "money", "The cost of each unit of its volume.", default=0),
]

_TURNAROUNDS = [
    Input("turnaround", "text", "Its name.", headings=("name", "shutdown"), harmless=True),
    Input(
        "every",
        "time",
        f"The time to its first start and between its starts, {_OR_A_LIST}, "
        "which may hold `never`.",
        headings=("interval",),
        required=True,
    ),
    Input("duration", "time", "How long it lasts.", required=True, downtime=True),
    Input("cost", "money", "The cost of each, with all its work.", default=0),
    Input(
        "subsystems",
        "text",
        "The subsystems that stop; by default all.",
        headings=("subsystem", "stops"),
    ),
    Input(
        "renews",
        "text",
        "The modes, or the components with all their modes, that are then as new in the "
        "subsystems that stop; or `all`.",
        hints=("renew", "renewed", "modes", "scope"),
    ),
]

_DEMAND_LEVELS = [
    Input("demand", "amount", "The load on the plant.", headings=("load",), required=True),
    Input(
        "duration",
        "time",
        "How long it lasts. The levels follow each other, and then begin again.",
        required=True,
    ),
]

KEYS = [
    Input("horizon", "time", "The plant's time in service.", required=True, spans_problem=True),
    Input("production_value", "money", "The cost of each unit that is not delivered.", default=0),
    Input(
        "discount_rate",
        "rate",
        'The continuous rate at which costs are discounted, such as "8%/year".',
        default=0,
        usually_yearly=True,
    ),
    Input(
        "idle_ageing",
        "flag",
        "Whether a unit ages while something else halts it.",
        default=True,
    ),
]

TABLES = {
    "components": [*_COMPONENTS, *OF_A_MODE, *_REFUSED, *_PARAMETERS, *KEYS],
    "modes": _MODES,
    "crews": _CREWS,
    "parts": PARTS,
    "tanks": _TANKS,
    "turnarounds": _TURNAROUNDS,
    "demand_levels": _DEMAND_LEVELS,
}

OWN_COLUMNS = {"components": _COMPONENTS}
"""For the manual: the columns of the components that are neither those of a mode nor keys."""
