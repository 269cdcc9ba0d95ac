"""The metrics that add up over the subsystems: resources, and the costs of the long run."""

import numpy as np

from reliopt.redundancy.periods import LongRun, Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import LIFE_CYCLE_COST, RUNNING_COST
from reliopt.redundancy.subsystem import COLD


class Totals:
    """A total is the `amounts` of the units, plus its price times the running cost of the
    subsystems, plus its coupling times the plant's unavailability or its share of lost production.

    `production_cost` is the value of all that is demanded in a unit of time. A plant has either
    that or a `downtime_cost`.
    """

    def __init__(
        self,
        plant: Plant,
        period: Period,
        downtime_cost: float = 0.0,
        horizon: float | None = None,
        production_cost: float = 0.0,
    ) -> None:
        self.downtime_cost, self.horizon = downtime_cost, horizon
        self.production_cost = production_cost
        resources, costs = list(plant.resources), {}
        if isinstance(period, LongRun):
            costs = {RUNNING_COST: 1.0} | ({} if horizon is None else {LIFE_CYCLE_COST: horizon})
        self.names = [*resources, *costs]
        self.scales = np.array([*plant.scales, *[0.0] * len(costs)])
        self.prices = np.array([*[0.0] * len(resources), *costs.values()])
        self.couplings = (downtime_cost + production_cost) * self.prices
        self.amounts = [each.amounts for each in plant.subsystems]
        """For each subsystem, what one unit of each component adds to each total."""
        self.least_amounts = self.amounts
        """The `amounts`, plus the least running cost that such a unit can have."""
        if not isinstance(period, LongRun):
            return
        sources = np.eye(len(resources), len(self.names))
        if LIFE_CYCLE_COST in costs and "cost" in resources:
            sources[resources.index("cost"), -1] = 1.0
        self.amounts = [each @ sources for each in self.amounts]
        self.least_amounts = []
        for own, amounts, rates in zip(
            plant.subsystems, self.amounts, period.unit_costs, strict=True
        ):
            independent = not own.crews and COLD not in own.strategies
            least = rates.sum(axis=2).min(axis=0) * independent * (1 - 1e-14)
            self.least_amounts.append(amounts + np.outer(least, self.prices))
