"""What goes with a plan: its work list, periods and costs, and what it breaks or saves."""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags
from reliopt._support.numbers import show, significant, total
from reliopt.core.goals import Goals
from reliopt.plan.breaches import Breaches, named
from reliopt.plan.model import COST, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.starts import Paths, overdue
from reliopt.plan.supply import MARGIN, PEAK, SQUARED_RESERVE, WORST

Record = dict[str, Any]

_MOST_BREACHES = 10_000
_TIE = 1e-13  # the share by which rounding may set two equal figures apart


def work_rows(outcome: Outcome) -> list[Record]:
    """The table `work`, in the order of the design."""
    plan, tasks = outcome.plan, outcome.plan.tasks
    days = range(1, plan.periods + 1) if plan.calendar.start else ()
    last_days = [str(plan.calendar.last_day(at)) for at in days]
    has_units, has_costs, rows = (tasks.units >= 0).any(), tasks.costs.any(), []
    work = np.column_stack([outcome.starts, outcome.tasks, outcome.ends]).tolist()
    for start, task, end in sorted(work):
        row: Record = {"task": tasks.names[task], "start": start + 1, "end": end}
        if last_days:
            row["date"] = str(plan.start_day(task, start))
            row["end_date"] = last_days[min(end, plan.periods) - 1]
        if any(plan.groups):
            row["group"] = plan.groups[tasks.groups[task]] or None
        if has_units:
            row["unit"] = plan.supply.names[unit] if (unit := tasks.units[task]) >= 0 else None
        row |= {name: cells[task] for name, cells in tasks.details.items()}
        rows.append(row | {"cost": total([tasks.costs[task]])} if has_costs else row)
    return rows


def period_rows(outcome: Outcome, further: Mapping[str, list[float]] | None = None) -> list[Record]:
    """The table `periods`: the work, any `further` columns, the resources, and the figures."""
    plan, resources = outcome.plan, outcome.plan.resources
    columns: dict[str, list[Any]] = {"period": list(range(1, plan.periods + 1))}
    if plan.calendar.start:
        columns["date"] = [str(plan.calendar.first_day(at)) for at in columns["period"]]
    columns["tasks"] = np.bincount(outcome.work[1], minlength=plan.periods).tolist()
    columns |= further or {}
    figures = outcome.figures(plan.metrics)
    figures = {name: figures[name] for name in figures if name not in (SQUARED_RESERVE, PEAK)}
    for at, name in enumerate(resources.names[: len(resources.names) - resources.exclusions]):
        if at == plan.budget:
            continue
        name = f"{name} used" if name in {*columns, *figures} else name
        for heading, values in ((name, outcome.usage), (f"{name} limit", resources.most)):
            columns[heading] = [total([each]) for each in values[:, at].tolist()]
    columns |= {name: values.tolist() for name, values in figures.items()}
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def cost_rows(outcome: Outcome) -> list[Record]:
    parts = outcome.costs().items()
    return [{"part": part, COST: total(terms.tolist())} for part, terms in parts if terms.any()]


def breach_rows(breaches: Breaches) -> list[Record]:
    return [
        {
            "rule": each.rule,
            "period": next(iter(each.periods), None),
            "tasks": "; ".join(each.tasks),
            "breach": each.sentence,
        }
        for each in itertools.islice(breaches, _MOST_BREACHES)
    ]


def when_due(plan: Plan, paths: Paths) -> Flags:
    """The starts if each task is done when it falls due, with no regard for the others.

    That is as late as `every` allows, at a part's own cheapest intervals, or else at the earliest.
    Where a part's cheapest intervals differ in length, the longer ones come first.
    """
    tasks, lateness = plan.tasks, np.arange(plan.periods) / (2 * plan.periods**2)
    fails = tasks.fails
    prices = np.where(tasks.recurs[:, None], 1 - lateness, lateness) * ~fails[:, None]
    return own_best(paths, prices, fails.astype(float))[0]


def savings(
    goals: Goals, planned: Mapping[str, float], due: Mapping[str, float], due_is_valid: bool
) -> tuple[list[Record], list[str]]:
    """The table `savings`, and a sentence on the first objective."""
    rows: list[Record] = [
        {"metric": name, "when_due": due[name], "planned": planned[name]}
        | {"saving": _difference(sign * due[name], sign * planned[name])}
        for name, sign in (goals.signs or {COST: 1}).items()
    ]
    name, before, _, saving = rows[0].values()
    start = "Doing each task when it falls due would"
    if saving < 0 and not due_is_valid:
        return rows, [f"{start} break a limit."]
    if not (saving or before):
        return rows, []
    verb = "is worse by" if saving < 0 else "is better by"
    verb = "saves" if saving > 0 and name == COST and COST not in goals.maximize else verb
    share = f" ({abs(saving / before):.1%})" if before else ""
    gain = f"{verb} {show(significant(abs(saving), 7))}{share}" if saving else "gives the same"
    broken = "" if due_is_valid else ", and break a limit"
    return rows, [
        f"{start} make the {name} {show(significant(before, 7))}{broken}; this plan {gain}."
    ]


def _difference(one: float, other: float) -> float:
    """One figure less another, or 0 if only rounding sets them apart."""
    return 0 if math.isclose(one, other, rel_tol=_TIE) else total([one, -other])


def worst_period_notes(
    outcome: Outcome, missed: Collection[str], limited: Collection[str]
) -> list[str]:
    """Where a `missed` limit on the worst period is missed, and where the load is not met."""
    plan, notes = outcome.plan, []
    figures, (owners, periods) = outcome.figures([PEAK]), outcome.work
    for name in (name for name in WORST if name in figures):
        losses = WORST[name] * figures[name]
        period = int(np.isclose(losses, losses.max(), rtol=_TIE, atol=0).argmax())
        tasks = outcome.tasks[owners[periods == period]]
        own = [plan.tasks.names[at] for at in tasks.tolist() if plan.tasks.units[at] >= 0]
        where = (
            f"in {plan.calendar.in_words([period + 1])}, with {named(own) or 'no task'} under way"
        )
        if name in missed:
            notes.append(f"The {name} is worst {where}.")
        elif name == MARGIN and figures[name][period] < 0 and name not in limited:
            fix = "to forbid that, give reserve_margin = { min = 0 } under limits"
            notes.append(f"The load is not met {where}; {fix}.")
    return notes


def overdue_note(breaches: Breaches) -> list[str]:
    """Advice, where overdue tasks have a part in what a plan breaks."""
    plan = breaches.plan
    involved = {name for each in itertools.islice(breaches, _MOST_BREACHES) for name in each.tasks}
    if not (
        late := [plan.tasks.names[at] for at in overdue(plan) if plan.tasks.names[at] in involved]
    ):
        return []
    return [f"Overdue work is due at once; to put off {named(late)}, give a later earliest."]


def run_down_note(plan: Plan) -> list[str]:
    """A caution, where parts wear and nothing is charged for their age at the end."""
    tasks = plan.tasks
    if not len(free := np.flatnonzero(tasks.wears & (tasks.age_costs == 0))):
        return []
    names = named([tasks.names[at] for at in free.tolist()])
    return [
        f"Nothing after period {plan.periods} is counted, so {names} may be left to run down "
        "towards the end; give age_cost to charge for the age that is left."
    ]
