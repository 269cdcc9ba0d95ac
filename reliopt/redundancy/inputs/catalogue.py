"""Reads all the inputs of a redundancy problem into a plant and the period that it is judged on."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.files.reading.doubts import lookalikes
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Row, Table
from reliopt.models.component.component import Component
from reliopt.models.structure.reading import read_structure
from reliopt.redundancy.inputs import demand, doubts
from reliopt.redundancy.inputs.components import Components
from reliopt.redundancy.inputs.declarations import resource_names
from reliopt.redundancy.inputs.dependence import beta_is_a_parameter, checked, with_dependence
from reliopt.redundancy.inputs.maintenance import with_service
from reliopt.redundancy.inputs.mission_repair import require_a_choice, with_repair
from reliopt.redundancy.inputs.reading import Groups, group_rows, read_ends, shared
from reliopt.redundancy.inputs.subsystems import read_subsystem
from reliopt.redundancy.output.production import Demand, Production
from reliopt.redundancy.periods import LongRun, Mission, Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import OF_PRODUCTION, REPAIR_TIMES, read_scope
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.system import System
from reliopt.redundancy.uncertain.figures import read_figures

_ENDS = ("source", "target")


class Catalogue:
    """The plant, its scope and period, and the keys of the whole plant. It keeps no table."""

    @gc_paused()
    def __init__(
        self,
        reading: Reading,
        table: Table,
        levels: Table | None,
        goals: Goals,
        resources: Sequence[str],
        structure: object,
        time_unit: str | None,
        repair: bool | None,
    ) -> None:
        groups = group_rows(table)
        self.scope = scope = read_scope(table, goals.metrics, repair)
        load = None if levels is None else demand.read_levels(levels, table, scope)
        self._peak = load.peak if load else None
        named = [*goals.metrics, *resources]
        table.irrelevant |= doubts.irrelevant_inputs(table, scope, named)
        reading.doubt(doubts.forgotten_choices(table, structure))
        reader = Components(table, scope, time_unit)
        self.time_unit = reader.time_unit
        components = {name: [*map(reader.read, rows)] for name, rows in groups.items()}
        table.require(*resources)
        ceilings = _ceilings(table, goals, named, scope.long_run)
        subsystems = self._subsystems(groups, components, ceilings, _most_risk(goals))

        def ends() -> list[tuple[str, str]]:
            found = [*map(read_ends, groups.values())]
            nodes = ((row.text(end), row) for row in table for end in _ENDS if row.has(end))
            reading.doubt(lookalikes(nodes))
            return found

        gates = read_structure(structure, list(groups), "subsystem", ends, self.time_unit)
        system = System(gates, len(groups))
        if scope.repair:
            subsystems = with_repair(subsystems, groups, components, system)
        subsystems = [checked(each, groups[each.name]) for each in subsystems]
        if scope.repair is None and not scope.long_run:
            require_a_choice(subsystems, groups, system)
            if "mission_time" in table.read and not any(map(table.has, REPAIR_TIMES)):
                table.irrelevant.discard("mttr")
        self.plant = Plant(subsystems, list(ceilings))
        self.downtime_cost = 0.0
        self.horizon: float | None = None
        self.period = self._period(table, system)
        if levels is not None:
            demand.check_levels(levels, subsystems, system)
        self.production: Production | None = None
        self.production_cost = 0.0
        """The value of all that is demanded in a unit of time."""
        if isinstance(self.period, LongRun):
            load = load or demand.constant_demand(subsystems, system)
            self._read_production(table, self.period, load, goals)
        if self.production_cost and self.time_unit and not time_unit:
            cause = "production_value is for a unit of capacity in a unit of time; say which"
            raise InputError(f'{cause}, such as "hours" for capacities per hour', key="time_unit")
        self.places = read_figures(groups, components, subsystems, list(ceilings))
        self.files = [*reading.files, *gates.files]
        if not scope.long_run:
            reading.money_apart |= ceilings.keys()
        reading.doubt(doubts.unlike_capacities(table, levels))
        reading.doubt(doubts.empty_cells(groups, subsystems))
        doubts.warn_of_odd_times(groups, subsystems, self.horizon)
        on_downtime = any(name in goals.metrics for name in (*scope.outcomes, *OF_PRODUCTION))
        is_costed = self.downtime_cost + self.production_cost > 0
        doubts.check_renewals(groups, subsystems, on_downtime or is_costed)

    def _read_production(
        self, table: Table, period: LongRun, load: Demand | None, goals: Goals
    ) -> None:
        """Read what a shortfall costs, and refuse a cost that has two meanings."""
        value = _of_the_plant(table, "production_value") or 0.0
        is_partial = demand.allows_partial_output(table, period.subsystems)
        if value and self.downtime_cost:
            cause = "this and production_value would both count the same loss; give one"
            raise InputError(cause, key="downtime_cost")
        if self.downtime_cost and is_partial:
            raise demand.ambiguous_downtime(self.downtime_cost, load)
        demand.require_a_demand(load, table, period.subsystems, goals.metrics, value > 0)
        if load:
            self.production = Production(period, load._replace(partial_output=is_partial))
            self.period = self.production.meeting
            self.production_cost = value * (load.peak or 0.0) * load.mean_share

    def _subsystems(
        self,
        groups: Groups,
        components: Mapping[str, list[Component]],
        ceilings: Mapping[str, float],
        risk: float,
    ) -> list[Subsystem]:
        """The subsystems with their maintenance, and with what ties their units together."""
        has_betas = not beta_is_a_parameter(groups, components)
        subsystems = []
        for name, rows in groups.items():
            subsystem = read_subsystem(name, rows, components[name], ceilings, risk, self.scope)
            if self.scope.long_run:
                subsystem = with_service(subsystem, rows, components[name])
            subsystems.append(with_dependence(subsystem, rows, has_betas, self._peak))
        return subsystems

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


def _of_the_plant(table: Table, column: str) -> float | None:
    return shared(table.rows, column, Row.amount, "the whole plant")


def _ceilings(
    table: Table, goals: Goals, named: Sequence[str], is_long_run: bool
) -> dict[str, float]:
    """The limit of each resource that the table has. The long run always counts the cost."""
    names = resource_names([*named, "cost"] if is_long_run else named)
    for name in names:
        if is_long_run and name != "cost" and name.casefold() == "cost":
            raise InputError(f"{name} would be left out of the life-cycle cost; write 'cost'")
    return {
        name: goals.limits[name].window[1] if name in goals.limits else np.inf
        for name in names
        if table.has(name)
    }


def _most_risk(goals: Goals) -> float:
    """The greatest unreliability that the limits allow."""
    limits = {name: limit.window for name, limit in goals.limits.items()}
    return min(1 - limits.get("reliability", (0, 1))[0], limits.get("unreliability", (0, 1))[1], 1)
