"""Equipment that serves in one environment and then in another (Sidibe and Djelloul, eq. 23)."""

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.policies.base import Figures, Policy, counted, interval, life_grid
from reliopt.policies.inputs import Inputs

_EACH = ("lifetime", "preventive_cost", "corrective_cost", "hazard_factor")


class TwoEnvironments(Policy):
    sentence = (
        "Run {periods} x {interval} in the first environment, then {periods_2} x {interval_2}."
    )
    keys = (*_EACH, *(f"{name}_2" for name in _EACH), "gamma", "max_periods")

    def __init__(self, inputs: Inputs) -> None:
        self.lives = [inputs.lives(f"lifetime{end}") for end in ("", "_2")]
        self.planned, self.repair, self.growth = (
            np.array([read(f"{name}{end}") for end in ("", "_2")])
            for name, read in zip(
                _EACH[1:], (inputs.positive, inputs.amount, inputs.factor), strict=True
            )
        )
        self.gamma, most = inputs.count("gamma", 0, 0, 1), inputs.count("max_periods", 6, 1, 30)
        self.decisions = [
            interval(self.lives[0].means),
            interval(self.lives[1].means, "interval_2"),
            *(counted(name, np.ones_like(most), most) for name in ("periods", "periods_2")),
        ]

    def grid(self, assets: Ints) -> Floats:
        return life_grid(self.lives[0], assets, beyond=True)

    def figures(self, assets: Ints, choices: Floats) -> Figures:
        lengths, counts = choices.T[:2], choices.T[2:]
        gamma, growth = self.gamma[assets], self.growth[:, assets]
        overhauls = counts + np.array([gamma - 1, -gamma])
        worn = np.where(growth > 1, (growth**counts - 1) / (growth - 1), counts)
        worn[1] *= growth[0] ** overhauls[0] * growth[1] ** (1 - gamma)
        hazards = [life.hazard(assets, own) for life, own in zip(self.lives, lengths, strict=True)]
        cost = self.planned[:, assets] * overhauls + self.repair[:, assets] * worn * hazards
        return {"cost_rate": cost.sum(axis=0) / (counts * lengths).sum(axis=0)}

    def run_to_failure(self, assets: Ints) -> Floats:
        """One life in each environment, each ended by a failure and an overhaul."""
        cost = (self.planned + self.repair).sum(axis=0)
        return np.asarray((cost / (self.lives[0].means + self.lives[1].means))[assets])
