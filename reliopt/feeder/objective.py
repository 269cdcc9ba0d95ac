"""Evaluates placements."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import total
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.feeder.indices import METRICS, Indices
from reliopt.feeder.model import Feeders
from reliopt.feeder.sums import MONEY


class FeederObjective(Objective):
    def __init__(self, feeders: Feeders, lacking: Mapping[str, str]) -> None:
        """`lacking` names the column that is missing for each metric that cannot be a goal."""
        self.lacking = lacking
        self.indices = Indices(feeders)
        self.names = [name for name in METRICS if name != "investment" or feeders.energy_cost]
        """Without a cost of energy, the investment is the cost."""

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(METRICS)
        goals.check_probabilities("asai")
        for metric, column in self.lacking.items():
            if metric in goals.metrics:
                cause = f"{metric} would be 0 for every design, as no row has a {column}"
                raise InputError(f"{cause}; add that column, or map one to {column}")
        self.names = [name for name in METRICS if name in (*self.names, *goals.metrics)]

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        """A design whose investment alone is too much gets no indices."""
        ceilings = [min(each.window(name)[1] for name in MONEY) for each in cutoffs]
        if min(ceilings, default=math.inf) == math.inf:
            return self._in_full(designs)
        investments = [total([each]) for each in self.indices.prices(designs).sum(axis=1).tolist()]
        is_within = np.less_equal(investments, ceilings)
        others = iter(self._in_full(designs[is_within]))
        pairs = zip(is_within.tolist(), investments, strict=True)
        return [next(others) if within else self._rejection(spent) for within, spent in pairs]

    def _rejection(self, investment: float) -> Evaluation:
        metrics = {name: investment if name in MONEY else 0.0 for name in self.names}
        bounds = {name: (0.0, math.inf) for name in self.names if name not in MONEY}
        bounds["asai"] = (-math.inf, 1.0)
        if self.indices.feeders.energy_cost:
            bounds["cost"] = (investment, math.inf)
        return Evaluation(metrics, bounds, rejected=True)

    def _in_full(self, designs: Floats) -> list[Evaluation]:
        found = self.indices.of(designs)
        columns = {name: found[name].tolist() for name in self.names}
        for name in columns.keys() & MONEY:
            columns[name] = [total([each]) for each in columns[name]]
        rows = zip(*columns.values(), strict=True)
        return [Evaluation(dict(zip(columns, row, strict=True))) for row in rows]
