"""What goes with a capital programme: its figures by period, the plain rules, and other budgets."""

import itertools
from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import show, significant, total
from reliopt.core.problem import Explanation
from reliopt.plan.explanation import Record, period_rows
from reliopt.plan.model import BUDGET, COST, FAILURES, Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.programme import replanning
from reliopt.plan.programme.backlog import RULES, backlog, by_rule, due_periods, last_starts
from reliopt.plan.programme.relaxation import Relaxation, fleet_of
from reliopt.plan.programme.repair import repair
from reliopt.plan.starts import Paths

_RULE_NAMES = {"age": "by age", "risk": "by risk for the money"}
_BUDGET_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
_DUAL_GAP = 3e-3
_MOST_STEPS = 150


def explained(outcome: Outcome, paths: Paths, is_valid: Callable[[Outcome], bool]) -> Explanation:
    """The tables of a programme. `is_valid` says whether a plan keeps all the limits."""
    plan = outcome.plan
    due = due_periods(plan, paths)
    tables = {"periods": period_rows(outcome, _figures(outcome, due))}
    notes: list[str] = []
    has_lives = plan.tasks.has_life.any()
    if has_lives and is_valid(outcome):
        tables["rules"], notes = _compared_with_rules(outcome, paths, due, is_valid)
    if plan.budget is not None and has_lives and not len(plan.tasks.after):
        tables["budgets"] = _never_worse(_budget_rows(plan, paths))
    return Explanation(tables, notes)


def _figures(outcome: Outcome, due: Ints) -> dict[str, list[float]]:
    """A programme's columns in the table `periods`. Money is as it is paid, without discounting."""
    plan, tasks, chosen = outcome.plan, outcome.plan.tasks, outcome.chosen
    columns = {"spending": [total(tasks.costs[own].tolist()) for own in chosen.T]}
    if plan.budget is not None:
        columns[BUDGET] = [total([each]) for each in plan.resources.most[:, plan.budget].tolist()]
    lasts = last_starts(chosen)
    counts = _by_period(lasts, tasks.first_counts, tasks.later_counts, np.ones(plan.periods))
    costs = _by_period(lasts, tasks.first_failures, tasks.later_failures, plan.discounts)
    if tasks.has_life.any():
        columns[FAILURES] = counts.tolist()
    columns["failure_cost"] = (costs / plan.discounts[:-1].clip(1e-300)).tolist()
    columns["backlog"] = [total([each]) for each in backlog(plan, due, chosen).tolist()]
    return columns


def _by_period(lasts: Ints, first: Floats, later: Floats, factors: Floats) -> Floats:
    """The failures of all tasks in each period. Those after a start count times its factor."""
    gaps = np.arange(lasts.shape[1]) - lasts.clip(0)
    after_a_start = np.take_along_axis(np.diff(later), gaps, axis=1) * factors[lasts]
    return np.asarray(np.where(lasts < 0, np.diff(first), after_a_start).sum(axis=0))


def _compared_with_rules(
    outcome: Outcome, paths: Paths, due: Ints, is_valid: Callable[[Outcome], bool]
) -> tuple[list[Record], list[str]]:
    """The table `rules`, and a sentence on what the plan gains over each plain rule."""
    plan = outcome.plan
    planned = outcome.metrics([COST, FAILURES])
    rows: list[Record] = [{"rule": "this plan", **planned, "saving": 0, "keeps_limits": True}]
    notes = []
    for rule in RULES:
        plain = Outcome(plan, by_rule(plan, paths, due, rule))
        metrics, name = plain.metrics([COST, FAILURES]), _RULE_NAMES[rule]
        saving = total([metrics[COST], -planned[COST]])
        keeps_limits = is_valid(plain)
        rows.append({"rule": name, **metrics, "saving": saving, "keeps_limits": keeps_limits})
        start = f"Replacing {name} would cost {show(significant(metrics[COST], 7))}"
        broken = "" if keeps_limits else ", and break a limit"
        notes.append(f"{start}{broken}; this plan {_gain(saving, metrics[COST])}.")
    return rows, notes


def _gain(saving: float, before: float) -> str:
    if abs(saving) <= 1e-12 * before:
        return "costs the same"
    share = f" ({abs(saving) / before:.1%})" if before else ""
    amount = f"{show(significant(abs(saving), 4))}{share}"
    return f"saves {amount}" if saving > 0 else f"costs {amount} more"


def _never_worse(rows: list[Record]) -> list[Record]:
    """Rows of rising budgets, each with the plan of a smaller one where that has fewer failures."""
    for smaller, larger in itertools.pairwise(rows):
        if smaller[FAILURES] < larger[FAILURES]:
            larger |= {FAILURES: smaller[FAILURES], COST: smaller[COST]}
    return rows


def _budget_rows(plan: Plan, paths: Paths) -> list[Record]:
    """The table `budgets`: the fewest failures that were found for multiples of the budgets."""
    assert plan.budget is not None
    fleet = fleet_of(plan, paths, FAILURES, {})
    of_budget = slice(replanning.USAGE + plan.budget, None, fleet.width)
    rng = np.random.default_rng(0)
    rows, prices = [], None
    for share in reversed(_BUDGET_SHARES):
        limits = fleet.limits.copy()
        limits[of_budget] *= share
        relaxation = Relaxation(fleet._replace(limits=limits), prices)
        for _ in range(_MOST_STEPS):
            if relaxation.is_within(_DUAL_GAP):
                break
            relaxation.step()
        prices, chosen = relaxation.prices, relaxation.rounded(rng)
        if (repair(relaxation.fleet, prices, chosen, rng) > limits).any():
            break
        budget = total([share * plan.resources.most[:, plan.budget].mean()])
        metrics = Outcome(plan, chosen).metrics([FAILURES, COST])
        rows.append({"share": share, BUDGET: budget, **metrics})
    return rows[::-1]
