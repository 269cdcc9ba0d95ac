"""What every policy is: some decisions, and a formula for the metrics that they lead to."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.lifetime.distribution import discounted
from reliopt.lifetime.stack import Lives
from reliopt.policies.inputs import Inputs

MetricValues = dict[str, Floats]

COSTS = ("preventive_cost", "corrective_cost")
DURATIONS = ("preventive_duration", "corrective_duration")
MAINTENANCE_INPUTS = (*COSTS, *DURATIONS, "downtime_cost")

ENDLESS = 1e200
"""Stands for failures without end, so that they can be multiplied by 0."""
NEARLY_CERTAIN = 1 - 4e-15
"""The most that is reported of a probability below 1, so that it misses a limit of 1."""


class Decision(NamedTuple):
    """The bounds have an entry for each asset. For an interval, they bind general solvers alone."""

    name: str
    low: Floats
    high: Floats
    is_integer: bool = False
    is_interval: bool = False


class UntriedCounts(NamedTuple):
    """Some counts that a search leaves out: which assets have any, and bounds on their metrics."""

    exists: Flags
    least: MetricValues
    most: MetricValues


def interval_decision(typical: Floats, name: str = "interval") -> Decision:
    return Decision(name, 1e-4 * typical, 10 * typical, is_interval=True)


def count_decision(name: str, low: Ints, high: Ints) -> Decision:
    return Decision(name, low.astype(float), high.astype(float), is_integer=True)


class FleetPolicy(ABC):
    """Its methods take `assets`, the places of some assets in any order, and a row of `choices`
    for each. A first interval of infinity means that nothing is done before a failure."""

    keys: ClassVar[Sequence[str]]
    sentence: ClassVar[str]
    """The decision in words, with a field for each part of it."""
    usual_goals: Mapping[str, Any] = {"minimize": "cost_rate"}
    unimodal = False
    """Whether each metric is known to have at most one dip or peak along the interval."""
    is_smooth = True
    """Whether slopes lead to the best intervals, as they do not where every life is listed."""
    is_vectorized = False
    """Whether its formula works on all assets at once, and it has one decision."""
    notes: Sequence[str] = ()
    decisions: Sequence[Decision]

    @abstractmethod
    def __init__(self, inputs: Inputs) -> None: ...

    @abstractmethod
    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues: ...

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        """The absolute errors of the metrics that may not be right to about nine digits.

        A metric that is left out, or whose error is 0, is called exact. Only reports ask for this.
        """
        return {}

    def grid(self, assets: Ints) -> Floats:
        """Rising intervals, a column for each asset, between which a search is bracketed."""
        return np.geomspace(self.decisions[0].low[assets], self.decisions[0].high[assets], 120)

    def grid_along(self, assets: Ints, templates: Floats) -> Floats:
        """The same for some rows of `options`, whose intervals stretch together."""
        return self.grid(assets)

    def alternatives(self, asset: int, choices: Floats, decision: int) -> Floats:
        """Rows of choices that move one of several intervals, where slopes would not find them."""
        return choices[None]

    def untried_counts(self, assets: Ints) -> list[UntriedCounts]:
        """Where only a count is chosen: the counts that are allowed but not among the `options`."""
        return []

    def range_limit(self, asset: int) -> str:
        """A sentence on where the `options` end, if any counts are `outside`."""
        return ""

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        """The least and the most that a design may give for a decision."""
        each = self.decisions[decision]
        return (0.0, np.inf) if each.is_interval else (each.low[asset], each.high[asset])

    def options(self, asset: int) -> Floats:
        """A row of choices for each setting of the whole decisions. The first interval is 1."""
        ranges = [
            np.arange(each.low[asset], each.high[asset] + 1)
            if each.is_integer
            else [each.high[asset] / self.decisions[0].high[asset]]
            for each in self.decisions
        ]
        return np.array(list(itertools.product(*ranges)))

    def in_use(self, choices: Sequence[float]) -> Sequence[int]:
        """The decisions that matter, given one asset's choices."""
        return range(len(self.decisions))

    def run_to_failure(self, assets: Ints) -> Floats | None:
        """The cost rate without prevention, where that has a meaning."""
        return None


class Maintenance:
    """What planned work and a failure each cost and take."""

    def __init__(self, inputs: Inputs) -> None:
        self.durations = np.array([inputs.amount(name, 0.0) for name in DURATIONS])
        self._takes_time = bool(self.durations.any())
        self.downtime_cost = inputs.amount("downtime_cost", 0.0)
        self.prices = np.array([inputs.positive(COSTS[0]), inputs.amount(COSTS[1])])
        self.costs = self.prices + self.downtime_cost * self.durations

    def present_values(self, assets: Ints, rate: Floats) -> tuple[Floats, Floats]:
        """The costs and the durations of both kinds of work, discounted to when it starts."""
        durations = discounted(self.durations[:, assets], rate)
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


def errors_from(
    metrics: Callable[[Floats], MetricValues], values: Floats, errors: Floats
) -> MetricValues:
    """How far some metrics move, if the count that they rise or fall with is off by its error."""
    centre, low, high = map(metrics, (values, (values - errors).clip(0), values + errors))
    return {
        name: np.maximum(np.abs(low[name] - each), np.abs(high[name] - each))
        for name, each in centre.items()
    }


def notes_on(*lives: Lives) -> list[str]:
    """What to beware of when an interval is chosen for these lives."""
    if not any(each.some_are_listed for each in lives):
        return []
    return ["A fixed or empirical life has failed at the instant it ends, so round intervals down."]
