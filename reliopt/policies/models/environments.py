"""Equipment that serves in one environment and then in another (Sidibe and Djelloul, eq. 23)."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.policies.base import FleetPolicy, count_decision, interval_decision, notes_on
from reliopt.policies.declarations import LIFE
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import Metric, MetricValues
from reliopt.policies.models.grids import life_grid, merged, turning_points


class TwoEnvironments(FleetPolicy):
    """Overhaul periodically in each of two environments, and repair failures minimally."""

    name = "two-environments"
    repairs_minimally = True
    sentence = (
        "Run {periods} x {interval} in the first environment, then {periods_2} x {interval_2}."
    )
    inputs = (
        *(*LIFE, "preventive_cost", "corrective_cost", "hazard_factor"),
        *("lifetime_2", "preventive_cost_2", "corrective_cost_2", "hazard_factor_2"),
        *("gamma", "max_periods"),
    )
    metrics = {"cost_rate": Metric("total")}

    def __init__(self, inputs: Inputs) -> None:
        ends = ("", "_2")
        self.lives = [inputs.lives(f"lifetime{end}") for end in ends]
        self.planned = np.array([inputs.positive(f"preventive_cost{end}") for end in ends])
        self.repair = np.array([inputs.amount(f"corrective_cost{end}") for end in ends])
        self.growth = np.array([inputs.amount(f"hazard_factor{end}") for end in ends])
        self.gamma = inputs.count("gamma")
        most = inputs.count("max_periods")
        self.decisions = [
            interval_decision(self.lives[0].means),
            interval_decision(self.lives[1].means, "interval_2"),
            count_decision("periods", np.ones_like(most), most, cap="max_periods"),
            count_decision("periods_2", np.ones_like(most), most, cap="max_periods"),
        ]
        self.notes = notes_on(*self.lives)
        self.is_smooth = not all(each.are_listed for each in self.lives)

    def grid(self, assets: Ints) -> Floats:
        ratio = self.lives[0].means[assets] / self.lives[1].means[assets]
        second = ratio * turning_points(self.lives[1], assets)
        return merged(life_grid(self.lives[0], assets, beyond=True), second)

    def alternatives(self, asset: int, choices: Floats, decision: int) -> Floats:
        grid = life_grid(self.lives[decision], np.array([asset]), beyond=True)[:, 0]
        if self.lives[decision].final_rates(np.array([asset]))[0] == 0:
            grid = grid[grid <= choices[decision]]  # endless repairs of a fading life look free
        rows = np.tile(choices, (len(grid), 1))
        rows[:, decision] = grid
        return rows

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        lengths, counts = choices.T[:2], choices.T[2:]
        gamma, growth = self.gamma[assets], self.growth[:, assets]
        overhauls = counts + np.array([gamma - 1, -gamma])
        worn = np.where(growth > 1, np.expm1(counts * np.log(growth)) / (growth - 1), counts)
        worn[1] *= growth[0] ** overhauls[0] * growth[1] ** (1 - gamma)
        hazards = [
            life.cumulative_hazard(assets, own)
            for life, own in zip(self.lives, lengths, strict=True)
        ]
        repair = self.repair[:, assets]
        cost = self.planned[:, assets] * overhauls + np.where(
            repair > 0, repair * worn * hazards, 0
        )
        return {"cost_rate": cost.sum(axis=0) / (counts * lengths).sum(axis=0)}

    def run_to_failure(self, assets: Ints) -> Floats:
        """One life in each environment, each ended by a failure and an overhaul."""
        cost = (self.planned + self.repair).sum(axis=0)
        return np.asarray((cost / (self.lives[0].means + self.lives[1].means))[assets])
