"""The columns of a table of failures, in any layout, or of readings of wear."""

from reliopt.files.inputs.declaration import Input
from reliopt.models.lifetime.degradation.measurements import TIME, UNIT, VALUE

FAILURE_INPUTS = (
    TIME,
    Input(
        "event",
        "flag",
        "Whether the unit failed, as a yes, a no, or a word such as failed or running.",
        headings=("status", "state", "failure", "outcome", "dead", "died", "broken"),
    ),
    Input(
        "suspended",
        "flag",
        "Whether the unit was still running, in place of `event`.",
        headings=("running", "survived"),
    ),
    Input("censored", "flag", "Like `suspended`, but only in words."),
    Input(
        "entry",
        "time",
        "The age at which observation began (left truncation).",
        hints=("truncation", "start age", "age at start"),
        default=0,
    ),
    Input(
        "count",
        "count",
        "The units that the row stands for.",
        headings=(
            *("quantity", "qty", "number", "n", "counts", "freq", "frequency", "units"),
            *("number of units", "number in state"),
        ),
        ranked=True,
        hints=(
            *("num", "number of", "no of", "counts", "qty", "quantity", "freq", "frequency"),
            *("pieces", "pcs", "at risk", "population", "anzahl"),
        ),
        default=1,
    ),
    Input(
        "failures",
        "count",
        "The number of units that failed at this age.",
        headings=("number failed", "number of failures", "n failed", "n failures", "deaths"),
        hints=("failed",),
    ),
    Input(
        "suspensions",
        "count",
        "The number of units that left unfailed at this age.",
        headings=(
            *("survivors", "withdrawn", "withdrawals", "number suspended", "number censored"),
            *("number of suspensions", "n suspended", "n censored"),
        ),
        hints=("suspended", "censored", "survivors", "surviving", "removed"),
    ),
    Input(
        "last_inspected",
        "time",
        "The last age at which the unit was seen working, which may be 0.",
        headings=("last inspection", "last seen working", "last good", "last ok"),
        hints=("last inspection", "last seen"),
    ),
    Input(
        "installed",
        "date",
        "When the unit began its life.",
        headings=(
            *("install date", "installation date", "date installed", "installed on"),
            *("installation", "commissioned", "commissioning date", "in service date"),
            "start date",
        ),
        ranked=True,
    ),
    Input(
        "failed",
        "date",
        "When the unit failed. Beside `time`, it may be an `event` or a number of `failures`.",
        headings=("failure date", "fail date", "date failed", "failed on", "date of failure"),
    ),
    Input(
        "removed",
        "date",
        "When the unit left service.",
        headings=("removal date", "date removed", "removed on", "retired", "end date"),
        ranked=True,
    ),
    Input(
        "shipped",
        "count",
        "The units shipped in the row's period.",
        headings=("sold", "sales", "shipments", "units shipped", "units sold", "quantity shipped"),
        ranked=True,
    ),
    UNIT,
)

_OF_REGISTER = tuple(e for e in FAILURE_INPUTS if e.name in ("unit", "installed", "removed"))

TABLES = {"table": (*FAILURE_INPUTS, VALUE)}
TABLES_WITH_REGISTER = TABLES | {"register": _OF_REGISTER}
