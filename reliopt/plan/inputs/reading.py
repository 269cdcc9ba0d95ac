"""Reads all the tables of a plan."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.schema import Number, Schema
from reliopt.files.tables.money import check_money
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table
from reliopt.files.words import identifier, split_heading
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs import periods as period_table
from reliopt.plan.inputs import tasks as task_table
from reliopt.plan.inputs import units as unit_table
from reliopt.plan.inputs.dated import settle_dates
from reliopt.plan.inputs.past import with_the_past
from reliopt.plan.inputs.periods import Periods
from reliopt.plan.inputs.rte import is_rte, read_rte
from reliopt.plan.inputs.times import read_key
from reliopt.plan.inputs.work import read_fixed
from reliopt.plan.model import Plan, Resources, Tasks
from reliopt.plan.supply import PEAK, UNAVAILABILITY, Supply

Amount = Annotated[Number, Field(ge=0, le=1e100)]

_WORK = ("task", "start", "date")
_IN_SEVERAL = ("task", "unit", "period")
_ALL = (*task_table.COLUMNS, *period_table.COLUMNS, *unit_table.COLUMNS, "load", *_WORK)


class Options(Schema):
    """The arguments that are not tables, checked."""

    resources: dict[str, Amount] = Field(default_factory=dict)
    setup_cost: Amount = 0.0
    load: Annotated[Amount, Field(gt=0)] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)


class _ByGroup(Schema):
    setup_cost: dict[str, Amount]


class Read(NamedTuple):
    plan: Plan
    files: list[Path]


class Reader:
    """`given` has the arguments of `PlanProblem` by name, and `goals` the metrics in its goals."""

    def __init__(
        self, given: Mapping[str, Any], calendar: Calendar, goals: Collection[str]
    ) -> None:
        self.given, self.calendar, self.goals = given, calendar, goals
        plain = {name: given[name] for name in Options.model_fields}
        by_group = isinstance(plain["setup_cost"], Mapping) and plain.pop("setup_cost")
        self.options = Options.given(**plain)
        by_group = by_group and {identifier(name): cost for name, cost in by_group.items()}
        self.setup_cost = _ByGroup.given(setup_cost=by_group).setup_cost if by_group else None
        self.tables: list[tuple[Table, Sequence[str]]] = []
        self.files: list[Path] = []
        if taken := [name for name in self.options.resources if split_heading(name)[0] in _ALL]:
            cause = "this name is taken by a column; choose another"
            raise InputError(cause, key=f"resources.{taken[0]}")

    def read(self) -> Read:
        return self._from_rte() if is_rte(self.given["tasks"]) else self._from_tables()

    def _from_rte(self) -> Read:
        for key, value in self.given.items():
            if value is not None and key not in ("tasks", "fixed", "fixed_until"):
                key = f"defaults.{next(iter(value))}" if key == "defaults" else key
                raise InputError("RTE's file holds the whole plan; leave this out", key=key)
        self.files.append(path := Path(self.given["tasks"]))
        plan = read_rte(path, self.calendar)
        plan = with_the_past(replace(plan, frozen=self._fix(plan.tasks)))
        self._check_all_is_used()
        return Read(plan, self.files)

    def _from_tables(self) -> Read:
        given, options = self.given, self.options
        count, known = given["periods"], [*period_table.COLUMNS, *options.resources]
        is_table = count is not None and not isinstance(count, Real)
        periods = Periods(self._table("periods", known) if is_table else count, self.calendar)
        others = [name for name in periods.other_headings() if name not in _ALL]
        table = self._table("tasks", [*task_table.COLUMNS, *options.resources, *others])
        tasks = task_table.read_tasks(table, self.calendar, periods.count)
        labels = [row.text("group") if row.has("group") else "" for row in table]
        groups = {name: at for at, name in enumerate(dict.fromkeys(labels))}
        tasks.groups[:] = [groups[name] for name in labels]
        frozen = self._fix(tasks)
        settle_dates(tasks)
        plan = Plan(
            self.calendar,
            tasks,
            periods.closed(given["closed"], self.calendar),
            self._resources(table, tasks, periods, [*filter(table.has, others)]),
            list(groups),
            periods.setup_costs(self.setup_cost or options.setup_cost, list(groups)),
            self._supply(table, tasks, periods.count),
            frozen,
        )
        self._check_all_is_used()
        return Read(with_the_past(plan), self.files)

    def _table(self, key: str, known: Sequence[str]) -> Table:
        """Read a table. A heading that is mapped to a column of several tables may be in any."""
        mapped = {ours: theirs for ours, theirs in self.options.columns.items() if ours in known}
        owns = {"tasks": [n for n in known if n != "task"], "units": unit_table.COLUMNS[1:]}
        defaults = {n: v for n, v in self.options.defaults.items() if n in owns.get(key, ())}
        source = self.given[key]
        source = list(source) if hasattr(source, "__next__") else source
        try:
            table = read_table(source, known, name=key, columns=mapped, defaults=defaults)
        except InputError as error:
            shared = {*_IN_SEVERAL, *self.options.resources} - {"task" * (key == "tasks")}
            own = {ours: theirs for ours, theirs in mapped.items() if ours not in shared}
            if own == mapped or not error.cause.startswith("there is no column"):
                raise
            table = read_table(source, known, name=key, columns=own, defaults=defaults)
        self.tables.append((table, known))
        self.files += [table.path] if table.path else []
        return table

    def _resources(
        self, table: Table, tasks: Tasks, periods: Periods, more: list[str]
    ) -> Resources:
        usual, names = self.options.resources, [*self.options.resources, *more]
        most = np.zeros((periods.count, len(names)))
        for at, name in enumerate(names):
            most[:, at] = periods.limits(name, usual.get(name))
            if len({table.units.get(name, ""), periods.unit_of(name)} - {""}) > 1:
                cause = f"{name} is in {table.units[name]} here, but its limits are in"
                raise table.error(f"{cause} {periods.unit_of(name)}; give both in one unit")
        needs = task_table.read_needs(table, tasks, names, most)
        for at, name in enumerate(names):
            if at not in needs.cells % len(names):
                warn(f"no task needs the resource {name}")
        return Resources(names, most, 0 * most, needs)

    def _supply(self, table: Table, tasks: Tasks, periods: int) -> Supply:
        given, load = self.given, self.options.load
        units = None if given["units"] is None else self._table("units", unit_table.COLUMNS)
        supply, tasks.units[:] = unit_table.read_units(units, table)
        if load and given["loads"] is not None:
            raise InputError("there is both a load and a table of loads; give one", key="load")
        if load or given["loads"] is not None:
            source = load or self._table("loads", unit_table.LOAD_COLUMNS)
            loads = unit_table.read_loads(source, self.calendar, periods)
            _check_unit_of_load(units, source)
            supply = unit_table.with_loads(supply, units, loads, self.goals)
        if given["structure"] is not None or (
            supply.names and {UNAVAILABILITY, PEAK} & {*self.goals}
        ):
            supply, structure = unit_table.with_structure(supply, units, given["structure"])
            self.files += structure.files
        if supply.names and not supply.metrics:
            fix = "Tasks that must not overlap share a resource"
            warn(f"without a load or a structure, a unit is only a label. {fix}")
        elif supply.metrics and (tasks.units < 0).all():
            warn("no task has a unit, so none is ever out")
        return supply

    def _fix(self, tasks: Tasks) -> int:
        """Add the work of the table `fixed`, and return the last period that takes no other."""
        until = None
        if (last := self.given["fixed_until"]) is not None:
            until = read_key(last, "fixed_until", self.calendar, tasks.fixed.shape[1])
        if self.given["fixed"] is not None:
            table = self._table("fixed", _WORK)
            table.require(*["task"] * bool(table.rows))
            read_fixed(table, tasks, self.calendar, until)
        if (twice := ~tasks.recurs & (tasks.fixed.sum(axis=1) > 1)).any():
            at = int(twice.argmax())
            cause = f"{quote(tasks.names[at])} is done once, but the table fixed has another start"
            raise InputError(cause, place=tasks.places[at])
        return until or 0

    def _check_all_is_used(self) -> None:
        keys = ["setup_cost"] * bool(self.setup_cost or self.options.setup_cost)
        check_money([table for table, _ in self.tables], self.options.resources, keys)
        for table, known in self.tables:
            table.warn_of_unread(known)
            table.warn_of_unused_defaults()
        known = [name for _, names in self.tables for name in names]
        for ours, theirs in self.options.columns.items():
            if not any(ours in table.mapped for table, _ in self.tables):
                cause = f"no table has the column {quote(theirs)}"
                if ours not in known:
                    cause = (
                        f"{quote(ours)} is not a column that is read here; {suggest(ours, known)}"
                    )
                raise InputError(cause, key=f"columns.{ours}")
        for name in self.options.defaults:
            if not any(name in table.defaults for table, _ in self.tables):
                warn(f"{name} is not used, as no table here has such a column")


def _check_unit_of_load(units: Table | None, loads: Table | float) -> None:
    if units and isinstance(loads, Table):
        one, other = units.units.get("capacity"), loads.units.get("load")
        if one and other and one != other:
            headings = f"{quote(units.headers['capacity'])} and {quote(loads.headers['load'])}"
            raise loads.error(f"{headings} have different units; give both in one")
