"""Reads the load on the whole plant, and what it costs to fall short of it."""

from collections.abc import Collection, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.models.structure.flow import flow_of, throughput
from reliopt.redundancy.inputs.reading import shared
from reliopt.redundancy.output.production import Demand
from reliopt.redundancy.scope import OF_PRODUCTION, Scope
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.system import System

_WHOLE = "the whole plant"


def read_levels(levels: Table, components: Table, scope: Scope) -> Demand:
    """The table `demand_levels`."""
    if not scope.long_run:
        cause = "levels of demand are for the long run, and have no model on a mission"
        fix = "name the availability in the goals, or give one demand"
        raise InputError(f"{cause}; {fix}", key="demand_levels")
    if components.has("demand"):
        raise InputError("give either this or demand_levels", key="demand")
    components.require("capacity")
    loads = np.array([row.amount("demand") for row in levels])
    durations = _durations(levels)
    lasting = durations > 0
    if not (peak := float(loads[lasting].max(initial=0))):
        raise levels.error("no level has both a demand and a duration above 0")
    return Demand(peak, loads[lasting] / peak, durations[lasting] / durations.sum(), is_tabled=True)


def _durations(levels: Table) -> Floats:
    """The durations in any one unit, as only their ratios matter."""
    plain = [row for row in levels if not own_quantity(row.cell("duration"))]
    if len(plain) == len(levels.rows):
        return np.array([row.amount("duration") for row in levels])
    if plain and not levels.unit("duration").text:
        raise plain[0].error("other durations have a unit, but this has none; add it", "duration")
    durations = np.array([row.in_unit("duration", "hour", 1) for row in levels])
    if durations.min() < 0:
        raise levels.rows[int(durations.argmin())].error(
            "it is negative; give 0 or more", "duration"
        )
    return durations


def check_levels(levels: Table, subsystems: Sequence[Subsystem], system: System) -> None:
    """Refuse a level of demand that no design can meet."""
    most = [np.inf if e.capacities is None else e.most * e.capacities.max() for e in subsystems]
    if all(each.capacities is None for each in subsystems):
        raise InputError("no subsystem has a capacity to meet them with", key="demand_levels")
    if system.in_series:
        carried = min(most)
        limit = f"subsystem {quote(subsystems[most.index(carried)].name)}"
    else:
        carried = float(throughput(flow_of(system.structure), np.array(most)))
        limit = "the plant"
    for row, duration in zip(levels, _durations(levels), strict=True):
        if duration and row.amount("demand") > carried * (1 + 1e-12):
            cause = f"no design meets this demand, as {limit} carries at most {show(carried)}"
            raise row.error(f"{cause}; raise max_units, or lower the demand", "demand")


def constant_demand(subsystems: Sequence[Subsystem], system: System) -> Demand | None:
    """The demand of subsystems in series. In another structure, each has only its own."""
    demands = {each.demand for each in subsystems} - {None}
    if not (demands and system.in_series):
        return None
    peak = demands.pop() if len(demands) == 1 else None
    return Demand(peak, np.ones(1), np.ones(1), is_tabled=False)


def allows_partial_output(table: Table, subsystems: Sequence[Subsystem]) -> bool:
    """Whether a plant that cannot meet its demand may still deliver a part of it."""
    sized = [each for each in subsystems if each.capacities is not None]
    if not sized or shared(table.rows, "partial_output", Row.value, _WHOLE) is False:
        return False
    return any(min(each.capacities) < each.full_load for each in sized)  # type: ignore[arg-type]


def ambiguous_downtime(cost: float, demand: Demand | None) -> InputError:
    """The error for a `downtime_cost` where the plant can run at a part of its demand."""
    value = "give production_value, the cost of each unit that is not delivered, in its place"
    if demand and demand.peak:
        value = (
            f"replace it with production_value = {cost / (demand.peak * demand.mean_share):.12g}, "
            "the cost of each unit that is not delivered"
        )
    return InputError(
        "the capacities allow a partial output, so which is meant? If the loss is in proportion "
        f"to the shortfall, {value}. If any shortfall costs it in full, add partial_output = false",
        key="downtime_cost",
    )


def require_a_demand(
    demand: Demand | None,
    table: Table,
    subsystems: Sequence[Subsystem],
    named: Collection[str],
    is_valued: bool,
) -> None:
    """Refuse a goal on the production, or a value of it, unless the whole plant has a demand."""
    wanted = "production_value" if is_valued else next((n for n in named if n in OF_PRODUCTION), "")
    if not wanted:
        return
    if all(each.capacities is None for each in subsystems):
        raise InputError(f"{wanted} needs each unit's capacity, and a demand or demand_levels")
    if demand is None:
        raise InputError(
            f"{wanted} needs the load on the whole plant, but outside a series each subsystem must "
            "meet a demand by itself; give demand_levels in its place, which may have one row",
            key="demand",
        )
    unloaded = {each.name for each in subsystems if each.capacities is None}
    for row in table:
        if row.has("capacity") and row.text("subsystem") in unloaded:
            cause = f"{wanted} needs a demand for each subsystem that has a capacity"
            raise row.error(f"{cause}; give it as a key, for the whole plant", "demand")
    if is_valued and demand.peak is None:
        cause = "the subsystems have different demands, so a unit of production has no one meaning"
        raise InputError(f"{cause}; give all capacities against one demand", key=wanted)
