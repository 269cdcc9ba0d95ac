"""A line of machines, with one standby that can stand in for any of them (Swic and Mazurek)."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import warn
from reliopt.files.tables.table import Row
from reliopt.policies.base import FleetPolicy, UntriedCounts, count_decision
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import NEARLY_CERTAIN, Metric, MetricValues

_RATES = ("failure_rate", "repair_rate", "cycle_time")
_USUAL_MACHINES, _MOST_MACHINES = 100, 10_000


class StandbyLine(FleetPolicy):
    """Choose how many machines of a line share one standby."""

    name = "standby-line"
    sentence = "Give one standby to {machines} machines."
    inputs = {
        "failure_rate": "The failure rate of a machine, or a list with one for each.",
        "repair_rate": "The repair rate of a machine, or a list with one for each.",
        "cycle_time": "The time that a machine takes for a part, or a list with one for each.",
        "machines": "The number of machines, if it is not to be chosen.",
        "max_machines": "The most machines that may be chosen.",
    }
    metrics = {
        "availability": Metric("least", probability=True),
        "availability_without": Metric("least"),
        "throughput": Metric("total"),
        "gain": Metric("total"),
    }
    usual_goals = {"maximize": "gain"}

    def __init__(self, inputs: Inputs) -> None:
        for name in _RATES:
            inputs.require(name)
        lines = [_machines(row) for row in inputs.table]
        self.listed = np.array([line.shape[1] for line in lines])
        ratios = [line[0] / line[1] for line in lines]
        self.mean, self.square = (np.array([np.mean(r**n) for r in ratios]) for n in (1, 2))
        self.cycle_time = np.array([line[2].max() for line in lines])
        given = inputs.count("machines", 0, 0, _MOST_MACHINES)
        fixed = np.where(self.listed > 1, self.listed, given)
        for at in np.flatnonzero(fixed != given):
            if (row := inputs.table.rows[int(at)]).has("machines"):
                raise row.error(f"the lists have {self.listed[at]} machines", "machines")
        most = inputs.count("max_machines", _USUAL_MACHINES, 1, _MOST_MACHINES)
        low, high = np.maximum(fixed, 1), np.where(fixed, fixed, most)
        self.decisions = [count_decision("machines", low, high, cap="max_machines")]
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
    """The failure rates, repair rates and cycle times of one line's machines, as three rows."""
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
