"""Reads a subsystem from its rows: its components, and the rules for holding them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Component
from reliopt.redundancy.failures import with_components
from reliopt.redundancy.inputs.reading import affordable, read_strategy, shared, shared_value
from reliopt.redundancy.scope import Scope
from reliopt.redundancy.subsystem import ACTIVE, COLD, WARM, Subsystem

_USUAL_SPARES, _MOST_SPARES = 19, 198
_OPTIONS = {ACTIVE: (ACTIVE,), COLD: (COLD,), WARM: (COLD,), "choose": (ACTIVE, COLD)}


def read_subsystem(
    name: str,
    rows: Sequence[Row],
    components: Sequence[Component],
    ceilings: Mapping[str, float],
    risk: float,
    scope: Scope,
) -> Subsystem:
    """Read one subsystem, as yet without its maintenance and what ties its units together.

    `ceilings` has the limit of each resource, and `risk` that of the unreliability. They set the
    default max_units.
    """
    amounts = np.array([[row.amount(resource) for resource in ceilings] for row in rows])
    required = shared_value(rows, "required")
    most = shared_value(rows, "max_units")
    if most and most < required:
        cause = f"subsystem {quote(name)} needs {required} units, but max_units is {most}"
        raise next((r for r in rows if "required" in r.cells), rows[0]).error(cause, "required")
    strategies = _OPTIONS[shared(rows, "strategy", read_strategy) or ACTIVE]
    time = 1.0
    if scope.has_mission and not all(each.chance for each in components):
        time = shared_value(rows, "mission_time")
    if not scope.long_run:
        _check_mission(components, time, may_wait=COLD in strategies)
    switch = shared_value(rows, "switch_reliability") if COLD in strategies else 1
    subsystem = Subsystem(
        name=name,
        components=rows[0].table.unique_names("component", rows),
        up=np.ones(len(rows)),
        down=np.zeros(len(rows)),
        amounts=amounts,
        required=required,
        most=most or required,
        most_is_given=most is not None,
        mixing=shared_value(rows, "mixing") and len(rows) > 1,
        strategies=strategies,
        switch=float(switch),
        mission_time=time or 1.0,
    )
    if not scope.long_run:
        subsystem = with_components(subsystem, components)
    if most:
        return subsystem
    wanted = affordable(amounts, list(ceilings.values()))
    if math.isinf(wanted):
        wanted = _units_for_risk(subsystem.up, required, risk)
    usual = min(max(wanted, required + _USUAL_SPARES), 2 * required + _MOST_SPARES)
    return replace(subsystem, most=int(usual))


def _check_mission(components: Sequence[Component], time: float | None, may_wait: bool) -> None:
    """Refuse lives without a mission time, and warn of cold spares without lives."""
    if not time and any(each.life for each in components):
        raise InputError("a lifetime needs a mission time above 0; give one", key="mission_time")
    if not time and not all(each.chance for each in components):
        cause = "a rate of failure needs a mission time above 0; give one, or else an mttr"
        raise InputError(f"{cause} and the goal availability", key="mission_time")
    if may_wait and any(each.chance for each in components):
        warn("cold standby needs lifetimes; without one, the failure rate is taken as constant")


def _units_for_risk(up: Floats, required: int, risk: float) -> float:
    """The units with which the weakest useful component alone is well within a limit on risk."""
    if not 0 < risk < 1:
        return 0
    from scipy import special

    sizes = np.arange(required, 2 * required + _MOST_SPARES + 1)
    short = special.bdtr(required - 1, sizes, up[up > 0].min(initial=1.0)) > risk / 100
    return float(required + short.sum())
