"""Policies that inspect wear, and are judged by simulation: condition-based and adaptive."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from reliopt._support.arrays import Floats, Ints, as_int
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.degradation.process import Process
from reliopt.models.lifetime.degradation.simulation import compile_wear, new_trace
from reliopt.models.lifetime.reading import read_model
from reliopt.policies.base import Decision
from reliopt.policies.inputs import Inputs
from reliopt.policies.metrics import Metric, MetricValues
from reliopt.policies.models import inspection_rules as rules
from reliopt.policies.models.inspection_rules import (
    ADAPTIVE,
    BY_AGE,
    BY_LEVEL,
    FAILED,
    INSPECTIONS,
    LENGTH,
    ONE,
    Learner,
)
from reliopt.policies.models.maintenance import MAINTENANCE_INPUTS, Maintenance, MaintenancePolicy

_RUNS_PER_CALL = 200_000
_FEW_LIVES = 200
_FEW_FAILURES = 30


def _read_process(row: Row) -> Process:
    process = read_model(row, "lifetime")
    if not isinstance(process, Process):
        cause = "this needs a process of wear, such as wiener(drift=1, sigma=2, limit=90)"
        raise row.error(cause, "lifetime")
    return process


class Monitoring(MaintenancePolicy):
    """A policy that inspects wear. Its metrics are estimated from simulated lives."""

    inputs = ("lifetime", *MAINTENANCE_INPUTS, "inspection_cost")
    metrics = {
        **MaintenancePolicy.metrics,
        "failure_share": Metric("greatest", probability=True),
        "inspections": Metric("greatest"),
    }
    takes_readings = True
    kind: ClassVar[int]
    """Which of the rules of `inspection_rules` it follows."""

    def __init__(self, inputs: Inputs) -> None:
        inputs.require("lifetime")
        self.maintenance = Maintenance(inputs)
        self.inspection = inputs.amount("inspection_cost")
        self._latest: dict[int, tuple[object, tuple[Floats, Floats]]] = {}
        self.processes = inputs.value("lifetime", lambda: list(map(_read_process, inputs.table)))
        ends = np.array([each.life.quantile([0.01, 0.999]) for each in self.processes]).T
        self.decisions = [Decision("interval", ends[0] / 100, ends[1], is_interval=True)]
        if self.kind == BY_LEVEL:
            levels = np.sort([[each.start, each.limit] for each in self.processes]).T
            self.decisions.append(Decision("level", levels[0], levels[1]))

    def evaluate(self, assets: Ints, choices: Floats) -> MetricValues:
        """Rough metrics from a few lives. `estimates` takes more, and gives their errors."""
        parts = [
            self.estimates(asset, self.as_rules(asset, own[None]), 0, _FEW_LIVES)[0]
            for asset, own in zip(assets.tolist(), choices, strict=True)
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def run_to_failure(self, assets: Ints) -> Floats:
        means = np.array([float(self.processes[asset].life.mean()) for asset in assets])
        return self.maintenance.cycle(assets, means, 0.0, 1.0)["cost_rate"]

    def watched_process(self) -> Process | None:
        return self.processes[0] if len(self.processes) == 1 else None

    def cautions(self, metrics: MetricValues, lives: int) -> list[str]:
        notes = super().cautions(metrics, lives)
        if lives and lives * metrics["failure_share"].min() < _FEW_FAILURES:
            notes.append("Few simulated lives ended in failure, so go by the confidence intervals.")
        return notes

    def as_rules(self, asset: int, choices: Floats) -> Floats:
        """Rows of choices as the simulation takes them: the kind, the interval and the wear."""
        levels = self.processes[asset].wear(choices[:, -1])
        return np.column_stack([np.full(len(choices), self.kind), choices[:, 0], levels])

    def learner(self, asset: int) -> Learner:
        """What the adaptive rule knows of a new unit of one asset."""
        nodes = self.processes[asset].nodes(coarse=True)
        costs = (*self.maintenance.costs[:, asset].tolist(), float(self.inspection[asset]))
        durations = self.maintenance.durations[:, asset].tolist()
        return Learner(nodes, np.zeros(len(nodes.weight)), *costs, *durations)

    def estimates(
        self, asset: int, rule_rows: Floats, key: int, lives: int
    ) -> tuple[MetricValues, MetricValues]:
        """The metrics of some rules on the same lives, and their standard errors."""
        sums = self._simulate(asset, rule_rows, key, lives)[0]
        found = {name: _ratio(sums, *pair) for name, pair in self._ratios(asset).items()}
        metrics, errors = ({name: pair[at] for name, pair in found.items()} for at in (0, 1))
        return metrics, errors

    def influences(self, asset: int, rule_rows: Floats, key: int, lives: int) -> MetricValues:
        """For each rule, the least and the most that one life could add to each of its metrics,
        as if the metric were a mean over the lives. Both are 0 where it cannot vary.

        A life could fail at once or last very long, whether or not any did.
        """
        sums, most = self._simulate(asset, rule_rows, key, lives)
        process, (kind, interval, level) = self.processes[asset], rule_rows.T
        inspects = (kind != BY_AGE) & (interval < math.inf)
        must_fail = np.isinf(interval) | ((kind == BY_LEVEL) & (level >= process.gap))
        low, high = np.zeros(most.shape), most.copy()
        low[:, FAILED], low[:, ONE], high[:, FAILED] = must_fail, 1, 1
        high[:, LENGTH] = most[:, LENGTH].clip(float(process.life.quantile(0.999)))
        high[:, INSPECTIONS] += inspects
        influences = {}
        for name, (above, below) in self._ratios(asset).items():
            residual = above - _ratio(sums, above, below)[0][:, None] * below
            ends = np.sort([residual * low, residual * high], axis=0).sum(axis=2).T
            steady = ((low == high) | (residual == 0)).all(axis=1)
            influences[name] = ends * (~steady * lives / (sums[:, ONE] @ below))[:, None]
        return influences

    def _simulate(
        self, asset: int, rule_rows: Floats, key: int, lives: int
    ) -> tuple[Floats, Floats]:
        """The `sums` and `most` of `simulate_rules`. The latest are kept for the report."""
        question, latest = (rule_rows.tobytes(), key, lives), self._latest.get(asset)
        if latest and latest[0] == question:
            return latest[1]
        model, learner = compile_wear(self.processes[asset]), self.learner(asset)
        sums = np.zeros((len(rule_rows), 4, 4))
        most = np.zeros((len(rule_rows), 4))
        trace = new_trace()
        weight = len(rule_rows) + 100 * (rule_rows[:, 0] == ADAPTIVE).sum()
        step = math.ceil(_RUNS_PER_CALL / (weight + 10))
        own_key = as_int(key ^ (asset << 40))
        for start in range(0, lives, step):
            some = (start, min(start + step, lives))
            rules.simulate_rules(model, learner, rule_rows.copy(), own_key, some, trace, sums, most)
        self._latest[asset] = question, (sums, most)
        return sums, most

    def _ratios(self, asset: int) -> dict[str, tuple[Floats, Floats]]:
        """Each metric is a ratio of two weighted sums of the outcomes of the lives."""
        each = np.eye(4)
        counts = np.array([each[ONE] - each[FAILED], each[FAILED]])
        cost = (
            self.maintenance.costs[:, asset] @ counts + self.inspection[asset] * each[INSPECTIONS]
        )
        cycle = each[LENGTH] + self.maintenance.durations[:, asset] @ counts
        return {
            "cost_rate": (cost, cycle),
            "availability": (each[LENGTH], cycle),
            "failure_share": (each[FAILED], each[ONE]),
            "inspections": (each[INSPECTIONS], each[ONE]),
        }


def _ratio(sums: Floats, above: Floats, below: Floats) -> Sequence[Floats]:
    """A ratio of means, and its standard error by the delta method."""
    total = sums[:, ONE] @ below
    ratio = sums[:, ONE] @ above / total
    residual = above - ratio[:, None] * below
    squares, lives = np.einsum("ri,rij,rj->r", residual, sums, residual), sums[:, ONE, ONE]
    return ratio, np.sqrt(squares.clip(0) * lives / (lives - 1).clip(1)) / total


class ConditionBased(Monitoring):
    """Inspect at a fixed interval, and replace a unit whose wear has reached a level."""

    name = "condition-based"
    sentence = "Inspect every {interval}, and replace once the wear reaches {level}."
    kind = BY_LEVEL
    replications = 16_000


class Adaptive(Monitoring):
    """Inspect first at `interval`, and from then on as each unit's readings suggest."""

    name = "adaptive"
    sentence = "Inspect first at {interval}, and then as the readings suggest."
    kind = ADAPTIVE
    replications = 4000
