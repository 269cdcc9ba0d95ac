"""The columns of a net's two tables."""

from dataclasses import replace

from reliopt.files.inputs.declaration import ANY_HEADING, Declarations, Input
from reliopt.models.component.inputs import LIFETIME, MTBF, MTTR, REPAIR_TIME
from reliopt.models.lifetime.parameters import parameter_inputs

MOST_TOKENS = 10**9

DISTRIBUTIONS = ("lifetime", "repair_time")
MEANS = ("mtbf", "mttr")
STAND_INS = (*DISTRIBUTIONS, *MEANS, "repair_rate")
"""The columns that may time a transition which has neither a delay nor a rate."""
TIMINGS = ("delay", "rate", *STAND_INS)

_PLACES = [
    Input("place", "text", "Its name.", headings=("state",), required=True),
    Input(
        "tokens",
        "count",
        "Its tokens at the start: a number or a variable.",
        headings=("marking", "initial marking"),
        hints=(ANY_HEADING,),
        default=0,
    ),
]

_TRANSITIONS = [
    Input("transition", "text", "Its name."),
    Input(
        "inputs",
        "text",
        'The places that it takes from, with weights: `"queue, 2 * crew"` or '
        "`{ queue = 1, crew = 2 }`.",
        headings=("from", "from_state", "input", "input places"),
        hints=("input", "from place", "pre", "preset"),
    ),
    Input(
        "outputs",
        "text",
        "The places that it gives to, in the same form.",
        headings=("to", "to_state", "output", "output places"),
        hints=("output", "to place", "post", "postset"),
    ),
    Input(
        "inhibitors",
        "text",
        "It is disabled while one of these places has that many tokens.",
        headings=("inhibitor", "inhibitor arcs"),
        hints=("inhibit", "inhibited"),
    ),
    Input(
        "guard",
        "text",
        "It is disabled unless this condition holds, such as `{ k = 2, of = [...] }`. "
        "`{ unless = ... }` disables it while one does.",
        headings=("guard condition", "enabling condition"),
    ),
    Input(
        "resets",
        "text",
        "Places that it empties, before its outputs arrive.",
        headings=("reset", "reset arcs"),
    ),
    Input(
        "delay",
        "distribution",
        "A distribution, whose named parameters may be variables; a number; or a variable. "
        "A transition that nothing times is immediate.",
        headings=("firing time", "firing delay"),
        hints=(ANY_HEADING,),
    ),
    Input(
        "rate",
        "rate",
        "An exponential delay at this rate: a number, a variable or a fuzzy figure.",
        headings=("failure_rate", "lambda", "λ", "transition rate", "firing rate"),
        hints=(ANY_HEADING,),
    ),
    replace(LIFETIME, meaning="In place of `delay`, for a failure.", harmless=True),
    replace(REPAIR_TIME, meaning="In place of `delay`, for a repair.", harmless=True),
    replace(MTBF, meaning="The mean of an exponential delay, for a failure.", harmless=True),
    replace(MTTR, meaning="The mean of an exponential delay, for a repair.", harmless=True),
    Input("repair_rate", "rate", "In place of `rate`, for a repair.", harmless=True),
    Input(
        "servers",
        "count",
        "The most firings that can be under way at once, such as the number of crews. By default "
        "there is no limit, and each set of input tokens has its own clock.",
        hints=("server", "crew", "crews", "repairmen", "channels"),
    ),
    Input(
        "memory",
        "text",
        "Whether it forgets its clock when it is disabled, or keeps the time left. With `suspend` "
        "it keeps the time only while its input tokens stay.",
        choices=("restart", "resume", "suspend"),
        default="restart",
    ),
    Input(
        "priority",
        "count",
        "Of those that could fire at one instant, the highest goes first, and then immediate "
        "before timed.",
        hints=("prio",),
        default=0,
        least=-MOST_TOKENS,
    ),
    Input(
        "weight",
        "number",
        "Among the rest, its chance follows this, and not how many of its firings are due.",
        headings=("probability", "branch probability"),
        hints=("probability", "prob", "chance"),
        foreign_units=("kg", "g", "t", "tonnes", "lb", "lbs"),
        default=1.0,
    ),
    *parameter_inputs("rate"),
]

TABLES: Declarations = {"places": _PLACES, "transitions": _TRANSITIONS}
