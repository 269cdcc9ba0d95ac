"""Reads all the tables of a plan."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from reliopt.core.errors import InputError, quote, warn
from reliopt.core.schema import Number, Schema
from reliopt.files.output import restore_names
from reliopt.files.reading import doubts
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain_uses import drawn_key, require_certain
from reliopt.files.tables.table import Table
from reliopt.files.tables.units import time_unit_named
from reliopt.files.words import identifier, split_heading
from reliopt.models.component.inputs import WAYS_TO_FAIL
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs import units as unit_table
from reliopt.plan.inputs.crews import CREW, resource_named, unread_needs
from reliopt.plan.inputs.dated import settle_dates
from reliopt.plan.inputs.declarations import NAMES, PERIOD_COLUMNS, TABLES, with_resources
from reliopt.plan.inputs.failures import RATES, PartFailures
from reliopt.plan.inputs.jobs import about_rounding, has_hours, limits_in_hours, read_jobs
from reliopt.plan.inputs.past import with_the_past
from reliopt.plan.inputs.periods import Periods
from reliopt.plan.inputs.programme import as_programme
from reliopt.plan.inputs.resources import possible_resources, read_resources, warn_of_idle
from reliopt.plan.inputs.rte import is_rte, read_rte
from reliopt.plan.inputs.strategies import require_units, result_file, task_source
from reliopt.plan.inputs.tasks import leave_out_empty_work, read_tasks
from reliopt.plan.inputs.times import check_time_headings, read_key
from reliopt.plan.inputs.work import read_fixed
from reliopt.plan.means import CurvedFigures, curved_figures, require_certain_rules
from reliopt.plan.model import BUDGET, STOPS, Plan, Tasks
from reliopt.plan.supply import LOLE, PEAK, UNAVAILABILITY, UNSERVED, Loads, Supply

Amount = Annotated[Number, Field(ge=0, le=1e100)]

_WITH_RTE = ("tasks", "fixed", "fixed_until", "ignore")


class Options(Schema):
    """The arguments that are not tables, checked."""

    resources: dict[str, Amount] = Field(default_factory=dict)
    setup_cost: Amount = 0.0
    load: Annotated[Amount, Field(gt=0)] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class _ByGroup(Schema):
    setup_cost: dict[str, Amount]


class Reader:
    """`given` has the arguments of `PlanProblem` by name, and `goals` the metrics in its goals."""

    def __init__(
        self, given: Mapping[str, Any], calendar: Calendar, goals: Collection[str]
    ) -> None:
        self.given = given
        self.calendar = calendar
        self.goals = set(goals)
        self.files: list[Path] = []
        self.curved = CurvedFigures()
        self.rounding_notes: list[str] = []
        self.time_unit = time_unit_named(given["time_unit"])
        plain = {name: given[name] for name in Options.model_fields}
        self.setup_costs: dict[str, float] = {}
        if isinstance(plain["setup_cost"], Mapping):
            by_group = {identifier(name): cost for name, cost in plain.pop("setup_cost").items()}
            drawn = {name: drawn_key(f"setup_cost.{name}", cost) for name, cost in by_group.items()}
            self.setup_costs = _ByGroup.given(setup_cost=drawn).setup_cost
        else:
            plain["setup_cost"] = drawn_key("setup_cost", plain["setup_cost"])
        if isinstance(plain["resources"], Mapping):
            plain["resources"] = limits_in_hours(plain["resources"])
        self.options = Options.given(**plain)
        if taken := [name for name in self.options.resources if split_heading(name)[0] in NAMES]:
            cause = "this name is taken by a column; choose another"
            raise InputError(cause, key=f"resources.{taken[0]}")

    def read(self) -> Plan:
        """The plan. Afterwards, `files` lists all that were read."""
        if saved := result_file(self.given["tasks"]):
            self.files.append(saved)
        is_rte_file = is_rte(self.given["tasks"]) and not saved
        plan = self._from_rte() if is_rte_file else self._from_tables()
        return with_the_past(plan)

    def _from_rte(self) -> Plan:
        for key, value in self.given.items():
            if value is not None and key not in _WITH_RTE:
                key = f"defaults.{next(iter(value))}" if key == "defaults" else key
                raise InputError("RTE's file holds the whole plan; leave this out", key=key)
        path = Path(self.given["tasks"])
        plan = read_rte(path, self.calendar)
        with Reading(TABLES, ignore=self.given["ignore"]) as reading:
            frozen = self._fix(plan.tasks, self._table(reading, "fixed"))
        self.files = [path, *reading.files]
        return replace(plan, frozen=frozen)

    def _from_tables(self) -> Plan:
        given, options = self.given, self.options
        others = self._possible_resources()
        with Reading(
            with_resources(options.resources, others),
            columns=options.columns,
            ignore=given["ignore"],
            defaults=options.defaults,
        ) as reading:
            table = reading.table("tasks", task_source(given["tasks"]))
            if table.path and table.has("policy"):  # as a result saves it
                restore_names(table)
            period_table = self._table(reading, "periods")
            units = self._table(reading, "units")
            loads = self._table(reading, "loads")
            fixed = self._table(reading, "fixed")
            require_certain_rules(reading.tables)
            require_certain(table, ["max_every"], "a plan counts it in whole periods")
            self.curved = curved_figures(table, units)
            self._mark_irrelevant(table, period_table, units, loads)
            for each in reading.tables:
                reading.doubt(check_time_headings(each, self.calendar, self.time_unit))
            periods = Periods(given["periods"], period_table, self.calendar)
            supply = self._supply(reading, table, units, loads, periods.count)
            leave_out_empty_work(table)
            reading.doubt(doubts.blanks(table.rows, "cost") if "cost" in table.headers else ())
            failures = PartFailures(table, self.calendar, given["time_unit"], self._of_units(table))
            require_units(table, self.calendar)
            takes_work = _takes_work(table, [*options.resources, *others])
            jobs = read_jobs(table, self.calendar, periods.count, takes_work)
            tasks = read_tasks(table, jobs, self.calendar, periods.count, failures)
            self.rounding_notes = about_rounding(tasks.names, jobs, self.calendar)
            self._assign_units(table, tasks, supply)
            groups = _assign_groups(table, tasks)
            frozen = self._fix(tasks, fixed)
            settle_dates(tasks)
            setup_cost = self.setup_costs or options.setup_cost
            if setup_cost:
                reading.money_keys.append("setup_cost")
            plan = Plan(
                self.calendar,
                tasks,
                periods.closed(given["closed"], self.calendar),
                read_resources(table, jobs, tasks, periods, options.resources, others),
                groups,
                periods.setup_costs(setup_cost, groups),
                supply,
                frozen,
            )
            plan = as_programme(plan, given, periods, self.goals)
            unread = unread_needs(table, options.resources)
            reading.doubt(error for heading, error in unread if not reading.ignores(heading))
        warn_of_idle(plan.resources)
        self.files = [*reading.files, *self.files]
        return plan

    def _table(self, reading: Reading, name: str) -> Table | None:
        """One of the optional tables. A number of periods is no table."""
        source = self.given[name]
        if source is None or (name == "periods" and isinstance(source, Real)):
            return None
        return reading.table(name, source)

    def _possible_resources(self) -> list[str]:
        """The resources that only the table of periods may name, from a first look at it."""
        declared = with_resources(self.options.resources)
        names = {each.name for each in declared["periods"]}
        columns = {ours: theirs for ours, theirs in self.options.columns.items() if ours in names}
        reading = Reading(declared, columns=columns, ignore=self.given["ignore"])
        table = self._table(reading, "periods")
        if table is None:
            return []
        has_budget = table.has(BUDGET) and BUDGET not in self.options.resources
        return [*possible_resources(table), *([BUDGET] if has_budget else [])]

    @property
    def _has_load(self) -> bool:
        return bool(self.options.load) or self.given["loads"] is not None

    @property
    def _has_structure(self) -> bool:
        return self.given["structure"] is not None or bool(self.goals & {UNAVAILABILITY, PEAK})

    def _mark_irrelevant(
        self, tasks: Table, periods: Table | None, units: Table | None, loads: Table | None
    ) -> None:
        """Say which inputs change nothing here, so that no column is suspected of being one."""
        has_setups = self.setup_costs or self.options.setup_cost
        if not (has_setups or STOPS in self.goals or (periods and periods.has("setup_cost"))):
            tasks.irrelevant.add("group")
        if not (self._has_load or self._has_structure):
            tasks.irrelevant.add("unit")
        for table in filter(None, (periods, loads)):
            table.irrelevant.update(PERIOD_COLUMNS)  # one of them is enough
        if units is not None:
            units.irrelevant |= {"source", "target", "capacity"}  # they are asked for if needed
            if not (self._has_structure or self.goals & {LOLE, UNSERVED}):
                units.irrelevant.update(units.inputs)

    def _is_shared(self, tasks: Table, column: str) -> bool:
        """Whether tasks and units see the same figures in a column: by a key, or in one table."""
        one, other = self.given["tasks"], self.given["units"]
        if other is None or column not in tasks.headers:
            return other is not None
        if isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike):
            return Path(one) == Path(other)
        return one is other or (isinstance(one, list) and isinstance(other, list) and one == other)

    def _of_units(self, tasks: Table) -> list[str]:
        """The shared columns that say how units fail. A lifetime with a cost is a task's."""
        columns = RATES if tasks.has("corrective_cost") else ("lifetime", *RATES)
        return [name for name in columns if tasks.has(name) and self._is_shared(tasks, name)]

    def _supply(
        self, reading: Reading, tasks: Table, units: Table | None, loads: Table | None, periods: int
    ) -> Supply:
        if units is None:
            supply = unit_table.units_of_tasks(tasks)
            if self._has_structure:
                reading.doubt(unit_table.stray_failures(tasks, reading.matcher("units")))
        else:
            is_tasks = self._is_shared(tasks, "lifetime") and tasks.has("corrective_cost")
            ways = [each for each in WAYS_TO_FAIL if not (is_tasks and each.name == "lifetime")]
            supply = unit_table.read_units(units, ways, self.given["time_unit"])
        if self.options.load and loads is not None:
            raise InputError("there is both a load and a table of loads; give one", key="load")
        if self._has_load:
            if units is None:
                raise InputError("a load needs units with a capacity; give that table", key="units")
            if loads is None:
                demand = Loads(np.arange(periods + 1), np.full(periods, self.options.load, float))
            else:
                demand = unit_table.read_loads(loads, units, self.calendar, periods)
            supply = unit_table.with_loads(supply, units, demand, self.goals)
        if self.given["structure"] is not None or (supply.names and self._has_structure):
            supply, structure = unit_table.with_structure(supply, units, self.given["structure"])
            self.files += structure.files
        return supply

    def _assign_units(self, table: Table, tasks: Tasks, supply: Supply) -> None:
        tasks.units[:] = unit_table.units_out(table, supply)
        if supply.names and not supply.metrics and not table.has("policy"):
            fix = "Tasks that must not overlap share a resource"
            warn(f"without a load or a structure, a unit is only a label. {fix}")
        elif self.goals & {*supply.metrics} and not table.has("unit"):
            raise table.missing("unit")
        elif supply.metrics and (tasks.units < 0).all():
            warn("no task has a unit, so none is ever out")

    def _fix(self, tasks: Tasks, table: Table | None) -> int:
        """Add the work of the table `fixed`, and return the last period that takes no other."""
        until = None
        if (last := self.given["fixed_until"]) is not None:
            until = read_key(last, "fixed_until", self.calendar, tasks.fixed.shape[1])
        if table is not None:
            read_fixed(table, tasks, self.calendar, until)
        if (twice := ~tasks.recurs & (tasks.fixed.sum(axis=1) > 1)).any():
            at = int(twice.argmax())
            cause = f"{quote(tasks.names[at])} is done once, but the table fixed has another start"
            raise InputError(cause, place=tasks.places[at])
        return until or 0


def _takes_work(table: Table, resources: Collection[str]) -> bool:
    """Whether the column `work` holds hours that some crew could do, and is no resource itself."""
    has_crew = table.has(CREW) or resource_named(CREW, resources) or not resources
    return bool(has_crew) and not resource_named("work", resources) and has_hours(table)


def _assign_groups(table: Table, tasks: Tasks) -> list[str]:
    """Give each task the number of its group, and return the names of the groups."""
    labels = [row.value("group") or "" for row in table]
    groups = {name: at for at, name in enumerate(dict.fromkeys(labels))}
    tasks.groups[:] = [groups[name] for name in labels]
    return list(groups)
