"""Each metric as a sum over columns of the programme.

Where a metric is not linear, its sum may exceed it, so it suits only goals that hold it down.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.goals import Goals
from reliopt.plan.model import COST, FAILURES, RISK, STOPS
from reliopt.plan.paths import steps_of
from reliopt.plan.reach import BY_SETS, may_be_out, unit_classes
from reliopt.plan.solvers.rules import Rules
from reliopt.plan.supply import MARGIN, PEAK, SQUARED_RESERVE, UNAVAILABILITY

_TANGENTS = 24


class Sum(NamedTuple):
    columns: Ints
    weights: Floats
    constant: float = 0.0


def _joined(*sums: Sum) -> Sum:
    columns, weights = (np.concatenate([np.ravel(each[at]) for each in sums]) for at in (0, 1))
    return Sum(columns, weights, sum(each.constant for each in sums))


class Sums:
    """Adds to the rules what the goals' metrics need.

    No plan of interest has more of a metric than its value in `most`. `reserves` are those of some
    plans, by period, for which the squared reserve must be exact.
    """

    def __init__(
        self, rules: Rules, goals: Goals, most: Mapping[str, float], reserves: Sequence[Floats]
    ) -> None:
        self.rules, self.plan, self.most, self.reserves = rules, rules.plan, most, reserves
        self._flows: dict[int, dict[str, Sum]] = {}
        makers = {COST: self._cost, FAILURES: self._failures, STOPS: self._stops, RISK: self._risk}
        makers |= {MARGIN: self._margin, SQUARED_RESERVE: self._squared_reserve}
        self.of = {name: makers[name]() for name in goals.metrics if name in makers}
        if wanted := [name for name in goals.metrics if name in BY_SETS]:
            self.of |= self._by_sets(wanted, unit_classes(self.plan, goals))

    def _stops(self) -> Sum:
        return Sum(self.rules.stops.ravel(), np.ones(self.rules.stops.size))

    def _cost(self) -> Sum:
        rules, plan = self.rules, self.plan
        costs = plan.tasks.costs[rules.tasks] * plan.discounts[rules.starts]
        parts = [Sum(rules.switches, costs * ~plan.tasks.wears[rules.tasks])]
        parts += [Sum(rules.stops, plan.present_setup_costs)] if plan.setup_costs.any() else []
        wearing = np.flatnonzero(plan.tasks.wears).tolist()
        return _joined(*parts, *(self._flow(task)[COST] for task in wearing))

    def _failures(self) -> Sum:
        tasks = self.plan.tasks
        failing = np.flatnonzero(tasks.first_counts[:, -1] + tasks.later_counts[:, -1]).tolist()
        nothing = Sum(np.zeros(0, np.int64), np.zeros(0))
        return _joined(nothing, *(self._flow(task)[FAILURES] for task in failing))

    def _flow(self, task: int) -> dict[str, Sum]:
        """A flow of 1 along a task's starts, whose steps carry its cost and its failures."""
        if task in self._flows:
            return self._flows[task]
        rules, paths, periods = self.rules, self.rules.paths, self.plan.periods
        own = np.flatnonzero(paths.allowed[task])
        before, after = np.append(-1, own)[:, None], np.append(own, periods)[None]
        ready = np.where(before < 0, 0, before + paths.durations[task, 0])
        tails, heads = np.nonzero((after >= ready) & (after <= paths.reach[task, before + 1]))
        costs, counts = steps_of(paths, task, before[tails, 0], after[0, heads])
        kept = costs <= self.most.get(COST, math.inf)
        tails, heads, steps = tails[kept], heads[kept], rules.add_columns(int(kept.sum()))
        switches = np.arange(len(own)), rules.counted[task * periods + own], -1
        rules.add_rows(1, (np.where(tails == 0, 0, -1), steps, 1), low=1, high=1)
        for ends in (tails - 1, np.where(heads < len(own), heads, -1)):
            rules.add_rows(len(own), (ends, steps, 1), switches, low=0, high=0)
        self._flows[task] = {COST: Sum(steps, costs[kept]), FAILURES: Sum(steps, counts[kept])}
        return self._flows[task]

    def _risk(self) -> Sum:
        """The excess lies above all but as many scenarios as the quantile leaves out."""
        rules, risk, count = self.rules, self.plan.risk, self.plan.periods
        assert risk
        parts = [Sum(rules.switches, risk.alpha * risk.means[rules.tasks, rules.starts] / count)]
        rows = risk.rows[rules.tasks, rules.starts][rules.owners]
        rows = rows + rules.periods - rules.starts[rules.owners]
        for period in range(count if risk.alpha < 1 else 0):
            here, scenarios = rules.periods == period, int(risk.scenarios[period])
            values, switches = risk.values[rows[here], :scenarios], rules.owners[here]
            above = values - values.mean(axis=1, keepdims=True)
            highest = np.zeros((len(self.plan.tasks.names), scenarios))
            np.maximum.at(highest, rules.tasks[switches], above)
            if not (scale := float(highest.max())):
                continue
            excess, every = rules.add_columns(1, high=math.inf), np.arange(scenarios)
            spared = rules.add_columns(scenarios, whole=True)
            rules.add_rows(1, (0, spared, 1), high=scenarios - 1 - risk.ranks[period])
            terms = (every, switches[:, None], above / scale), (every, excess, -1)
            rules.add_rows(scenarios, *terms, (every, spared, -highest.sum(axis=0) / scale), high=0)
            parts.append(Sum(excess, np.array([scale * (1 - risk.alpha) / count])))
        return _joined(*parts)

    def _margin(self) -> Sum:
        rules, supply, every = self.rules, self.plan.supply, np.arange(self.plan.periods)
        assert supply.capacities is not None
        margin = rules.add_columns(1, -1.0, math.inf)
        shares = supply.capacities / supply.peaks[:, None]
        rules.add_rows(
            len(every),
            (every, margin, 1),
            (every[:, None], rules.out, shares),
            high=shares.sum(axis=1) - 1,
        )
        return Sum(margin, np.ones(1))

    def _squared_reserve(self) -> Sum:
        """The square lies above its tangents."""
        rules, supply, count = self.rules, self.plan.supply, self.plan.periods
        assert supply.capacities is not None
        spare, every = supply.capacities.sum() - supply.peaks, np.arange(count)
        least = spare - may_be_out(self.plan, rules.paths) @ supply.capacities
        known = np.abs(self.reserves[-1]).max() if self.reserves else 0.0
        scale = float(known or np.abs(spare).max() or supply.capacities.sum() or 1.0)
        reserves = rules.add_columns(count, least / scale, spare / scale)
        squares = rules.add_columns(count, high=math.inf)
        lost = every[:, None], rules.out, supply.capacities / scale
        rules.add_rows(count, (every, reserves, 1), lost, low=spare / scale, high=spare / scale)
        for points in (
            np.vstack([np.linspace(least.clip(-spare.clip(0)), spare, _TANGENTS), *self.reserves])
            / scale
        ):
            rules.add_rows(
                count, (every, reserves, 2 * points), (every, squares, -1), high=points**2
            )
        return Sum(squares, np.full(count, scale**2))

    def _by_sets(self, wanted: Sequence[str], classes: Ints) -> dict[str, Sum]:
        """Each period picks one set of units that are out. Like units count only by number."""
        rules, count, parts = self.rules, self.plan.periods, []
        for period, possible in enumerate(may_be_out(self.plan, rules.paths)):
            units = np.flatnonzero(possible)
            kinds, kind_of, sizes = np.unique(
                classes[units], return_inverse=True, return_counts=True
            )
            numbers = np.array([*itertools.product(*map(range, sizes + 1))], np.int64)
            ranks = np.tril(kind_of[:, None] == kind_of, -1).sum(axis=1)
            out = np.zeros((len(numbers), len(possible)), bool)
            out[:, units] = ranks < numbers[:, kind_of]
            figures = self.plan.supply.figures(out, np.full(len(out), period), wanted)
            values = np.array(
                [figures[name] / (count if name == UNAVAILABILITY else 1) for name in wanted]
            )
            kept = ([self.most.get(name, math.inf) for name in wanted] >= values.T).all(axis=1)
            picks = rules.add_columns(int(kept.sum()), whole=bool((sizes > 1).any()))
            rules.add_rows(1, (0, picks, 1), low=1, high=1)
            terms = (
                (np.arange(len(kinds)), picks[:, None], numbers[kept]),
                (kind_of, rules.out[period, units], -1),
            )
            rules.add_rows(len(kinds), *terms, low=0, high=0)
            parts.append([Sum(picks, own[kept]) for own in values])
        by_name = zip(wanted, zip(*parts, strict=True), strict=True)
        return {
            name: self._highest(own) if name == PEAK else _joined(*own) for name, own in by_name
        }

    def _highest(self, sums: Sequence[Sum]) -> Sum:
        scale = max(each.weights.max(initial=0.0) for each in sums) or 1.0
        highest = self.rules.add_columns(1)
        for each in sums:
            self.rules.add_rows(
                1, (0, each.columns, each.weights / scale), (0, highest, -1), high=0
            )
        return Sum(highest, np.array([scale]))
