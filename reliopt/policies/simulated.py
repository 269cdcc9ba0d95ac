"""Simulates a fleet asset by asset, and drops each design once it is known to lose.

All designs meet the same lives, and no simulated metric is negative. So the assets so far bound
the estimate that the whole fleet would get.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Cutoff, Effort, Evaluation
from reliopt.core.sampling import key_for
from reliopt.policies.metrics import Metric, MetricValues

if TYPE_CHECKING:
    from reliopt.policies.models.monitoring import Monitoring


class FleetSimulation(NamedTuple):
    """Its arrays are by design and asset. The rows of rejected designs are unfinished."""

    metrics: MetricValues
    errors: MetricValues
    influences: MetricValues
    """How far one simulated life could move each metric, down and up."""
    rejections: dict[int, Evaluation]


def simulate_fleet(
    policy: "Monitoring", choices: Floats, cutoffs: Sequence[Cutoff], effort: Effort
) -> FleetSimulation:
    """Simulate choices that are indexed by design, asset and decision."""
    count, assets = choices.shape[:2]
    found = FleetSimulation(
        defaultdict(lambda: np.zeros((count, assets))),
        defaultdict(lambda: np.zeros((count, assets))),
        defaultdict(lambda: np.zeros((count, assets, 2))),
        {},
    )
    rows = list(range(count))
    for asset in range(assets):
        rules = policy.as_rules(asset, choices[rows, asset])
        question = asset, rules, key_for(effort), effort.replications
        answers = *policy.estimates(*question), policy.influences(*question)
        for whole, answer in zip(found[:3], answers, strict=True):
            for name, values in answer.items():
                whole[name][rows, asset] = values
        if asset == assets - 1:
            break
        for row in rows:
            so_far = {name: values[row, : asset + 1] for name, values in found.metrics.items()}
            if cutoffs[row].rejects(bounded := _bounded(policy.metrics, so_far)):
                found.rejections[row] = bounded
        if not (rows := [row for row in rows if row not in found.rejections]):
            break
    return found


def _bounded(declared: Mapping[str, Metric], so_far: MetricValues) -> Evaluation:
    """The evaluation of a design that is rejected on the metrics of some of its assets."""
    bounds = {}
    for name, values in so_far.items():
        metric = declared[name]
        if metric.fleet == "least":
            bounds[name] = 0.0, float(values.min())
        else:
            least = values.sum() if metric.fleet == "total" else values.max()
            bounds[name] = float(least), 1.0 if metric.probability else math.inf
    return Evaluation({name: ends[0] for name, ends in bounds.items()}, bounds, rejected=True)
