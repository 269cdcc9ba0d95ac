"""What paired runs have shown of the analytic model's error in the effect of each move.

The model's effect is the prior mean, and the runs move the estimate away from it as they add up.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.plant.objective import METRICS
from reliopt.plant.solvers.moves import Moves

_COST, _LIFE_CYCLE_COST = METRICS.index("cost"), METRICS.index("life_cycle_cost")
_MODEL_ERROR = 0.7  # the prior's deviation, as a share of the effect that the model gives
_BLIND_SPOT = 0.1  # what is added to it, in standard deviations of one run
_KEPT_NEARBY = 0.1  # the share of its runs that a move keeps when its subsystem changes
_TINY = 1e-300


@dataclass
class Corrections:
    """A row for each move from the champion, and a column for each metric."""

    runs: Floats2D
    """The paired runs behind each move, in one column. Those of earlier champions count less."""
    residuals: Floats2D
    """The mean simulated effect, less the model's."""
    variances: Floats2D
    """The variance of the effect in one run."""

    @classmethod
    def unknown(cls, moves: int) -> Self:
        """The corrections before any run."""
        shape = moves, len(METRICS)
        return cls(np.zeros((moves, 1)), np.zeros(shape), np.zeros(shape))

    def learn(self, moves: Ints, residuals: Floats) -> None:
        """Add the residuals of some paired runs, by move, run and metric."""
        self.runs[moves] += residuals.shape[1]
        share = residuals.shape[1] / self.runs[moves]
        self.residuals[moves] += share * (residuals.mean(axis=1) - self.residuals[moves])
        self.variances[moves] += share * (residuals.var(axis=1) - self.variances[moves])

    def posterior(
        self, moves: Ints, effects: Floats2D, spread: Floats
    ) -> tuple[Floats2D, Floats2D]:
        """The mean and the standard deviation of the model's error in its `effects` of some moves.

        `spread` is the standard deviation of one run. The runs may have missed an event that large.
        """
        uncertain = effects.copy()
        uncertain[:, _LIFE_CYCLE_COST] -= effects[:, _COST]
        uncertain[:, _COST] = 0
        prior = (_MODEL_ERROR * abs(uncertain) + _BLIND_SPOT * spread) ** 2
        runs = self.runs[moves]
        noise = runs * self.variances[moves] + spread**2
        trust = prior * runs**2 / (prior * runs**2 + noise + _TINY)
        return trust * self.residuals[moves], np.sqrt((1 - trust) * prior)

    def follow(self, moves: Moves, old: Floats, new: Floats, kept: float) -> None:
        """Count the effects from a new champion. Every move keeps the share `kept` of its runs."""
        before, after = moves.held_by(old), moves.held_by(new)
        changed = old != new
        groups = moves.choices.groups
        self.runs *= kept
        way_back = self.runs[after[changed]]
        self.runs[np.isin(groups, groups[changed])[moves.genes]] *= _KEPT_NEARBY
        self.residuals -= self.residuals[after[moves.genes]]
        self.runs[before[changed]] = way_back
        self.variances[before[changed]] = self.variances[after[changed]]
        self.runs[after] = 0
