"""A problem's goals as arithmetic on rows of metrics."""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.ranking import Ranking
from reliopt.plant.objective import METRICS

Score = Callable[[Floats], Floats]
"""One number for each row of METRICS. Lower is better."""

_PENALTY = 1e6  # for missing a limit by all its size; an objective is about 1


class Scores:
    """The objectives and the limits, each as a share of its usual size."""

    def __init__(self, ranking: Ranking, typical: Floats) -> None:
        """`typical` has the metrics of some design, which give the objectives their sizes."""
        sizes = dict(zip(METRICS, np.where(typical == 0, 1.0, abs(typical)), strict=True))
        limits = ranking.constraints
        self.aims = _columns([(metric, sign / sizes[metric]) for metric, sign in ranking.aims])
        """Turns metrics into losses."""
        self.limits = _columns([(each.metric, each.sign / each.scale) for each in limits])
        self._bounds = np.array([each.bound / each.scale for each in limits])
        self.margins = np.zeros(len(METRICS))
        """How far inside its limits each metric must stay."""
        self.weights = np.ones(len(ranking.aims))
        """The weight of each objective."""

    def excess(self, metrics: Floats) -> Floats:
        """How far each limit is missed, along the last axis; negative where it is met."""
        return np.asarray(metrics @ self.limits + self.margins @ abs(self.limits) - self._bounds)

    def violation(self, metrics: Floats) -> Floats:
        """By how much the limits are missed, in all."""
        return np.asarray(np.maximum(self.excess(metrics), 0).sum(axis=-1))

    def strict(self, metrics: Floats) -> Floats:
        """The weighted loss, with a penalty that puts the limits first."""
        return np.asarray(metrics @ self.aims @ self.weights + _PENALTY * self.violation(metrics))

    def lagrangian(self, prices: Floats) -> Floats:
        """The coefficient of each metric in the loss, once each limit is replaced by a price."""
        return np.asarray(self.aims @ self.weights + self.limits @ prices)


def _columns(terms: Sequence[tuple[str, float]]) -> Floats2D:
    """A matrix with a column for each term, which picks one metric and multiplies it."""
    matrix = np.zeros((len(METRICS), len(terms)))
    for column, (metric, factor) in enumerate(terms):
        matrix[METRICS.index(metric), column] = factor
    return matrix
