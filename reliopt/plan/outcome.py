"""What follows from a choice of starts: the work in each period, and every metric."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.numbers import total
from reliopt.plan.model import COST, RISK, STOPS, Plan
from reliopt.plan.supply import MARGIN, PEAK, UNAVAILABILITY


class Outcome:
    """`chosen` flags the starts by task and period. They need not keep any rule."""

    def __init__(self, plan: Plan, chosen: Flags) -> None:
        self.plan, self.chosen = plan, chosen
        self.tasks, self.starts = np.nonzero(chosen)
        """Each time that a task is done, by task and then by start."""
        self.ends = self.starts + plan.tasks.durations[self.tasks, self.starts]
        self.before = np.where(np.diff(self.tasks, prepend=-1) == 0, np.roll(self.starts, 1), -1)
        """For each start, the previous start of its task, or -1."""
        self.lasts = np.full(len(chosen), -1)
        self.lasts[self.tasks] = self.starts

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
        _, cells, amounts = self.needs
        most = self.plan.resources.most
        return np.bincount(cells, amounts, most.size).astype(float).reshape(most.shape)

    @cached_property
    def stops(self) -> Flags:
        """By period and group."""
        (owners, periods), stops = self.work, np.zeros(self.plan.setup_costs.shape, bool)
        stops[periods, self.plan.tasks.groups[self.tasks[owners]]] = True
        return stops

    @cached_property
    def out(self) -> Flags:
        """By period and unit."""
        owners, periods = self.work
        out = np.zeros((self.plan.periods, len(self.plan.supply.names) + 1), bool)
        out[periods, self.plan.tasks.units[self.tasks[owners]]] = True
        return out[:, :-1]

    def costs(self) -> dict[str, Floats]:
        """The terms of the cost, by part."""
        tasks, periods, lasts = self.plan.tasks, self.plan.periods, self.lasts
        every, own = np.arange(len(lasts)), self.tasks
        before = np.where(
            self.before < 0,
            tasks.first_failures[own, self.starts],
            tasks.later_failures[own, self.starts - self.before],
        )
        after = np.where(
            lasts < 0,
            tasks.first_failures[:, periods],
            tasks.later_failures[every, periods - lasts.clip(0)],
        )
        ages = periods - np.where(lasts < 0, tasks.last_done - 1, lasts)
        return {
            "tasks": tasks.costs[own],
            "set-ups": self.plan.setup_costs[self.stops],
            "expected failures": np.append(before, after),
            "age at the end": tasks.age_costs * ages,
        }

    def figures(self, wanted: Collection[str]) -> dict[str, Floats]:
        """Figures for each period, with those of the `wanted` metrics among them."""
        plan = self.plan
        if not (risk := plan.risk):
            return plan.supply.figures(self.out, np.arange(plan.periods), wanted)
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
        figures, found = self.figures(wanted), {}
        for name in wanted:
            if name == COST:
                found[name] = total(np.concatenate([*self.costs().values()]).tolist())
            elif name == STOPS:
                found[name] = int(self.stops.sum())
            elif name in (MARGIN, PEAK):
                found[name] = float(figures[name].min() if name == MARGIN else figures[name].max())
            elif name in (UNAVAILABILITY, RISK):
                found[name] = float(figures[name].mean())
            else:
                found[name] = total(figures[name].tolist())
        return found
