"""A line of machines, with one standby that can stand in for any of them (Swic and Mazurek)."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import warn
from reliopt.files.tables.table import Row
from reliopt.policies.base import (
    NEARLY_CERTAIN,
    FleetPolicy,
    MetricValues,
    UntriedCounts,
    count_decision,
)
from reliopt.policies.inputs import Inputs

_RATES = ("failure_rate", "repair_rate", "cycle_time")
_USUAL_MACHINES, _MOST_MACHINES = 100, 10_000


class StandbyLine(FleetPolicy):
    """Its inputs are numbers for machines that are alike, or lists with an entry for each."""

    sentence = "Give one standby to {machines} machines."

    keys = (*_RATES, "machines", "max_machines")
    usual_goals = {"maximize": "gain"}  # noqa: RUF012

    def __init__(self, inputs: Inputs) -> None:
        for name in _RATES:
            inputs.require(name)
        lines = [_machines(row) for row in inputs.table]
        self.listed = np.array([line.shape[1] for line in lines])
        ratios = [line[0] / line[1] for line in lines]
        self.mean, self.square = (np.array([np.mean(r**n) for r in ratios]) for n in (1, 2))
        self.cycle_time = np.array([line[2].max() for line in lines])
        fixed = np.where(
            self.listed > 1, self.listed, inputs.count("machines", 0, 0, _MOST_MACHINES)
        )
        for at in np.flatnonzero(
            (fixed != inputs.count("machines", 0, 0, _MOST_MACHINES)) & (self.listed > 1)
        ):
            if (row := inputs.table.rows[at]).has("machines"):
                raise row.error(f"the lists have {self.listed[at]} machines", "machines")
        most = inputs.count("max_machines", _USUAL_MACHINES, 1, _MOST_MACHINES)
        self.decisions = [
            count_decision("machines", np.maximum(fixed, 1), np.where(fixed, fixed, most))
        ]
        capped = np.array([row.has("max_machines") for row in inputs.table])
        self.unlimited = ~capped & (fixed == 0)
        """Whether the most machines that are tried is only the default."""
        if capped.any() and fixed[capped].all():
            warn("max_machines is not used, as the number of machines is given")

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        machines = choices[:, 0]
        total, squares = machines * self.mean[assets], machines * self.square[assets]
        pairs = np.where(machines > 1, total**2 - squares, 0.0).clip(0)
        availability, alone = (1 + total) / (1 + total + pairs), 1 / (1 + total)
        gained = (total + squares) * alone / (1 + total + pairs)
        return {
            "availability": np.minimum(availability, np.where(pairs > 0, NEARLY_CERTAIN, 1.0)),
            "availability_without": alone,
            "throughput": availability / self.cycle_time[assets],
            "gain": gained / self.cycle_time[assets],
        }

    def untried_counts(self, assets: Ints) -> list[UntriedCounts]:
        """With more machines each metric falls towards 0, but the gain may first rise to a peak.

        There is one peak, as the reciprocal of the gain is convex.
        """
        beyond = self.decisions[0].high[assets, None] + 1
        most, rising = self.evaluate(assets, beyond), self.evaluate(assets, beyond + 1)["gain"]
        least = {name: np.where(self.mean[assets] > 0, 0.0, each) for name, each in most.items()}
        most["gain"] = np.where(rising > most["gain"], most["throughput"], most["gain"])
        return [UntriedCounts(self.unlimited[assets], least, most)]

    def range_limit(self, asset: int) -> str:
        tried = f"Lines of up to {_USUAL_MACHINES} machines were tried"
        return f"{tried}, and a longer one may do better; give max_machines."

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        return (1, np.inf) if self.unlimited[asset] else super().allowed(asset, decision)


def _machines(row: Row) -> Floats:
    """A row for each of the three inputs."""
    columns = []
    for name in _RATES:
        cell = row.cell(name)
        values = (
            [Row(row.table, row.label, {name: c}).number(name) for c in cell]
            if isinstance(cell, list | tuple)
            else [row.number(name)]
        )
        if not values or min(values) < 0 or (min(values) == 0 and name != "failure_rate"):
            raise row.error("each value must be above 0", name)
        columns.append(values)
    if len({*map(len, columns)} - {1}) > 1:
        raise row.error("these lists differ in length; give one entry for each machine", _RATES[0])
    return np.array(np.broadcast_arrays(*columns))
