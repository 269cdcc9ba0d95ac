"""Reads the catalogue of components into subsystems."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables.table import Row, Table
from reliopt.lifetime import format1
from reliopt.lifetime.distribution import Distribution
from reliopt.lifetime.families import PARAMETERS
from reliopt.lifetime.reading import read_model
from reliopt.redundancy.scope import Scope
from reliopt.redundancy.subsystem import ACTIVE, COLD, WARM, Subsystem

COLUMNS = (
    *("subsystem", "component", "reliability", "lifetime", "source", "target"),
    *("required", "strategy", "max_units", "mixing", "mission_time", "switch_reliability"),
    *PARAMETERS,
)
OF_THE_LONG_RUN = (
    *("mttr", "crews", "test_interval", "test_cost", "replacement_age", "preventive_cost"),
    *("corrective_cost", "preventive_duration", "corrective_duration", "downtime_cost", "horizon"),
)
LATER_COLUMNS = ("dormancy", "capacity", "demand", *OF_THE_LONG_RUN)
"""These may be resources too."""
RATES = {"mtbf": "mean", "failure_rate": "rate"}
"""As headings, these names stand for a lifetime's parameters. Only keys and mappings use them."""

MOST_UNITS = 1000
_USUAL_SPARES, _MOST_SPARES = 19, 198
_STRATEGIES = {
    **dict.fromkeys(("active", "hot", "parallel"), ACTIVE),
    **dict.fromkeys(("cold", "standby", "cold-standby"), COLD),
    **dict.fromkeys(("warm", "warm-standby"), WARM),
    **dict.fromkeys(("choose", "any", "either", "auto", "open", "best"), "choose"),
}
_OPTIONS = {ACTIVE: (ACTIVE,), COLD: (COLD,), WARM: (COLD,), "choose": (ACTIVE, COLD)}

Value = TypeVar("Value")


def group_rows(table: Table) -> dict[str, list[Row]]:
    """The rows of each subsystem, in the order of the table."""
    if not table.rows:
        raise table.error("there are no components")
    table.require("subsystem", "component")
    if not any(map(table.has, ["lifetime", *RATES, *RATES.values()])):
        table.require("reliability")
    table.warn_of_lookalikes("subsystem")
    groups = defaultdict(list)
    for row in table:
        groups[row.text("subsystem")].append(row)
    return groups


def shared(
    rows: Sequence[Row],
    column: str,
    read: Callable[[Row, str], Value],
    whole: str = "the whole subsystem",
) -> Value | None:
    """A value for a whole subsystem, which any of its rows may give."""
    givers = [row for row in rows if column in row.cells]
    if not givers:
        return read(rows[0], column) if rows[0].has(column) else None
    for row in givers[1:]:
        if read(row, column) != read(givers[0], column):
            cause = f"{quote(row.cell(column))} differs from {givers[0].label}"
            raise row.error(f"{cause}; give one {column} for {whole}", column)
    return read(givers[0], column)


def read_ends(rows: Sequence[Row]) -> tuple[str, str]:
    """The two nodes that a subsystem links, where the structure is a graph."""
    rows[0].table.require("source", "target")
    one, other = (shared(rows, end, Row.text) or rows[0].text(end) for end in ("source", "target"))
    return one, other


def read_subsystem(
    name: str, rows: Sequence[Row], ceilings: Mapping[str, float], risk: float, scope: Scope
) -> Subsystem:
    """Read one subsystem, as the digest takes it; `with_lives` makes it ready for use.

    `ceilings` has the limit of each resource, and `risk` that of the unreliability. They set the
    default max_units.
    """
    amounts = np.array([[row.amount(resource) for resource in ceilings] for row in rows])
    required, most = (
        shared(rows, "required", read_count) or 1,
        shared(rows, "max_units", read_count),
    )
    if most and most < required:
        cause = f"subsystem {quote(name)} needs {required} units, but max_units is {most}"
        raise next((r for r in rows if "required" in r.cells), rows[0]).error(cause, "required")
    strategies = _OPTIONS[shared(rows, "strategy", read_strategy) or ACTIVE]
    time = shared(rows, "mission_time", Row.amount) if scope.has_mission else 1.0
    lives = [None if scope.long_run else _life(row, time) for row in rows]
    up, down = np.array(
        [
            (1.0, 0.0) if scope.long_run else _probabilities(row, life, time)
            for row, life in zip(rows, lives, strict=True)
        ]
    ).T
    wanted = affordable(amounts, list(ceilings.values()))
    if math.isinf(wanted):
        wanted = _units_for_risk(up, required, risk)
    usual = int(min(max(wanted, required + _USUAL_SPARES), 2 * required + _MOST_SPARES))
    switch = shared(rows, "switch_reliability", Row.probability) if COLD in strategies else None
    waits = COLD in strategies and not scope.long_run
    return Subsystem(
        name=name,
        components=rows[0].table.unique_names("component", rows),
        up=up,
        down=down,
        amounts=amounts,
        required=required,
        most=most or usual,
        most_is_given=most is not None,
        mixing=shared(rows, "mixing", Row.flag) is not False and len(rows) > 1,
        strategies=strategies,
        switch=1.0 if switch is None else switch,
        lives=_spare_lives(rows, lives, down.tolist(), time or 1.0) if waits else [],
        mission_time=time or 1.0,
    )


