"""The inputs of all the built-in policies, each declared once. A policy names those it takes."""

from dataclasses import replace

from reliopt.files.inputs.declaration import Input
from reliopt.models.component.inputs import FAILURE_RATE, LIFETIME, MTBF, MTTR, REPAIR_TIME
from reliopt.models.lifetime.degradation.measurements import WEAR_INPUTS
from reliopt.models.lifetime.parameters import parameter_inputs

LIFE = ("lifetime", "mtbf", "failure_rate")
"""The ways to say how an asset fails."""
REPAIR = ("repair_time", "corrective_duration", "mttr")
"""The ways to say how long a failure keeps it down."""
LIFETIMES = ("lifetime", "lifetime_2")
"""The inputs that are distributions of lives."""

STRATEGIES = (
    *("age-replacement", "on-condition", "failure-finding"),
    *("block-replacement", "minimal-repair"),
)
"""The policies that have one recurring task, and so may be mixed in a fleet."""
BEST, RUN_TO_FAILURE_POLICY = "best", "run-to-failure"

POLICY = Input(
    "policy",
    "text",
    "The asset's own policy.",
    headings=("strategy",),
    choices=(BEST, RUN_TO_FAILURE_POLICY, *STRATEGIES),
)
OF_TASKS = (
    Input(
        "last_done",
        "date",
        "When its task was last done.",
        headings=("last performed", "last completed", "last service", "last serviced"),
        harmless=True,
    ),
    Input("work", "time", "The hours of a crew that its task takes.", harmless=True),
    Input("crew", "text", "The crew that does its task.", harmless=True),
    Input("group", "text", "The tasks with which its own shares a stop.", harmless=True),
    Input("unit", "text", "The unit that is out during its task.", harmless=True),
)
"""The columns that only pass on to the table `tasks`."""

ASSET = Input(
    "asset",
    "text",
    "The name of the asset.",
    headings=("id", "name", "tag", "part", "item", "equipment", "asset id"),
    required=True,
)

_OF_WORK = (
    LIFETIME,
    MTBF,
    FAILURE_RATE,
    Input(
        "preventive_cost",
        "money",
        "The cost of planned work.",
        hints=("pm cost", "planned cost", "replacement cost"),
    ),
    Input(
        "corrective_cost",
        "money",
        "The cost of each failure.",
        hints=("cm cost", "failure cost", "repair cost", "unplanned cost", "breakdown cost"),
    ),
    Input(
        "preventive_duration",
        "time",
        "The downtime of planned work.",
        hints=(
            *("pm duration", "pm time", "preventive time", "replacement time"),
            *("planned downtime", "planned duration", "planned outage"),
        ),
        default=0,
        downtime=True,
    ),
    replace(MTTR, hints=(*MTTR.hints, "corrective duration", "cm duration", "cm time"), default=0),
    replace(REPAIR_TIME, headings=("time to repair", "repair duration")),
    Input("corrective_duration", "distribution", "The same as `repair_time`.", downtime=True),
    Input(
        "downtime_cost",
        "money per time",
        "The cost of each unit of time that the asset is down.",
        hints=("cost of downtime", "outage cost", "lost production", "production loss"),
        default=0,
    ),
    Input(
        "discount_rate",
        "rate",
        "The continuous rate at which costs are discounted.",
        hints=("discount", "interest", "wacc"),
        default=0,
        usually_yearly=True,
    ),
)

_OF_OVERHAULS = (
    Input(
        "family",
        "text",
        "The model of what an overhaul does.",
        choices=(
            *("p-q", "improvement-factor", "kijima-1", "kijima-2"),
            *("shocks", "quasi-renewal", "hybrid"),
        ),
    ),
    Input("overhaul_cost", "money", "The cost of an overhaul."),
    Input(
        "overhaul_duration",
        "time",
        "The downtime of an overhaul.",
        hints=("overhaul time", "overhaul downtime"),
        default=0,
        downtime=True,
    ),
    Input("max_overhauls", "count", "The most before a replacement.", default=12, most=100),
    Input(
        "intervals",
        "text",
        "Whether the intervals between overhauls may differ.",
        choices=("equal", "free"),
        default="free",
    ),
    Input("improvement", "number", "The number by which an overhaul divides the age.", least=1),
    Input("age_factor", "probability", "The share of the age that an overhaul leaves."),
    Input("hazard_factor", "number", "What an overhaul multiplies the hazard rate by.", least=1),
    Input("success", "probability", "The chance that an overhaul makes the unit new."),
    Input("success_decay", "probability", "What each overhaul multiplies `success` by.", default=1),
    Input("success_age", "time", "The age in which `success` falls by the factor e."),
    Input("mishap", "probability", "The chance that an overhaul forces a replacement.", default=0),
    Input("life_factor", "probability", "Each life as a share of the one before."),
    Input(
        "duration_factor",
        "number",
        "The factor by which each overhaul takes longer than the one before.",
        least=1,
        default=1,
    ),
    Input("shock_rate", "rate", "How often shocks come."),
    Input("shock_damage", "amount", "The mean damage of a shock."),
    Input("threshold", "amount", "The damage above which each shock is a failure."),
    Input("damage_factor", "probability", "The share of the damage that an overhaul leaves."),
)

