"""The costs and durations of preventive and corrective work, which most policies share."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import warn
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.distribution import discounted
from reliopt.policies.base import FleetPolicy
from reliopt.policies.declarations import REPAIR
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import NEARLY_CERTAIN, Metric, MetricValues
from reliopt.policies.models.repairs import Repairs

MAINTENANCE_INPUTS = (
    *("preventive_cost", "corrective_cost"),
    *("preventive_duration", *REPAIR, "downtime_cost"),
)

ENDLESS = 1e200
"""Stands for failures without end, so that they can be multiplied by 0."""

_LOW_AVAILABILITY = 0.8


class Maintenance:
    """The costs and durations of each asset: row 0 is for planned work, and row 1 for failures."""

    def __init__(self, inputs: Inputs) -> None:
        self._repairs = Repairs(inputs)
        self.durations = np.array([inputs.amount("preventive_duration"), self._repairs.means])
        self._takes_time = bool(self.durations.any())
        self.downtime_cost = inputs.amount("downtime_cost")
        inputs.doubt_blanks("preventive_duration")
        inputs.doubt_blanks("downtime_cost")
        self.prices = np.array(
            [inputs.positive("preventive_cost"), inputs.amount("corrective_cost")]
        )
        self.costs = self.prices + self.downtime_cost * self.durations

    def present_values(self, assets: Ints, rate: Floats) -> tuple[Floats, Floats]:
        """The costs and the durations of both kinds of work, discounted to when it starts."""
        planned = discounted(self.durations[0, assets], rate)
        durations = np.array([planned, self._repairs.discounted(assets, rate)])
        return self.prices[:, assets] + self.downtime_cost[assets] * durations, durations

    def cycle(
        self,
        assets: Ints,
        uptime: Floats,
        planned: Floats | float,
        failures: Floats | float,
        more: tuple[Floats | float, Floats | float] = (0.0, 0.0),
    ) -> MetricValues:
        """The long-run metrics from the means of one cycle. `more` is further cost and downtime."""
        costs = self.costs.take(assets, axis=1)
        failures = np.minimum(failures, ENDLESS)
        cost, down = costs[0] * planned + costs[1] * failures + more[0], more[1]
        if self._takes_time or np.any(down):
            durations = self.durations.take(assets, axis=1)
            cost += self.downtime_cost[assets] * down
            down = down + durations[0] * planned + durations[1] * failures
        cost[(failures == ENDLESS) & (costs[1] > 0)] = np.inf
        length = uptime + down
        availability = uptime / length
        if np.any(down):
            availability = np.where(
                down > 0, np.minimum(availability, NEARLY_CERTAIN), availability
            )
        return {"cost_rate": cost / length, "availability": availability}


class MaintenancePolicy(FleetPolicy):
    """A policy that takes the usual costs and durations, and gives a cost rate and availability."""

    metrics = {"cost_rate": Metric("total"), "availability": Metric("least", probability=True)}
    maintenance: Maintenance

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        if any(name.endswith("_duration") or name in REPAIR for name in table.read):
            return
        if "availability" in wanted:
            warn("availability is always 1, as no duration is given")
        if "downtime_cost" in table.read:
            warn("downtime_cost is not used, as no duration is given")

    def cautions(self, metrics: MetricValues, lives: int) -> list[str]:
        if metrics["availability"].min() < _LOW_AVAILABILITY:
            return [
                "Downtime is long, and is free unless you give downtime_cost or limit availability."
            ]
        return []
