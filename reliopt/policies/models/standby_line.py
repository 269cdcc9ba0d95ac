"""A line of machines, with one standby that can stand in for any of them (Swic and Mazurek)."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import warn
from reliopt.files.tables.table import Row, Table
from reliopt.policies.base import FleetPolicy, UntriedCounts, count_decision
from reliopt.policies.declarations import INPUTS
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import NEARLY_CERTAIN, Metric, MetricValues

_FIGURES = (("failure_rate", "mtbf"), ("repair_rate", "mttr"), ("cycle_time",))
"""What a machine has, each with the name of its reciprocal if that may be given instead."""


class StandbyLine(FleetPolicy):
    """Choose how many machines of a line share one standby."""

    name = "standby-line"
    sentence = "Give one standby to {machines} machines."
    inputs = (*(name for ways in _FIGURES for name in ways), "machines", "max_machines")
    metrics = {
        "availability": Metric("least", probability=True),
        "availability_without": Metric("least"),
        "throughput": Metric("total"),
        "gain": Metric("total"),
    }
    usual_goals = {"maximize": "gain"}

    def __init__(self, inputs: Inputs) -> None:
        for name, *others in _FIGURES:
            inputs.require(name, others)
        figures = [_figure_of_lines(inputs, ways) for ways in _FIGURES]
        lines = [_machines(inputs, at, own) for at, own in enumerate(zip(*figures, strict=True))]
        self.listed = np.array([line.shape[1] for line in lines])
        ratios = [line[0] / line[1] for line in lines]
        self.mean, self.square = (np.array([np.mean(r**n) for r in ratios]) for n in (1, 2))
        self.cycle_time = np.array([line[2].max() for line in lines])
        given = inputs.count("machines", 0)
        fixed = np.where(self.listed > 1, self.listed, given)
        if row := inputs.first_row(differs := (fixed != given) & inputs.given("machines")):
            raise row.error(f"the lists have {self.listed[differs][0]} machines", "machines")
        most = inputs.count("max_machines")
        low, high = np.maximum(fixed, 1), np.where(fixed, fixed, most)
        self.decisions = [count_decision("machines", low, high, cap="max_machines")]
        capped = inputs.given("max_machines")
        self.unlimited = ~capped & (fixed == 0)
        """Whether the most machines that are tried is only the default."""
        self._cap_is_unused = bool(capped.any() and fixed[capped].all())

    def warn_of_inputs(self, table: Table, wanted: list[str]) -> None:
        if self._cap_is_unused:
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
        tried = f"Lines of up to {INPUTS['max_machines'].default} machines were tried"
        return f"{tried}, and a longer one may do better; give max_machines."

    def allowed(self, asset: int, decision: int) -> tuple[float, float]:
        return (1, np.inf) if self.unlimited[asset] else super().allowed(asset, decision)


def _figure_of_lines(inputs: Inputs, ways: tuple[str, ...]) -> list[Floats]:
    """One of the `_FIGURES` for each line, under its first name."""
    lines = inputs.value(ways[0], lambda: [_figure(row, ways) for row in inputs.table])
    if np.isscalar(lines):
        return list(np.full((len(inputs), 1), lines))
    return [np.atleast_1d(each) for each in lines]


def _machines(inputs: Inputs, line: int, figures: Sequence[Floats]) -> Floats:
    """The failure rates, repair rates and cycle times of one line's machines, as three rows."""
    if len({*map(len, figures)} - {1}) > 1:
        row = inputs.table.rows[line]
        cause = "these lists differ in length; give one entry for each machine"
        raise row.error(cause, next(filter(row.has, _FIGURES[0])))
    return np.array(np.broadcast_arrays(*figures))


def _figure(row: Row, ways: tuple[str, ...]) -> Floats:
    """One of the `_FIGURES` of a line's machines: a value for each, or one for all."""
    given = [name for name in ways if name in row.cells] or [*filter(row.has, ways)] or [ways[0]]
    found = []
    for name in given:
        cell = row.cell(name)
        if isinstance(cell, list | tuple):
            values = [Row(row.table, row.label, {name: each}).number(name) for each in cell]
        else:
            values = [row.number(name)]
        if not values or min(values) < 0 or (min(values) == 0 and name != "failure_rate"):
            raise row.error("each value must be above 0", name)
        found.append(np.array(values) if name == ways[0] else 1 / np.array(values))
    if len(found[0]) != len(found[-1]) or not np.allclose(found[0], found[-1], 1e-6, 0):
        raise row.error(f"its {given[0]} and its {given[-1]} disagree; clear one", given[-1])
    return found[0]
