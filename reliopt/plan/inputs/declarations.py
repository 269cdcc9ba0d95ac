"""The columns of a plan's tables."""

from collections.abc import Collection
from dataclasses import replace

from reliopt.files.inputs.declaration import ANY_HEADING, Declarations, Input
from reliopt.files.reading.keys import key_names
from reliopt.files.words import split_heading
from reliopt.models.component.inputs import (
    COMPONENT_INPUTS,
    FAILURE_RATE,
    LIFETIME,
    MTBF,
    SOURCE,
    TARGET,
)
from reliopt.models.lifetime.parameters import parameter_inputs

PERIOD_COLUMNS = ("period", "date", "day", "week", "month", "quarter", "year")
LIMIT_WORDS = ("available", "limit", "max", "maximum", "capacity")
"""Words that may stand beside a resource's name in the heading of its limits."""


def _limit_headings(resource: str) -> list[str]:
    before = [f"{word} {resource}" for word in LIMIT_WORDS]
    return [*before, *(f"{resource} {word}" for word in LIMIT_WORDS)]


_TASK = Input("task", "text", "Its name.", headings=("job", "activity"), required=True)
_PERIOD = [Input(name, "date", "The period, as its number or a date.") for name in PERIOD_COLUMNS]
_AT_A_CONSTANT_RATE = "In place of `lifetime`, for a part that fails at a constant rate."

_TASKS = [
    _TASK,
    Input(
        "duration",
        "time",
        "How long the work takes. With 0, there is no such work.",
        hints=(
            *("outage", "maintenance", "overhaul", "length", "takes", "downtime", "work time"),
            *("workdays", "dur"),
        ),
        default=1,
    ),
    Input(
        "work",
        "amount",
        "The hours that it takes of its `crew`, for a job that is shorter than a period.",
        harmless=True,
    ),
    Input(
        "crew",
        "text",
        "The resource that does its `work`. A number is that many people of the resource `crew`.",
        harmless=True,
    ),
    Input(
        "cost",
        "money",
        "The cost each time that it is done.",
        headings=("price", "preventive cost"),
        hints=("costs", "price"),
        default=0,
    ),
    Input(
        "earliest",
        "date",
        "The first period in which it may start.",
        headings=("earliest start", "not before"),
    ),
    Input(
        "latest",
        "date",
        "The last period in which it may start.",
        headings=("latest start",),
        hints=("later than", "not after"),
    ),
    Input(
        "finish_by",
        "date",
        "The last period in which it may be under way. All work ends within the plan.",
        headings=("deadline", "latest finish"),
        hints=("due", "complete by"),
    ),
    Input(
        "after",
        "text",
        "Tasks that are done once and must have ended before it starts, as `a; b`.",
        headings=("predecessor", "predecessors", "depends on"),
    ),
    Input(
        "group",
        "text",
        "Tasks of one group share their set-ups. So do all that have none.",
        namespace="group",
    ),
    Input(
        "unit",
        "text",
        "The unit that is out while it is under way. Two tasks on one unit may overlap.",
        headings=("generator",),
        hints=("equipment", "asset", "machine"),
        namespace="unit",
    ),
    Input("fixed", "date", "Starts that must stay: one, or a list."),
    Input(
        "every",
        "time",
        "It recurs. Its starts lie at most this far apart, and it must not fall due again before "
        "the plan ends.",
        headings=("interval",),
        hints=("interval", "frequency", "freq", "periodicity", "recurrence", "repeat", "cycle"),
    ),
    Input(
        "last_done",
        "date",
        "When a recurring task was last done: a date before the plan, or a period of 0 or less. "
        "If one has it, all need it or `next_due`.",
        headings=("last performed", "last completed", "last service", "last serviced"),
        hints=("last date", "last pm", "last overhaul", "last maintenance", "last inspection"),
        default=0,
    ),
    Input(
        "next_due",
        "date",
        "When it must next start, in place of `last_done`.",
        harmless=True,
    ),
    Input(
        "use_cost_curve",
        "flag",
        "Whether `cost_curve` prices the gaps between its starts, so that they may exceed `every`.",
        default=False,
        harmless=True,
    ),
    Input(
        "cost_curve",
        "text",
        "The expected cost of a gap between two starts, beyond `cost`, as `gap: cost; gap: cost`.",
        harmless=True,
    ),
    Input("curve_unit", "text", "The unit of those gaps; by default, periods.", harmless=True),
    Input("max_every", "time", "The longest gap, where the curve is used.", harmless=True),
    Input("policy", "text", "The strategy that the task comes from; a label.", harmless=True),
    replace(
        LIFETIME,
        meaning="The life of a part that each start renews. The search decides when.",
    ),
    replace(MTBF, meaning=_AT_A_CONSTANT_RATE),
    replace(FAILURE_RATE, meaning=_AT_A_CONSTANT_RATE),
    Input(
        "corrective_cost",
        "money",
        "The cost of each failure of that part.",
        headings=("failure cost", "cost of failure"),
    ),
    Input(
        "on_failure",
        "text",
        "A `repair` leaves a failed part as old as it was (minimal repair), and `replace` makes "
        "it new.",
        choices=("repair", "replace"),
        default="repair",
    ),
    Input(
        "age_cost",
        "money per time",
        "For each period of age that a recurring task's part has at the end of the plan.",
        default=0,
    ),
    *parameter_inputs(),
]

