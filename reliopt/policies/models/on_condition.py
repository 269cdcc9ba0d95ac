"""Inspection against a P-F interval, which finds some faults before they become failures."""

import functools

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.distribution import Empirical
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.base import Decision
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.models.grids import merged
from reliopt.policies.models.inspection_cycle import InspectionCycles
from reliopt.policies.models.maintenance import MAINTENANCE_INPUTS, Maintenance, MaintenancePolicy
from reliopt.policies.models.pf_intervals import PFIntervals, quantiles_of

_FEW_ASSETS = 100
_NEARBY = np.arange(-2.0, 3)[:, None]  # inspections within a P-F interval, about the estimate
_FEW_COUNTS = np.array([0.3, 1, 2])[:, None]
_MANY_COUNTS = np.append(np.geomspace(0.1, 1, 8), np.arange(2, 17))[:, None]
_FEW_SHARES = np.array([0.01, 0.1, 0.4, 0.9])  # of the lives, which have ended by an interval
_MANY_SHARES = np.append(np.linspace(0.05, 0.95, 10), [0.98, 0.995, 0.9995, 1 - 1e-6])
_MORE = np.array([[2], [8]])
_EARLY = np.geomspace(1e-3, 0.1, 7)[:, None]  # mean lives
_LONG_WARNING = 0.25  # mean lives
_MOST_COUNTED = 1000
_MOST_CORNERS = 8


class OnCondition(MaintenancePolicy):
    """Inspect at a fixed interval from each renewal, and renew a part whose fault is found.

    The cost rate has a corner wherever a fixed P-F interval is a whole number of intervals, and
    is mostly least at one of them.
    """

    name = "on-condition"
    sentence = "Inspect every {interval}, and renew the part when a fault is found."
    inputs = (*LIFE, *MAINTENANCE_INPUTS, "pf_interval", "inspection_cost", "detection")
    is_vectorized = has_corners = True

    def __init__(self, inputs: Inputs) -> None:
        self.lives = inputs.lives()
        if row := inputs.first_row(are_listed(self.lives)):
            cause = "on-condition needs a continuous life, not a fixed or empirical one; fit one"
            raise row.error(cause, "lifetime")
        self.maintenance = Maintenance(inputs)
        self.warnings = PFIntervals(inputs)
        self.inspection_cost = inputs.positive("inspection_cost")
        self.detection = inputs.amount("detection")
        inputs.doubt_blanks("detection", fill=1)
        self._cycles = InspectionCycles(self.lives, self.warnings, self.detection)
        shortest = np.minimum(self.warnings.means, self.lives.means) / _MOST_COUNTED
        low = np.maximum(shortest, self._cycles.shortest)
        self.decisions = [Decision("interval", low, 10 * self.lives.means, is_interval=True)]

    def costs_of_tasks(self, assets: Ints, choices: Floats) -> Floats:
        return self.inspection_cost[assets]

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        return self._metrics(assets, choices[:, 0])

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        """Twice the difference from a finer quadrature."""
        finer = self._metrics(assets, choices[:, 0], fineness=2)
        metrics = self.evaluate(assets, choices)
        return {name: 2 * np.abs(values - finer[name]) for name, values in metrics.items()}

    def _metrics(self, assets: Ints, intervals: Floats, fineness: int = 1) -> MetricValues:
        """An interval that is too short to work out gets NaN, which ranks last."""
        cycles = np.array([np.ones(len(assets)), np.zeros(len(assets)), self.lives.means[assets]])
        is_too_short = intervals < self._cycles.shortest[assets]
        cycles[:, is_too_short] = np.nan
        if (own := np.isfinite(intervals) & ~is_too_short).any():
            cycles[:, own] = self._cycles.at(assets[own], intervals[own], fineness)
        failure, inspections, uptime = cycles
        more = (self.inspection_cost[assets] * inspections, 0.0)
        return self.maintenance.cycle(assets, uptime, 1 - failure, failure, more)

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        return self._cycles.shortest[asset], np.inf

    def run_to_failure(self, assets: Ints) -> Floats:
        return self._metrics(assets, np.full(len(assets), np.inf))["cost_rate"]

    @functools.cached_property
    def _likely_counts(self) -> Floats:
        """The best number of inspections in a P-F interval, were the rate of failure constant."""
        planned, failure = self.maintenance.costs
        with np.errstate(all="ignore"):
            gain = -np.log1p(-self.detection.clip(max=0.999))
            stake = gain * (failure - planned) * self.warnings.means / self.lives.means
            counts = np.log(stake / self.inspection_cost) / gain
        return np.asarray(np.nan_to_num(counts).clip(0, _MOST_COUNTED / 2))

    def grid(self, assets: Ints) -> Floats:
        """The corners near the likely best, and a finer grid where that estimate may mislead.

        It may if the P-F interval is not short beside the life, or inspections hardly pay.
        """
        likely = self._likely_counts[assets]
        warning, life = self.warnings.means[assets], self.lives.means[assets]
        counts = likely.round().clip(3)
        grids = [warning / (counts + _NEARBY), warning / (counts * _MORE), warning / _FEW_COUNTS]
        grids.append(quantiles_of(self.lives, assets, _FEW_SHARES))
        is_long = (warning > _LONG_WARNING * life) | (len(assets) <= _FEW_ASSETS)
        is_marginal = (likely < 1) | is_long
        corners = self.warnings.corners(assets)[1 : _MOST_CORNERS + 1]
        further = [
            (is_long, warning / _MANY_COUNTS),
            (is_long, life * _EARLY),
            (is_marginal, quantiles_of(self.lives, assets, _MANY_SHARES)),
            *((self.warnings.is_random[assets], corners / count) for count in range(1, 5)),
        ]
        grids += [np.where(own, times, warning) for own, times in further if own.any()]
        return merged(np.vstack(grids).clip(self.decisions[0].low[assets]))


def are_listed(lives: Lives) -> Flags:
    """Which lives are fixed or empirical."""
    assets = np.arange(len(lives.means))
    return lives.apply(lambda life: np.array(isinstance(life, Empirical)), assets) > 0
