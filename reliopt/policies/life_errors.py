"""Carries the numerical error of a life, such as that of a process of wear, into the metrics."""

import functools

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.distribution import bounds_of
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.base import FleetPolicy
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues


class LifeErrors:
    """How far the metrics of a policy move when each of its lives is put at its bounds."""

    def __init__(self, policy: FleetPolicy, inputs: Inputs) -> None:
        self._policy, self._inputs = policy, inputs

    def __call__(self, assets: Ints, choices: Floats) -> MetricValues:
        if not self._pairs:
            return {}
        metrics = self._policy.evaluate(assets, choices)
        moved = [[each.evaluate(assets, choices) for each in pair] for pair in self._pairs]
        return {
            name: np.sum([np.fmax(*(abs(each[name] - values) for each in p)) for p in moved], 0)
            for name, values in metrics.items()
        }

    @functools.cached_property
    def _pairs(self) -> list[list[FleetPolicy]]:
        """For each input with an inexact life, the policy at its two bounds."""
        return [
            [self._at_bound(name, lives, side) for side in (0, 1)]
            for name, lives in self._inputs.values.items()
            if isinstance(lives, Lives) and any(part.bounds for part in lives.parts)
        ]

    def _at_bound(self, name: str, lives: Lives, side: int) -> FleetPolicy:
        """The policy with the lives of one input at their shortest (0) or their longest (1)."""
        groups = [(lives.members(at), bounds_of(part)[side]) for at, part in enumerate(lives.parts)]
        return self._policy.with_inputs(self._inputs.replaced(**{name: Lives(groups)}))
