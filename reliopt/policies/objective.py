"""The metrics of a fleet, from the metrics of its assets."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.sampling import key_for
from reliopt.policies.base import FleetPolicy, MetricValues
from reliopt.policies.inputs import Inputs
from reliopt.policies.life_errors import LifeErrors
from reliopt.policies.sampled import fleet_error

if TYPE_CHECKING:
    from reliopt.policies.models.monitoring import Monitoring

WORST_OF = {
    **dict.fromkeys(("availability", "availability_without", "service_level", "service_life"), -1),
    **dict.fromkeys(("risk", "risk_ratio", "failure_share", "inspections"), 1),
}
"""Metrics that are a fleet's least, or its greatest. The others are its total."""

_HUGE = 1e300
_EXACT = 1e-9  # the share of a metric up to which an error is not worth stating


def metrics_of(policy: FleetPolicy, assets: Ints, choices: Floats) -> MetricValues:
    """A formula that overflows stands for endless cost and no availability."""
    with np.errstate(all="ignore"):
        metrics = policy.evaluate(assets, choices)
    for name, values in metrics.items():
        if np.isnan(values).any():
            metrics[name] = np.where(
                np.isnan(values), 0.0 if WORST_OF.get(name) == -1 else np.inf, values
            )
    return metrics


class PolicyObjective(Objective):
    """An asset's genes are its choices. A first interval at its upper bound stands for none."""

    def __init__(self, policy: FleetPolicy, inputs: Inputs) -> None:
        self.policy, self.assets = policy, np.arange(len(inputs))
        self._life_errors = LifeErrors(policy, inputs)
        self.is_interval = np.array([each.is_interval for each in policy.decisions])
        self.replications = getattr(policy, "replications", 0)

    def aim_at(self, goals: Goals) -> None:
        lows = np.array([[each.low[0] for each in self.policy.decisions]])
        goals.check_names(metrics_of(self.policy, self.assets[:1], lows))
        goals.check_probabilities("availability", "service_level", "risk", "failure_share")

    @functools.cached_property
    def may_run_to_failure(self) -> Flags:
        """For each asset, whether doing nothing before a failure has a finite cost."""
        if self.replications or not self.is_interval[0]:
            return np.full(len(self.assets), bool(self.replications))
        lows = np.column_stack([each.low for each in self.policy.decisions])
        metrics = metrics_of(self.policy, self.assets, np.where(self.is_interval, np.inf, lows))
        return np.asarray(np.isfinite(list(metrics.values())).all(axis=0))

    def choices(self, designs: Floats) -> Floats:
        """By design, asset and decision."""
        choices = designs.reshape(len(designs), len(self.assets), -1)
        never = self.is_interval[0] & (choices[..., 0] == self.policy.decisions[0].high)
        if not never.any():
            return choices
        return np.where(
            (never & self.may_run_to_failure)[..., None] & self.is_interval, np.inf, choices
        )

    def genes(self, choices: Floats) -> Floats:
        highs = np.column_stack([each.high for each in self.policy.decisions])
        choices = np.where(self.is_interval & (choices == highs), np.nextafter(highs, 0), choices)
        return np.where(np.isinf(choices), highs, choices).reshape(-1, highs.size)

    def estimates(
        self, asset: int, choices: Floats, effort: Effort
    ) -> tuple[MetricValues, MetricValues]:
        policy = cast("Monitoring", self.policy)
        return policy.estimates(
            asset, policy.as_rules(asset, choices), key_for(effort), effort.replications
        )

    def by_asset(self, designs: Floats, effort: Effort) -> tuple[MetricValues, MetricValues]:
        """Metrics and their standard errors, by design and by asset."""
        choices = self.choices(designs)
        if not self.replications:
            flat = metrics_of(
                self.policy,
                np.tile(self.assets, len(designs)),
                choices.reshape(-1, len(self.is_interval)),
            )
            return {
                name: each.reshape(len(designs), -1).clip(max=_HUGE / each.size)
                for name, each in flat.items()
            }, {}
        parts = [self.estimates(asset, choices[:, asset], effort) for asset in self.assets.tolist()]
        metrics, errors = (
            {name: np.column_stack([part[n][name] for part in parts]) for name in parts[0][0]}
            for n in (0, 1)
        )
        return metrics, errors

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        metrics, errors = self.by_asset(designs, effort)
        evaluations = [Evaluation({}) for _ in designs]
        influences = self._influences(designs, effort) if errors else {}
        for row, evaluation in enumerate(evaluations):
            for name, values in metrics.items():
                own = [np.argmax(WORST_OF[name] * values[row])] if name in WORST_OF else self.assets
                evaluation.metrics[name] = float(values[row, own].sum())
                if errors:
                    parts = values[row], errors[name][row], influences[name][row]
                    if found := fleet_error(*parts, effort.replications, WORST_OF.get(name)):
                        evaluation.standard_errors[name], evaluation.samples[name] = found
            if effort.stage == Stage.REPORT:
                own_metrics = {name: values[row] for name, values in metrics.items()}
                evaluation.numerical_errors = {
                    name: error
                    for name, error in self._numerical_errors(designs[row], own_metrics).items()
                    if error > _EXACT * abs(evaluation.metrics[name])
                }
        return evaluations

    def _influences(self, designs: Floats, effort: Effort) -> MetricValues:
        """How far one simulated life could move each metric, by design and by asset."""
        policy, choices = cast("Monitoring", self.policy), self.choices(designs)
        key, lives = key_for(effort), effort.replications
        parts = [
            policy.influences(asset, policy.as_rules(asset, choices[:, asset]), key, lives)
            for asset in self.assets.tolist()
        ]
        return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}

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
            if name in WORST_OF:  # an asset counts as far as its error could make it the worst
                badness = WORST_OF[name] * metrics[name]
                found[name] = float((each - (badness.max() - badness)).max())
            else:
                found[name] = float(each.sum())
        return found
