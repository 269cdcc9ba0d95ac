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
from reliopt.redundancy.subsystem import ACTIVE, COLD, Subsystem

COLUMNS = (
    *("subsystem", "component", "reliability", "lifetime", "source", "target"),
    *("required", "strategy", "max_units", "mixing", "mission_time", "switch_reliability"),
    *PARAMETERS,
)

_MOST_UNITS = 1000
_USUAL_SPARES, _MOST_SPARES = 19, 198
_STRATEGIES = {
    **dict.fromkeys(("active", "hot", "parallel"), (ACTIVE,)),
    **dict.fromkeys(("cold", "standby", "cold-standby"), (COLD,)),
    **dict.fromkeys(("choose", "any", "either", "auto", "open", "best"), (ACTIVE, COLD)),
}

Value = TypeVar("Value")


def group_rows(table: Table) -> dict[str, list[Row]]:
    """The rows of each subsystem, in the order of the table."""
    if not table.rows:
        raise table.error("there are no components")
    table.require("subsystem", "component")
    if not table.has("lifetime"):
        table.require("reliability")
    table.warn_of_lookalikes("subsystem")
    groups = defaultdict(list)
    for row in table:
        groups[row.text("subsystem")].append(row)
    return groups


def shared(rows: Sequence[Row], column: str, read: Callable[[Row, str], Value]) -> Value | None:
    """A value for a whole subsystem, which any of its rows may give."""
    givers = [row for row in rows if column in row.cells]
    if not givers:
        return read(rows[0], column) if rows[0].has(column) else None
    for row in givers[1:]:
        if read(row, column) != read(givers[0], column):
            cause = f"{quote(row.cell(column))} differs from {givers[0].label}"
            raise row.error(f"{cause}; give one {column} for the whole subsystem", column)
    return read(givers[0], column)


def read_ends(rows: Sequence[Row]) -> tuple[str, str]:
    """The two nodes that a subsystem links, where the structure is a graph."""
    rows[0].table.require("source", "target")
    one, other = (shared(rows, end, Row.text) or rows[0].text(end) for end in ("source", "target"))
    return one, other


def read_subsystem(
    name: str, rows: Sequence[Row], ceilings: Mapping[str, float], risk: float
) -> Subsystem:
    """Read one subsystem, as the digest takes it; `with_lives` makes it ready for use.

    `ceilings` has the limit of each resource, and `risk` that of the unreliability. They set the
    default max_units.
    """
    amounts = np.array([[row.amount(resource) for resource in ceilings] for row in rows])
    required, most = shared(rows, "required", _count) or 1, shared(rows, "max_units", _count)
    if most and most < required:
        cause = f"subsystem {quote(name)} needs {required} units, but max_units is {most}"
        raise next((r for r in rows if "required" in r.cells), rows[0]).error(cause, "required")
    strategies = shared(rows, "strategy", _strategies) or (ACTIVE,)
    time = shared(rows, "mission_time", Row.amount)
    lives = [_life(row, time) for row in rows]
    up, down = np.array(
        [_probabilities(row, life, time) for row, life in zip(rows, lives, strict=True)]
    ).T
    wanted = affordable(amounts, list(ceilings.values()))
    if math.isinf(wanted):
        wanted = _units_for_risk(up, required, risk)
    usual = int(min(max(wanted, required + _USUAL_SPARES), 2 * required + _MOST_SPARES))
    switch = shared(rows, "switch_reliability", Row.probability) if COLD in strategies else None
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
        lives=_spare_lives(lives, down.tolist(), time or 1.0) if COLD in strategies else [],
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


def _count(row: Row, column: str) -> int:
    return row.whole(column, 1, _MOST_UNITS)


def _strategies(row: Row, column: str) -> Sequence[str]:
    return _STRATEGIES[row.word(column, _STRATEGIES)]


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
    return row.probability("reliability"), complement(row.probability("reliability"))


def _spare_lives(
    lives: Sequence[Distribution | None], downs: Sequence[float], time: float
) -> list[Distribution]:
    """A life for each cold component, as the digest takes them."""
    if not all(lives):
        warn("cold standby needs lifetimes; without one, the failure rate is taken as constant")
    return [
        life or format1.constant_rate_life(down, time)
        for life, down in zip(lives, downs, strict=True)
    ]