_OF_TWO_LIVES = (
    Input(
        "lifetime_2",
        "distribution",
        "The life in the second environment or, under a warranty, that of the other parts.",
    ),
    Input("preventive_cost_2", "money", "The cost of an overhaul in the second environment."),
    Input("corrective_cost_2", "money", "The cost of a repair in the second environment."),
    Input("hazard_factor_2", "number", "The `hazard_factor` of the second environment.", least=1),
    Input(
        "gamma",
        "count",
        "1 if the overhaul at the change of environment belongs to the first, 0 if to the second.",
        default=0,
        most=1,
    ),
    Input("max_periods", "count", "The most in each environment.", default=6, least=1, most=30),
    Input("warranty", "time", "The length of the warranty.", spans_problem=True),
    Input("interaction", "probability", "How much the key part's failures age the other parts."),
    Input("age_reduction", "probability", "The share of an interval that an overhaul takes back."),
)

_OF_TESTS = (
    Input(
        "test_cost",
        "money",
        "The cost of each test.",
        hints=("inspection cost", "cost of test", "cost per test", "testing cost"),
        default=0,
    ),
    Input(
        "demand_rate",
        "rate",
        "How often a hidden function is called on.",
        hints=("demands", "demand frequency"),
        default=0,
    ),
    Input(
        "demand_cost",
        "money",
        "The loss when a demand finds the function failed.",
        hints=("consequence",),
        default=0,
    ),
    Input(
        "hidden",
        "flag",
        "Whether a failure stays unnoticed until a test.",
        headings=("hidden failure",),
        hints=("evident", "dormant", "unrevealed"),
    ),
    Input(
        "inspection_cost",
        "money",
        "The cost of each inspection.",
        hints=("cost of inspection", "cost per inspection", "monitoring cost"),
    ),
    Input(
        "pf_interval",
        "distribution",
        "How long before a failure its fault shows: a fixed time, or a distribution.",
        headings=("p-f interval", "p-f", "pf", "delay time"),
        hints=("warning time", "lead time to failure"),
    ),
    Input(
        "detection",
        "probability",
        "The chance that an inspection finds a fault that shows.",
        headings=("probability of detection", "detection probability"),
        hints=("pod", "effectiveness"),
        default=1,
    ),
    Input("risk", "probability", "The accepted probability of a failure."),
    Input(
        "criterion",
        "text",
        "Whether a failure is to have reached the limit of wear so far, or to stand beyond it.",
        choices=("crossing", "level"),
        default="crossing",
    ),
)

_OF_COUNTS = (
    Input("repair_rate", "rate", "The constant rate of repair, which is 1 / `mttr`."),
    Input("cycle_time", "time", "The time that a machine takes for a part."),
    Input("machines", "count", "The number in the line, if it is not to be chosen.", most=10_000),
    Input(
        "max_machines", "count", "The most that may be chosen.", default=100, least=1, most=10_000
    ),
    Input("period", "time", "The time that the stock must cover.", spans_problem=True),
    Input(
        "units",
        "count",
        "The parts in service, all new at the start.",
        hints=("qty", "quantity", "count", "population", "in service", "installed base"),
        default=1,
        least=1,
    ),
    Input("underage_cost", "money", "The cost of each part that is lacking."),
    Input("overage_cost", "money", "The cost of each part that is left over."),
)

AGE = Input("age", "time", "The running time since the asset was new.", harmless=True)
INSTALLED = Input(
    "installed",
    "date",
    "With `start_date`, the date from which the age counts, if there is no `age`.",
    headings=("install date", "installation date", "date installed", "installed on"),
    harmless=True,
)
FORECAST_KEYS = {
    each.name: each
    for each in (
        Input("start_date", "date", "Today."),
        Input(
            "forecast_period",
            "time",
            "The length of each period of the forecast.",
            spans_problem=True,
        ),
        Input("forecast_periods", "count", "How many to forecast.", default=12, least=1, most=1000),
    )
}
"""The inputs that are the same for all assets, and so are never columns."""

INPUTS = {
    each.name: each for each in (*_OF_WORK, *_OF_OVERHAULS, *_OF_TWO_LIVES, *_OF_TESTS, *_OF_COUNTS)
}

TABLES = {
    "assets": (
        *(ASSET, POLICY, *INPUTS.values(), AGE, INSTALLED),
        *(*OF_TASKS, *parameter_inputs(*INPUTS)),
    ),
    "readings": WEAR_INPUTS,
}
