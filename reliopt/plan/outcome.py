"""What follows from a choice of starts: the work in each period, and every metric."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import total
from reliopt.plan.model import COST, FAILURES, RISK, STOPS, Plan, Risk
from reliopt.plan.supply import MARGIN, PEAK, UNAVAILABILITY

_OVER_PERIODS: dict[str, Callable[..., Floats]] = {
    MARGIN: np.min,
    PEAK: np.max,
    UNAVAILABILITY: np.mean,
    RISK: np.mean,
}
"""How a metric follows from the figures of the periods, where it is not their sum."""


class Outcome:
    """`chosen` flags the starts by task and period. They need not keep any rule.

    It may hold a batch of plans along a first axis, which every table then has too.
    """

    def __init__(self, plan: Plan, chosen: Flags) -> None:
        self.plan, self.chosen = plan, chosen
        self.batch = chosen.shape[:-2]
        self.count = math.prod(self.batch)
        rows, self.starts = np.divmod(np.flatnonzero(chosen), plan.periods)
        self.plans, self.tasks = np.divmod(rows, chosen.shape[-2])
        """Each time that a task is done: by plan, then by task, and then by start."""
        self.ends = self.starts + plan.tasks.durations[self.tasks, self.starts]
        self.before = np.full(len(rows), -1)
        """For each start, the previous start of its task, or -1."""
        self.before[1:] = np.where(rows[1:] == rows[:-1], self.starts[:-1], -1)
        self.lasts = np.full(chosen.shape[:-1], -1)
        self.lasts.reshape(-1)[rows] = self.starts

    @cached_property
    def work(self) -> tuple[Ints, Ints]:
        """For each period of all the work: which start it is of, and the period."""
        return self.plan.periods_of(self.tasks, self.starts)

    @cached_property
    def needs(self) -> tuple[Ints, Ints, Floats]:
        return self.plan.needs_of(self.tasks, self.starts)

    @cached_property
    def usage(self) -> Floats:
        """By period and resource."""
        owners, cells, amounts = self.needs
        most = self.plan.resources.most
        sums = np.bincount(self.plans[owners] * most.size + cells, amounts, self.count * most.size)
        return sums.astype(float).reshape(*self.batch, *most.shape)

    @cached_property
    def stops(self) -> Flags:
        """By period and group."""
        return self._under_way(self.plan.tasks.groups, self.plan.setup_costs.shape[1])

    @cached_property
    def out(self) -> Flags:
        """By period and unit."""
        return self._under_way(self.plan.tasks.units, len(self.plan.supply.names) + 1)[..., :-1]

    def _under_way(self, columns: Ints, width: int) -> Flags:
        """By period and column, whether a task is under way. Each task has one of the columns."""
        owners, periods = self.work
        flags = np.zeros((self.count, self.plan.periods, width), bool)
        flags[self.plans[owners], periods, columns[self.tasks[owners]]] = True
        return flags.reshape(*self.batch, self.plan.periods, width)

    def costs(self) -> dict[str, Floats]:
        """The terms of the cost, by part."""
        return {part: terms for part, (_, terms) in self._cost_terms().items()}

    def _cost_terms(self) -> dict[str, tuple[Ints, Floats]]:
        """By part, the plan that each term of the cost belongs to, and the terms."""
        plan, tasks = self.plan, self.plan.tasks
        every = np.arange(len(tasks.names))
        plans_of_tasks = np.arange(self.count).repeat(len(every))
        plans_of_stops, stops = np.nonzero(self.stops.reshape(self.count, -1))
        failures = self._failure_terms(tasks.first_failures, tasks.later_failures, plan.discounts)
        return {
            "tasks": (self.plans, tasks.costs[self.tasks] * plan.discounts[self.starts]),
            "set-ups": (plans_of_stops, plan.present_setup_costs.ravel()[stops]),
            "expected failures": failures,
            "age at the end": (plans_of_tasks, plan.end_costs[every, self.lasts + 1].ravel()),
        }

    def _failure_terms(self, first: Floats, later: Floats, factors: Floats) -> tuple[Ints, Floats]:
        """The failures before each start and after each last one, and the plan of each term.

        `first` and `later` are tables of the tasks. The latter counts times its start's factor.
        """
        periods, own = self.plan.periods, self.tasks
        every, lasts = np.arange(len(first)), np.maximum(self.lasts, 0)
        between = later[own, self.starts - self.before] * factors[self.before]
        before = np.where(self.before < 0, first[own, self.starts], between)
        to_the_end = later[every, periods - lasts] * factors[lasts]
        after = np.where(self.lasts < 0, first[:, periods], to_the_end)
        plans_of_tasks = np.arange(self.count).repeat(len(every))
        return np.append(self.plans, plans_of_tasks), np.append(before, after)

    @staticmethod
    def _totals(parts: Iterable[tuple[Ints, Floats]]) -> list[float]:
        """The sum of each plan's terms."""
        plans, terms = map(np.concatenate, zip(*parts, strict=True))
        in_order = terms[plans.argsort(kind="stable")].tolist()
        ends = np.bincount(plans).cumsum().tolist()
        return [total(in_order[begin:end]) for begin, end in itertools.pairwise([0, *ends])]

    def figures(self, wanted: Collection[str]) -> dict[str, Floats]:
        """Figures for each period, with those of the `wanted` metrics among them."""
        plan = self.plan
        if plan.risk:
            return self._risks(plan.risk)
        periods = np.arange(self.count * plan.periods) % plan.periods
        out = self.out.reshape(len(periods), len(plan.supply.names))
        figures = plan.supply.figures(out, periods, wanted)
        return {name: each.reshape(*self.batch, -1) for name, each in figures.items()}

    def _risks(self, risk: Risk) -> dict[str, Floats]:
        """The figures of RTE's risk, for a single plan."""
        plan = self.plan
        owners, periods = self.work
        rows = risk.rows[self.tasks, self.starts][owners]
        known, sums = rows >= 0, np.zeros((plan.periods, risk.values.shape[1]))
        np.add.at(sums, periods[known], risk.values[(rows + periods - self.starts[owners])[known]])
        means = sums.sum(axis=1) / risk.scenarios
        sums[np.arange(sums.shape[1]) >= risk.scenarios[:, None]] = np.inf
        quantiles = np.sort(sums, axis=1)[np.arange(plan.periods), risk.ranks]
        mixed = risk.alpha * means + (1 - risk.alpha) * (quantiles - means).clip(0)
        return {"mean_risk": means, "quantile": quantiles, RISK: mixed}

    def metrics(self, wanted: Collection[str]) -> dict[str, float]:
        """The metrics of a single plan."""
        return self.metrics_of_each(wanted)[0]

    def metrics_of_each(self, wanted: Collection[str]) -> list[dict[str, float]]:
        """The metrics of each plan of the batch."""
        figures = self.figures(wanted) if {*wanted} - {COST, FAILURES, STOPS} else {}
        columns = {name: self._metric(name, figures) for name in wanted}
        return [{name: columns[name][at] for name in wanted} for at in range(self.count)]

    def _metric(self, name: str, figures: dict[str, Floats]) -> list[float]:
        if name == COST:
            return self._totals(self._cost_terms().values())
        if name == FAILURES:
            tasks, ones = self.plan.tasks, np.ones(self.plan.periods)
            return self._totals([self._failure_terms(tasks.first_counts, tasks.later_counts, ones)])
        if name == STOPS:
            return list(self.stops.reshape(self.count, -1).sum(axis=1).tolist())
        rows = figures[name].reshape(self.count, -1)
        if name in _OVER_PERIODS:
            return list(_OVER_PERIODS[name](rows, axis=1).tolist())
        return list(map(total, rows.tolist()))
