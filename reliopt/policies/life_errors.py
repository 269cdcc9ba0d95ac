"""Carries the numerical error of a life, such as that of a process of wear, into the metrics."""

import copy
import functools

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.base import FleetPolicy
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import MetricValues


def bounds_of(life: Distribution) -> tuple[Distribution, ...]:
    """A shorter life and a longer one, between which the true one lies. An exact life is both."""
    return getattr(life, "bounds", ()) or (life, life)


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
            [self._policy.with_inputs(_AtBound(self._inputs, name, side)) for side in (0, 1)]
            for name, lives in self._inputs.lives_read.items()
            if any(bounds_of(part)[0] is not part for part in lives.parts)
        ]


class _AtBound(Inputs):
    """The same inputs, with the lives of one of them at one of their bounds."""

    def __init__(self, inputs: Inputs, name: str, side: int) -> None:
        super().__init__(inputs.table)
        moved = copy.copy(inputs.lives_read[name])
        moved.parts = [bounds_of(part)[side] for part in moved.parts]
        vars(moved).pop("means", None)
        self.lives_read = inputs.lives_read | {name: moved}

    def lives(self, name: str = "lifetime") -> Lives:
        return self.lives_read[name]
