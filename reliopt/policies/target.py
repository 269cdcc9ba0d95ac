"""What a search for one asset aims at: one objective, under some constraints."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.policies.metrics import MetricValues

Measure = Callable[[MetricValues, Ints], Floats]
"""Gives one number for each of some curves, from their metrics and their indices."""

WORTHWHILE = 1e-12
"""The least share that prevention must save."""

MARGIN = 1e-13
"""The share of a limit by which a design stays inside it, to allow for rounding."""


class Target(NamedTuple):
    """A metric to minimise, if `sign` is 1, or to maximise, if it is -1."""

    metric: str
    sign: int
    constraints: Sequence[Constraint] = ()
    prices: Sequence[tuple[str, float]] = ()
    """Further metrics, each with what one unit of it adds to the loss."""

    def loss(self, metrics: MetricValues, _: object = None) -> Floats:
        """The objective, signed so that less is better. This is a `Measure`."""
        priced = (price * metrics[name] for name, price in self.prices)
        return sum(priced, self.sign * metrics[self.metric])

    def violation(self, metrics: MetricValues) -> Floats:
        """By how much the constraints are missed in all; infinite if the objective is."""
        excesses = (
            excess_over(constraint, 0.0)(metrics, np.zeros(0, int)).clip(0)
            for constraint in self.constraints
        )
        return sum(excesses, np.where(np.isfinite(metrics[self.metric]), 0.0, np.inf))


def excess_over(constraint: Constraint, margin: float = MARGIN) -> Measure:
    """The measure that is above 0 where a constraint is missed, or met by less than `margin`."""

    def excess(metrics: MetricValues, _: Ints) -> Floats:
        with np.errstate(over="ignore"):
            beyond = constraint.sign * metrics[constraint.metric] - constraint.bound
            return beyond / constraint.scale + margin

    return excess
