"""The metrics of a fleet, combined from those of its assets."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.goals import Goals
from reliopt.core.objective import NO_CUTOFF, Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.sampling import key_for
from reliopt.core.stops import ObjectiveError
from reliopt.policies.base import FleetPolicy, in_parts
from reliopt.policies.inputs import Inputs
from reliopt.policies.life_errors import LifeErrors
from reliopt.policies.metrics import MetricValues, worst_sign
from reliopt.policies.sampled import fleet_error
from reliopt.policies.simulated import simulate_fleet

if TYPE_CHECKING:
    from reliopt.policies.models.monitoring import Monitoring

_HUGE = 1e300
_MANY_ROWS = 50_000
_EXACT = 1e-9  # the share of a metric up to which an error is not worth stating


def metrics_of(policy: FleetPolicy, assets: Ints, choices: Floats) -> MetricValues:
    """A policy's metrics, each at its worst where the formula overflows: 0, or else infinite."""
    with np.errstate(all="ignore"):
        if policy.is_vectorized and len(assets) > _MANY_ROWS:
            parts = [policy.evaluate(assets[own], choices[own]) for own in in_parts(len(assets))]
            metrics = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        else:
            metrics = policy.evaluate(assets, choices)
    for name, values in metrics.items():
        if name not in policy.metrics:
            cause = f"it returns {name}, but does not declare how that is combined over a fleet"
            raise ObjectiveError(f"the policy {policy.name} is faulty: {cause}")
        if np.isnan(values).any():
            worst = 0.0 if policy.metrics[name].fleet == "least" else np.inf
            metrics[name] = np.where(np.isnan(values), worst, values)
    return metrics


class PolicyObjective(Objective):
    """Scores a fleet. The genes are its choices, but a first interval at its bound means never."""

    def __init__(self, policy: FleetPolicy, inputs: Inputs) -> None:
        self.policy = policy
        self.assets = np.arange(len(inputs))
        self._last: tuple[Floats, MetricValues] | None = None
        self._life_errors = LifeErrors(policy.at_means, inputs)
        self.is_interval = policy.is_interval
        self.has_counts_only = all(each.is_integer for each in policy.decisions)
        self.worst = {name: worst_sign(metric) for name, metric in policy.metrics.items()}
        """For each metric, the sign that makes the worst asset the greatest; 0 for a total."""
        self.replications, self.opaque = policy.replications, policy.is_custom

    def aim_at(self, goals: Goals) -> None:
        lows = np.array([[each.low[0] for each in self.policy.decisions]])
        goals.check_names(metrics_of(self.policy, self.assets[:1], lows))
        declared = self.policy.metrics
        goals.check_probabilities(*(name for name in declared if declared[name].probability))

    @functools.cached_property
    def may_run_to_failure(self) -> Flags:
        """For each asset, whether doing nothing before a failure has a finite cost."""
        if self.replications:
            return np.full(len(self.assets), True)
        if not self.is_interval[0]:
            return np.full(len(self.assets), False)
        lows = np.column_stack([each.low for each in self.policy.decisions])
        metrics = metrics_of(self.policy, self.assets, np.where(self.is_interval, np.inf, lows))
        return np.asarray(np.isfinite(list(metrics.values())).all(axis=0))

    def choices(self, designs: Floats) -> Floats:
        """The choices that some designs stand for, indexed by design, asset and decision."""
        choices = designs.reshape(len(designs), len(self.assets), -1)
        never = self.is_interval[0] & (choices[..., 0] == self.policy.decisions[0].high)
        if not never.any():
            return choices
        return np.where(
            (never & self.may_run_to_failure)[..., None] & self.is_interval, np.inf, choices
        )

    def genes(self, choices: Floats) -> Floats:
        """The designs that stand for some choices. This is the inverse of `choices`."""
        highs = np.column_stack([each.high for each in self.policy.decisions])
        choices = np.where(self.is_interval & (choices == highs), np.nextafter(highs, 0), choices)
        return np.where(np.isinf(choices), highs, choices).reshape(-1, highs.size)

    def estimates(
        self, asset: int, choices: Floats, effort: Effort
    ) -> tuple[MetricValues, MetricValues]:
        """The simulated metrics of one asset under some rows of choices, and their errors."""
        policy = cast("Monitoring", self.policy)
        return policy.estimates(
            asset, policy.as_rules(asset, choices), key_for(effort), effort.replications
        )

    def by_asset(self, designs: Floats, effort: Effort) -> tuple[MetricValues, MetricValues]:
        """Metrics and their standard errors, by design and by asset."""
        choices = self.choices(designs)
        if not self.replications:
            flat = self._metrics(choices.reshape(-1, len(self.is_interval)))
            summable = {name: each.clip(max=_HUGE / each.size) for name, each in flat.items()}
            return {name: each.reshape(len(designs), -1) for name, each in summable.items()}, {}
        policy = cast("Monitoring", self.policy)
        return simulate_fleet(policy, choices, [NO_CUTOFF] * len(designs), effort)[:2]

    def _metrics(self, choices: Floats) -> MetricValues:
        """The metrics of all the assets in turn. Those of the last single design are kept."""
        last = self._last
        if last and np.array_equal(last[0], choices):
            return last[1]
        metrics = metrics_of(
            self.policy, np.tile(self.assets, len(choices) // len(self.assets)), choices
        )
        if len(choices) == len(self.assets) and not self.opaque:
            self._last = choices.copy(), metrics
        return metrics

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        if self.replications:
            policy = cast("Monitoring", self.policy)
            simulation = simulate_fleet(policy, self.choices(designs), cutoffs, effort)
            metrics, errors, influences, rejections = simulation
        else:
            metrics, errors = self.by_asset(designs, effort)
            influences, rejections = {}, {}
        evaluations = [rejections.get(row) or Evaluation({}) for row in range(len(designs))]
        for row, evaluation in enumerate(evaluations):
            if evaluation.rejected:
                continue
            for name, values in metrics.items():
                worst = self.worst[name]
                own = [np.argmax(worst * values[row])] if worst else self.assets
                evaluation.metrics[name] = float(values[row, own].sum())
                if errors:
                    parts = values[row], errors[name][row], influences[name][row]
                    if found := fleet_error(*parts, effort.replications, worst):
                        evaluation.standard_errors[name], evaluation.samples[name] = found
            if effort.stage == Stage.REPORT:
                own_metrics = {name: values[row] for name, values in metrics.items()}
                evaluation.numerical_errors = {
                    name: error
                    for name, error in self._numerical_errors(designs[row], own_metrics).items()
                    if error > _EXACT * abs(evaluation.metrics[name])
                }
        return evaluations

    def _numerical_errors(self, design: Floats, metrics: MetricValues) -> dict[str, float]:
        """The errors of the fleet's metrics, given the metrics of each asset under one design."""
        choices = self.choices(design[None])[0]
        with np.errstate(all="ignore"):
            errors = self.policy.numerical_errors(self.assets, choices)
            for name, more in self._life_errors(self.assets, choices).items():
                errors[name] = np.nan_to_num(more, posinf=np.inf) + errors.get(name, 0.0)
        found = {}
        for name, stated in errors.items():
            each = np.nan_to_num(stated, posinf=_HUGE / stated.size)
            if self.worst[name]:  # an asset counts as far as its error could make it the worst
                badness = self.worst[name] * metrics[name]
                found[name] = float((each - (badness.max() - badness)).max())
            else:
                found[name] = float(each.sum())
        return found
