"""Overhauls under warranty, where each failure of a key part ages the rest (Cheng and others).

Their equations 2 to 16 are followed to the letter. In period j the key part's age is the time less
j * age_reduction * interval. The rest fails by its own life, plus `interaction` times the key
part's hazard in each period so far, weighted by its failures there, those of this period by half.
"""

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.policies.base import UPKEEP, Decision, Figures, Policy, Upkeep
from reliopt.policies.inputs import Inputs

_FEW, _MOST_OVERHAULS = 60, 1000
_COUNTS = np.append(np.arange(1, _FEW), np.geomspace(_FEW, _MOST_OVERHAULS, 30).round())[:, None]


class Warranty(Policy):
    sentence = "Overhaul every {interval} until the warranty ends."
    keys = (
        "warranty",
        "lifetime",
        "lifetime_2",
        "interaction",
        "age_reduction",
        *UPKEEP,
    )

    def __init__(self, inputs: Inputs) -> None:
        self.length, self.upkeep = inputs.positive("warranty"), Upkeep(inputs)
        self.key_part, self.rest = inputs.lives(), inputs.lives("lifetime_2")
        self.interaction, self.reduction = (
            inputs.share("interaction"),
            inputs.share("age_reduction"),
        )
        self.decisions = [
            Decision("interval", self.length / _MOST_OVERHAULS, self.length, timed=True)
        ]

    def grid(self, assets: Ints) -> Floats:
        """The cost jumps where one more overhaul fits in, so both sides of each jump are tried."""
        few = _COUNTS[_COUNTS[:, 0] < _FEW]
        counts = np.vstack([_COUNTS * (1 - 1e-9), few * (1 + 1e-9), few + 0.3, few + 0.7])
        intervals = self.length[assets] / counts - self.upkeep.durations[0, assets]
        return np.sort(np.maximum(intervals, self.length[assets] / _MOST_OVERHAULS), axis=0)

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        counts = np.array(
            [self._counts(*pair) for pair in zip(assets, choices[:, 0], strict=True)]
        ).T
        cost = (self.upkeep.costs[:, assets] * counts).sum(axis=0)
        down, length = (self.upkeep.durations[:, assets] * counts).sum(axis=0), self.length[assets]
        return {
            "cost_rate": cost / length,
            "availability": (1 - down / length).clip(0),
            "cost": cost,
        }

    def run_to_failure(self, assets: Ints) -> Floats:
        return self.figures(assets, np.full((len(assets), 1), np.inf))["cost_rate"]

    def _counts(self, asset: int, interval: float) -> tuple[float, float]:
        """Of overhauls and of failures."""
        length, stop = self.length[asset], self.upkeep.durations[0, asset]
        interval = min(interval, 2 * length)
        overhauls = int(length / (interval + stop))
        if overhauls > _MOST_OVERHAULS:
            return np.inf, np.inf
        periods = np.arange(overhauls + 1)
        starts, shifts = periods * (interval + stop), periods * self.reduction[asset] * interval
        ends = np.append(starts[:-1] + interval, length)
        key_part, rest = self.key_part[asset], self.rest[asset]
        gained = key_part.hazard(ends[:, None] - shifts) - key_part.hazard(starts[:, None] - shifts)
        own = np.diag(gained)
        induced = (np.tril(gained) @ own - own**2 / 2).sum()
        others = (rest.hazard(ends - shifts) - rest.hazard(starts - shifts)).sum()
        return overhauls, own.sum() + others + self.interaction[asset] * induced
