"""Overhauls under warranty, where each failure of a key part ages the rest (Cheng and others).

Their equations 2 to 16 are followed to the letter. In period j the key part's age is the time less
j * age_reduction * interval. The rest fails by its own life, plus `interaction` times the key
part's hazard in each period so far, weighted by its failures there, those of this period by half.
"""

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.lifetime.distribution import TIE
from reliopt.policies.base import ENDLESS, UPKEEP, Decision, Figures, Policy, Upkeep, notes_on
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
        self.notes = notes_on(self.key_part, self.rest)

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
        counts, costs = np.minimum(counts, ENDLESS), self.upkeep.costs[:, assets]
        endless = ((counts == ENDLESS) & (costs > 0)).any(axis=0)
        cost = np.where(endless, np.inf, (costs * counts).sum(axis=0))
        down, length = (self.upkeep.durations[:, assets] * counts).sum(axis=0), self.length[assets]
        return {
            "cost_rate": cost / length,
            "availability": (1 - down / length).clip(0),
            "cost": cost,
        }

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        shortest = self.length[asset] / (_MOST_OVERHAULS + 1) - self.upkeep.durations[0, asset]
        return max(shortest * (1 + 1e-9), 0.0), np.inf

    def run_to_failure(self, assets: Ints) -> Floats:
        return self.figures(assets, np.full((len(assets), 1), np.inf))["cost_rate"]

    def _counts(self, asset: int, interval: float) -> tuple[float, float]:
        """Of overhauls and of failures."""
        length, stop = self.length[asset], self.upkeep.durations[0, asset]
        interval = min(interval, 2 * length)
        overhauls = int(length / (interval + stop) * (1 + TIE))
        if overhauls > _MOST_OVERHAULS:
            return np.inf, np.inf
        periods = np.arange(overhauls + 1)
        starts, shifts = periods * (interval + stop), periods * self.reduction[asset] * interval
        lengths = np.append(np.full(overhauls, interval), length - starts[-1])
        lengths[lengths < TIE * length] = 0.0
        assets = np.full(len(periods), asset)
        own = self.key_part.hazard_between(assets, starts - shifts, lengths)
        failures = own.sum() + self.rest.hazard_between(assets, starts - shifts, lengths).sum()
        if self.interaction[asset] and np.isfinite(failures):
            later, earlier = np.nonzero(np.tri(len(periods), k=-1, dtype=bool) & (own > 0))
            ages = starts[later] - shifts[earlier]
            life = self.key_part[asset]
            gained = life.hazard(ages + lengths[later]) - life.hazard(ages)
            induced = np.where(lengths[later] > 0, gained, 0.0) @ own[earlier] + own @ own / 2
            failures += self.interaction[asset] * np.nan_to_num(induced, nan=np.inf, posinf=np.inf)
        return overhauls, failures
