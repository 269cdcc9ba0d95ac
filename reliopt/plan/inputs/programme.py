"""Reads what makes a plan a capital programme: its budgets and its rate of discounting."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.reading.uncertain_uses import require_certain
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.plan.breaches import named
from reliopt.plan.calendar import Calendar
from reliopt.plan.inputs.periods import Periods
from reliopt.plan.inputs.times import per_period
from reliopt.plan.model import BUDGET, FAILURES, Needs, Plan, Resources, spread

_RATE = "discount_rate"


def as_programme(
    plan: Plan, given: Mapping[str, Any], periods: Periods, goals: Collection[str]
) -> Plan:
    """The plan with the budgets and the discounting that are `given`, if any."""
    tasks = plan.tasks
    has_lives = bool(tasks.has_life.any())
    if FAILURES in goals and len(curved := np.flatnonzero(tasks.fails & ~tasks.has_life)):
        cause = f"a cost curve gives no number of failures, so {FAILURES} would leave this task out"
        fix = "give it a lifetime and a corrective_cost in place of the curve"
        raise InputError(f"{tasks.places[curved[0]]}: {cause}; {fix}")
    if FAILURES in goals and not has_lives:
        raise InputError(f"{FAILURES} needs tasks with a lifetime and a corrective_cost")
    if given[_RATE] is not None:
        plan = _discounted(plan, _read_key(given[_RATE], _RATE, plan.calendar))
    if (budgets := _budgets(given[BUDGET], periods, plan)) is not None:
        resources = _with_budget(plan.resources, budgets, tasks.costs)
        plan = replace(plan, resources=resources, budget=len(plan.resources.names))
        if len(dear := np.flatnonzero(tasks.costs > budgets.max())):
            names = named([tasks.names[at] for at in dear.tolist()])
            warn(f"{tasks.places[dear[0]]}: no period's budget can pay for {names}")
    is_yearly = has_lives and plan.calendar.length == "year"
    return replace(plan, is_programme=budgets is not None or FAILURES in goals or is_yearly)


def _read_key(value: object, key: str, calendar: Calendar) -> float:
    """A budget, or the discount factor of a rate."""
    row = Row(Table("", {}, defaults={key: value}), "", {})
    try:
        return _discount_factor(row, calendar) if key == _RATE else row.amount(key)
    except InputError as error:
        raise InputError(error.cause, key=key) from None


def _discount_factor(row: Row, calendar: Calendar) -> float:
    """A rate with a unit is continuous. A plain one is compounded once in each period."""
    cell = row.cell(_RATE)
    if own_quantity(cell):
        return math.exp(-per_period(row, _RATE, calendar))
    rate = row.amount(_RATE)
    if rate and calendar.length not in ("", "year"):
        cause = f"{quote(cell)} would be the rate for each {calendar.length}"
        raise row.error(f'{cause}; give it a unit, as in "5%/year"')
    if rate >= 1:
        raise row.error(f'{quote(cell)} would be {rate:.0%} in each period; write 0.05 or "5%"')
    return 1 / (1 + rate)


def _discounted(plan: Plan, discount: float) -> Plan:
    """The plan with the costs of its failures as present values."""
    factors = discount ** np.arange(plan.periods + 0.0)

    def present(costs: Floats) -> Floats:
        return np.column_stack([costs[:, 0], np.diff(costs) * factors]).cumsum(axis=1)

    first, later = present(plan.tasks.first_failures), present(plan.tasks.later_failures)
    tasks = replace(plan.tasks, first_failures=first, later_failures=later)
    return replace(plan, tasks=tasks, discount=discount)


def _budgets(given: object, periods: Periods, plan: Plan) -> Floats | None:
    """The budget of each period, from the key and from the table of periods."""
    if BUDGET in plan.resources.names:
        if given is not None:
            raise InputError("a resource has this name too; rename that one", key=BUDGET)
        return None
    heading = periods.table.headers.get(BUDGET) if periods.table else None
    if isinstance(given, list | tuple | np.ndarray):
        if heading:
            raise InputError("the table of periods has the budgets too; keep one", key=BUDGET)
        if len(given) != periods.count:
            cause = f"there are {len(given)} budgets for {periods.count} periods"
            raise InputError(f"{cause}; give one figure, or one for each period", key=BUDGET)
        return np.array([_read_key(each, BUDGET, plan.calendar) for each in given])
    usual = None if given is None else _read_key(given, BUDGET, plan.calendar)
    if not heading:
        return None if usual is None else np.full(periods.count, usual)
    assert periods.table
    require_certain(periods.table, [BUDGET], "a plan takes its limits as known")
    budgets = np.full(periods.count, usual or 0.0)
    for at, row in enumerate(periods.rows):
        if row.has(BUDGET):
            budgets[at] = row.amount(BUDGET)
        elif usual is None and not row.flag("closed"):
            raise row.error("the budget is missing; fill it in, or give the key budget", BUDGET)
    return budgets


def _with_budget(resources: Resources, budgets: Floats, costs: Floats) -> Resources:
    """Add the budget as a resource, of which each task needs its cost in its first period."""
    needs, width = resources.needs, len(resources.names)
    owners, entries = spread(needs.begin.ravel(), needs.end.ravel())
    steps, kinds = np.divmod(needs.cells[entries], max(width, 1))
    cost_by_start = costs.repeat(len(budgets))
    payers = np.flatnonzero(cost_by_start)
    owners = np.append(owners, payers)
    order = owners.argsort(kind="stable")
    cells = np.append(steps * (width + 1) + kinds, np.full(len(payers), width))
    amounts = np.append(needs.amounts[entries], cost_by_start[payers])
    edges = np.searchsorted(owners[order], np.arange(needs.begin.size + 1)).astype(np.int32)
    begin, end = edges[:-1].reshape(needs.begin.shape), edges[1:].reshape(needs.begin.shape)
    with_costs = Needs(begin, end, cells[order].astype(np.int32), amounts[order])
    return replace(
        resources,
        names=[*resources.names, BUDGET],
        most=np.column_stack([resources.most, budgets]),
        least=np.column_stack([resources.least, 0 * budgets]),
        needs=with_costs,
    )
