"""The policy whose metrics are each asset's means over its uncertain figures."""

import functools
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.policies.base import FleetPolicy, UntriedCounts, in_parts
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues
from reliopt.policies.uncertain.draws import DrawnPolicy, FleetDraws, tiled
from reliopt.policies.uncertain.rules import Rule, rules_for

_ROWS_AT_ONCE = 400_000
_ENDLESS_COUNT = 1e100
_DECLARATIONS = (
    *("name", "inputs", "metrics", "usual_goals", "sentence", "idle", "plotted_metric"),
    *("takes_readings", "repairs_minimally", "says_what_is_due", "failures_are_hidden"),
    *("is_custom", "is_smooth", "is_vectorized", "decisions", "notes"),
    *("has_corners", "menu"),
)
_OF_THE_POLICY = (
    *("grid", "grid_along", "alternatives", "in_use", "cautions", "watched_process"),
    *("hides_failures", "costs_of_tasks"),
)
_WORST_MEAN = "The fleet's {} is that of the asset whose mean is worst."


class AveragedPolicy(FleetPolicy):
    """Weighs a policy's metrics at the nodes of a quadrature.

    A mixture of curves that each have one dip may have several, so it is never `unimodal`.
    """

    def __init__(self, draws: FleetDraws) -> None:
        self._draws, self._policy = draws, draws.fleet.policy
        for name in (*_DECLARATIONS, *_OF_THE_POLICY):
            setattr(self, name, getattr(self._policy, name))
        self._rule, self._checking_rule = rules_for(draws, draws.curved_slots)
        self._drawn = self._at_nodes(self._rule)
        self._assets = draws.fleet.objective.assets
        self._is_widened = draws.fleet.objective.has_counts_only and self._widen()
        if len(self._assets) > 1:
            worst = [name for name, sign in draws.fleet.objective.worst.items() if sign]
            self.notes = [*self.notes, *map(_WORST_MEAN.format, worst)]

    def _at_nodes(self, rule: Rule) -> DrawnPolicy:
        return self._draws.under(self._draws.values_at(self._draws.curved_slots, rule.scores))

    def _widen(self) -> bool:
        """Let a count, such as a stock, go as high as at any node. Returns whether that varies."""
        if self.is_custom:
            return False
        highs = self._drawn.each(_highs, self._assets)["high"]
        self.decisions = [self.decisions[0]._replace(high=highs.max(axis=0))]
        return bool((highs != highs[0]).any())

    @property
    def at_means(self) -> FleetPolicy:
        return self._policy

    def with_inputs(self, inputs: Inputs) -> FleetPolicy:
        return self._policy.with_inputs(inputs)

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        return _means(self._drawn, self._rule, assets, choices)

    @functools.cached_property
    def _checking(self) -> DrawnPolicy:
        return self._at_nodes(self._checking_rule)

    def numerical_errors(self, assets: Ints, choices: Floats) -> MetricValues:
        """The mean of the policy's own errors, and twice the difference from another rule."""

        def own_errors(policy: FleetPolicy, own: Ints) -> MetricValues:
            stated = policy.numerical_errors(own, tiled(choices, own))
            return {name: stated.get(name, np.zeros(len(own))) for name in self.metrics}

        errors = _weighed(self._drawn.each(own_errors, assets), self._rule)
        other = _means(self._checking, self._checking_rule, assets, choices)
        return {
            name: errors[name] + 2 * np.abs(means - other[name])
            for name, means in self.evaluate(assets, choices).items()
        }

    def run_to_failure(self, assets: Ints) -> Floats | None:
        if self._policy.run_to_failure(assets[:1]) is None:
            return None
        return _weighed(self._drawn.each(_baselines, assets), self._rule)["cost_rate"]

    def options(self, asset: int) -> Floats:
        return super().options(asset) if self._is_widened else self._policy.options(asset)

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        return self._policy.allowed(asset, decision)

    def untried_counts(self, assets: Ints) -> list[UntriedCounts]:
        """Past the range of every node a metric is monotone, so its two ends bound it."""
        if not self._is_widened:
            ranges = range(len(self._policy.untried_counts(assets)))
            return [self._mean_bounds(assets, at) for at in ranges]
        first = self.decisions[0].high[assets, None] + 1
        ends = [self.evaluate(assets, counts) for counts in (first, first + _ENDLESS_COUNT)]
        least = {name: np.minimum(*(end[name] for end in ends)) for name in ends[0]}
        most = {name: np.maximum(*(end[name] for end in ends)) for name in ends[0]}
        return [UntriedCounts(np.ones(len(assets), bool), least, most)]

    def _mean_bounds(self, assets: Ints, at: int) -> UntriedCounts:
        """The means of the nodes' bounds on one range of the counts that are not tried."""
        least = self._drawn.each(lambda policy, own: policy.untried_counts(own)[at].least, assets)
        most = self._drawn.each(lambda policy, own: policy.untried_counts(own)[at].most, assets)
        exists = self._policy.untried_counts(assets)[at].exists
        return UntriedCounts(exists, _weighed(least, self._rule), _weighed(most, self._rule))

    def range_limit(self, asset: int) -> str:
        if not self._is_widened:
            return self._policy.range_limit(asset)
        count = self.decisions[0]
        return f"The {count.name} was tried up to {count.high[asset]:,.0f}, and more may do better."


def _highs(policy: FleetPolicy, assets: Ints) -> MetricValues:
    return {"high": policy.decisions[0].high[assets]}


def _baselines(policy: FleetPolicy, assets: Ints) -> MetricValues:
    return {"cost_rate": np.asarray(policy.run_to_failure(assets))}


def _means(drawn: DrawnPolicy, rule: Rule, assets: Ints, choices: Floats) -> MetricValues:
    parts: Sequence[MetricValues] = [
        _weighed(drawn.metrics(assets[own], choices[own]), rule)
        for own in in_parts(len(assets), max(_ROWS_AT_ONCE // len(rule.weights), 1))
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _weighed(at_nodes: MetricValues, rule: Rule) -> MetricValues:
    """The mean of each column. Rounding cannot take it outside the values that it is of."""
    return {
        name: (rule.weights[:, None] * rows).sum(axis=0).clip(rows.min(axis=0), rows.max(axis=0))
        for name, rows in at_nodes.items()
    }