def _units_for_risk(up: np.ndarray, required: int, risk: float) -> float:
    """The units with which the weakest useful component alone is well within a limit on risk."""
    if not 0 < risk < 1:
        return 0
    from scipy import special

    sizes = np.arange(required, 2 * required + _MOST_SPARES + 1)
    short = special.bdtr(required - 1, sizes, up[up > 0].min(initial=1.0)) > risk / 100
    return float(required + short.sum())


def affordable(amounts: np.ndarray, ceilings: Sequence[float]) -> float:
    """The most units that one subsystem could have within the limits."""
    least = amounts.min(axis=0).tolist()
    shares = (ceiling / each for ceiling, each in zip(ceilings, least, strict=True) if each > 0)
    return float(np.floor(min(shares, default=math.inf) * (1 + 1e-12)))


def read_count(row: Row, column: str) -> int:
    return row.whole(column, 1, MOST_UNITS)


def read_strategy(row: Row, column: str) -> str:
    return _STRATEGIES[row.word(column, _STRATEGIES)]


def refusal(rows: Sequence[Row], column: str, rival: str, subject: str = "") -> InputError:
    """The error for a mix that has no model: a column, or another `subject`, with a rival."""
    row = next((each for each in rows if column in each.cells), rows[0])
    cause = f"subsystem {quote(row.text('subsystem'))} has {subject or column} with {rival}"
    return row.error(f"{cause}, and there is no model for that mix; leave one out", column)


def has_lifetime(row: Row) -> bool:
    """Whether a component is given by a lifetime, and not by a reliability."""
    return "reliability" not in row.cells and row.has("lifetime")


def rate_columns(row: Row) -> list[str]:
    """The columns that give a component a constant rate. A cell comes before a key."""
    names = [name for name in (*RATES, *RATES.values()) if row.has(name)]
    return [name for name in names if name in row.cells] or names


def has_only_a_rate(row: Row) -> bool:
    return bool(rate_columns(row)) and not row.has("reliability") and not row.has("lifetime")


def given_rate(row: Row) -> float | None:
    """The rate of failure that an mtbf or a failure_rate gives, if there is one."""
    rates, unit = [], row.table.time_unit
    for column in rate_columns(row):
        power = 1 if column in ("mtbf", "mean") else -1
        value = row.in_unit(column, unit, power) if unit else row.number(column)
        if value < 0 or (power > 0 and not value):
            raise row.error(f"{quote(row.cell(column))} is not above 0", column)
        rates.append(value**-power)
    if rates and not math.isclose(min(rates), max(rates), rel_tol=1e-6):
        raise row.error("the mtbf and the failure_rate disagree; clear one")
    return rates[0] if rates else None


def _life(row: Row, time: float | None) -> Distribution | None:
    """The life of a component as the digest takes it, or None if it has a reliability."""
    if "reliability" in row.cells and "lifetime" in row.cells:
        raise row.error("there is both a reliability and a lifetime; clear one")
    if "reliability" in row.cells or not row.has("lifetime"):
        return None
    if not time:
        raise InputError("a lifetime needs a mission time above 0; give one", key="mission_time")
    model = read_model(row, "lifetime")
    return model if isinstance(model, Distribution) else model.rough_life


def _probabilities(row: Row, life: Distribution | None, time: float | None) -> tuple[float, float]:
    """The probabilities that a unit lasts the mission and that it fails, for the digest."""
    if life and time:
        return format1.survival_and_cdf(life, time)
    if has_only_a_rate(row):
        if not time:
            cause = "a rate of failure needs a mission time above 0; give one, or else an mttr"
            raise InputError(f"{cause} and the goal availability", key="mission_time")
        hazard = (given_rate(row) or 0.0) * time
        return math.exp(-hazard), -math.expm1(-hazard)
    return row.probability("reliability"), complement(row.probability("reliability"))


def _spare_lives(
    rows: Sequence[Row], lives: Sequence[Distribution | None], downs: Sequence[float], time: float
) -> list[Distribution]:
    """A life for each cold component, as the digest takes them."""
    if not all(life or has_only_a_rate(row) for row, life in zip(rows, lives, strict=True)):
        warn("cold standby needs lifetimes; without one, the failure rate is taken as constant")
    return [
        life or format1.constant_rate_life(down, time)
        for life, down in zip(lives, downs, strict=True)
    ]