_BUDGET = Input(
    "budget",
    "money",
    "The most that the work which starts in this period may cost.",
    headings=("capital budget", "capex budget", *_limit_headings("budget")),
    hints=("capex", "funding"),
)

_PERIODS = [
    *_PERIOD,
    Input(
        "closed",
        "flag",
        "Whether no work may be under way.",
        hints=("holiday", "blackout", "blocked", "open"),
        default=False,
    ),
    Input(
        "setup_cost",
        "money",
        "The cost of a shutdown in this period, for all groups.",
        headings=("set up cost", "shutdown cost"),
        hints=("cost", "setup"),
    ),
    _BUDGET,
]

_UNITS = [
    Input("unit", "text", "Its name.", headings=("generator",), required=True),
    Input("capacity", "amount", "The load that it can carry.", hints=("mw", "pmax", "rating")),
    Input(
        "count",
        "count",
        "Only 1 will do: each unit needs a row of its own.",
        headings=("quantity", "qty", "number of units", "no of units"),
        default=1,
    ),
    *COMPONENT_INPUTS,
    SOURCE,
    TARGET,
    *parameter_inputs(),
]

_LOAD = Input(
    "load",
    "amount",
    "A load in that period, which may have any number of rows.",
    headings=("demand", "peak load", "peak demand"),
    required=True,
)

_FIXED = [
    replace(_TASK, meaning="The name of a task.", required=False),
    Input("start", "date", "The period in which it starts."),
    Input("date", "date", "The day on which it starts.", headings=("start date",)),
]

TABLES: Declarations = {
    "tasks": _TASKS,
    "periods": _PERIODS,
    "units": _UNITS,
    "loads": [*_PERIOD, _LOAD],
    "fixed": _FIXED,
}

_MAY_BE_RESOURCES = {"crew", "work", "budget"}

KEYS = key_names(each for each in (*_TASKS, *_UNITS) if each is not _TASK)
"""The columns that a key may fill."""

NAMES = {each.name for inputs in TABLES.values() for each in inputs} - _MAY_BE_RESOURCES
"""The names that no resource may have."""


def with_resources(stated: Collection[str], possible: Collection[str] = ()) -> Declarations:
    """The tables with a column for each resource: its need in `tasks`, and its limit in `periods`.

    The `stated` resources are those of the key, so any column of the tasks may be their need. The
    `possible` ones are further columns of the periods.
    """
    names = [*stated, *possible]
    needs = [
        Input(
            name,
            "amount",
            "Its need in each period of the work.",
            headings=(f"{name} required",),
            hints=(ANY_HEADING,) if name in stated else (),
        )
        for name in names
    ]
    limits = [Input(name, "amount", "Its limit.", headings=_limit_headings(name)) for name in names]
    replaced = {split_heading(name)[0] for name in names}
    own = [each for each in _TASKS if each.name not in replaced]
    if _BUDGET.name in {split_heading(name)[0] for name in stated}:
        periods = [*(each for each in _PERIODS if each is not _BUDGET), *limits]
    else:
        periods = [*_PERIODS, *(each for each in limits if each.name != _BUDGET.name)]
    return {**TABLES, "tasks": [*own, *needs], "periods": periods}
