"""Reads all the inputs of a redundancy problem into a plant and the period that it is judged on."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from reliopt.core.goals import Goals
from reliopt.files.tables.money import check_money
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import power_of_time
from reliopt.models.lifetime.families import PARAMETERS
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.models.structure.reading import read_structure
from reliopt.redundancy.inputs.dependence import checked, with_dependence
from reliopt.redundancy.inputs.maintenance import REPAIR_TIMES, with_service
from reliopt.redundancy.inputs.mission_repair import require_a_choice, with_repair
from reliopt.redundancy.inputs.reading import (
    COLUMNS,
    LATER_COLUMNS,
    OF_THE_LONG_RUN,
    RATES,
    group_rows,
    read_ends,
    shared,
)
from reliopt.redundancy.inputs.slips import check_failure_durations, check_slips, check_units
from reliopt.redundancy.inputs.subsystems import read_subsystem
from reliopt.redundancy.inputs.unused import warn_of_unused
from reliopt.redundancy.periods import LongRun, Mission, Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import MTTF, Scope, read_scope
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.system import System


class Catalogue:
    """The plant, its scope and period, and the keys of the whole plant."""

    def __init__(
        self,
        components: Any,
        goals: Goals,
        resources: Sequence[str],
        columns: Mapping[str, str],
        defaults: Mapping[str, Any],
        structure: object,
        time_unit: str | None,
        repair: bool | None,
    ) -> None:
        known = [*columns_for(goals, resources), *(n for n in RATES if n in {*columns, *defaults})]
        table = read_table(components, known, name="components", columns=columns, defaults=defaults)
        groups = group_rows(table)
        self.scope = scope = read_scope(table, goals.metrics, repair)
        self.time_unit = _settle_times(table, time_unit, scope)
        table.require(*resources)
        names = _resource_names(goals, [*resources, *["cost"] * scope.long_run])
        ceilings = {
            name: goals.limits[name].window[1] if name in goals.limits else np.inf
            for name in names
            if table.has(name)
        }
        risk = _most_risk(goals)
        subsystems = [read_subsystem(n, rows, ceilings, risk, scope) for n, rows in groups.items()]
        subsystems = _completed(subsystems, groups, scope)
        gates = read_structure(
            structure,
            list(groups),
            "subsystem",
            lambda: [*map(read_ends, groups.values())],
            self.time_unit,
        )
        system = System(gates, len(groups))
        if scope.repair:
            subsystems = with_repair(subsystems, groups, system)
        subsystems = [checked(each, groups[each.name]) for each in subsystems]
        if scope.repair is None and not scope.long_run:
            require_a_choice(subsystems, groups, system)
        self.plant = Plant(subsystems, list(ceilings))
        self.downtime_cost = 0.0
        self.horizon: float | None = None
        self.period = self._period(table, system)
        self.files = [*filter(None, [table.path]), *gates.files]
        added = {"cost", *OF_THE_LONG_RUN} if scope.long_run else set()
        check_money([table], apart=ceilings.keys() - added)
        check_units(table)
        on_downtime = any(name in goals.metrics for name in scope.outcomes)
        check_failure_durations(groups, subsystems, on_downtime or self.downtime_cost > 0)
        check_slips(groups, subsystems, self.horizon)
        warn_of_unused(groups, self.plant, gates, scope, known)

    def _period(self, table: Table, system: System) -> Period:
        """Read the keys of the whole plant that its period needs."""
        subsystems, structure = self.plant.subsystems, system.structure
        if self.scope.long_run:
            self.downtime_cost = _of_the_plant(table, "downtime_cost") or 0.0
            self.horizon = _of_the_plant(table, "horizon")
            return LongRun(subsystems, system)
        time = None
        if any(model.depends_on_time for model in structure.other_events.values()):
            time = _of_the_plant(table, "mission_time") if self.scope.has_mission else 1.0
        down, up = structure.other_probabilities(time, "mission_time")
        return Mission(subsystems, system.with_others(down[:, None], up[:, None]))


def _completed(
    subsystems: Sequence[Subsystem], groups: Mapping[str, list[Row]], scope: Scope
) -> list[Subsystem]:
    """The subsystems with their maintenance, and with what ties their units together."""
    table = groups[subsystems[0].name][0].table
    if scope.long_run:  # the lives come first, as they may take a parameter from the column beta
        subsystems = [with_service(each, groups[each.name]) for each in subsystems]
    free = "beta" not in table.read
    return [with_dependence(each, groups[each.name], free) for each in subsystems]


def _of_the_plant(table: Table, column: str) -> float | None:
    return shared(table.rows, column, Row.amount, "the whole plant")


def _settle_times(table: Table, time_unit: str | None, scope: Scope) -> str:
    """Choose the table's unit of time, among those of the columns that its scope reads."""
    times = ["mission_time"] * scope.has_mission
    if scope.repair:
        times += REPAIR_TIMES
    if scope.long_run:
        times = [column for column in OF_THE_LONG_RUN if power_of_time(column)]
    uses_rates = scope.long_run or not all(row.has("reliability") for row in table)
    if uses_rates and not table.has("lifetime"):
        times = [*RATES, *RATES.values(), *times]
    return read_time_unit(table, time_unit, ["lifetime"], times)


def columns_for(goals: Goals, resources: Iterable[str]) -> list[str]:
    """The columns that a table may have, given the names in the goals and in `resources`."""
    return list(
        dict.fromkeys([*COLUMNS, *LATER_COLUMNS, "cost", *_resource_names(goals, resources)])
    )


def _resource_names(goals: Goals, resources: Iterable[str]) -> list[str]:
    """The names in the goals and in `resources` that may be columns of resources."""
    taken = {*COLUMNS, "unreliability"} - {*PARAMETERS}
    named = [name for name in goals.metrics if name not in (MTTF, "availability", "unavailability")]
    return [name for name in dict.fromkeys([*named, *resources]) if name not in taken]


def _most_risk(goals: Goals) -> float:
    """The greatest unreliability that the limits allow."""
    limits = {name: limit.window for name, limit in goals.limits.items()}
    return min(1 - limits.get("reliability", (0, 1))[0], limits.get("unreliability", (0, 1))[1], 1)
