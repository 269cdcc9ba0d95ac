"""Tunes an inspection rule by grids on common simulated lives, each finer and with more lives."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import significant
from reliopt.core.ranking import CAUTION
from reliopt.models.lifetime.degradation.process import Process
from reliopt.policies.models.inspection_rules import ADAPTIVE, BY_LEVEL
from reliopt.policies.models.monitoring import Monitoring
from reliopt.policies.target import Target

_ROUNDS = {  # points along each decision, and lives
    BY_LEVEL: [(24, 2500), (11, 20_000), (7, 100_000)],
    ADAPTIVE: [(10, 1200), (7, 4000)],
}
_KEPT_STEPS = 2  # on each side of the best, for the next grid
_FURTHER_POINTS, _MOST_FURTHER_ROUNDS = 11, 8  # for a life whose spread the grids would step over
_MOST_INSPECTIONS = 1000  # in a median life


def best_rule(
    policy: Monitoring,
    kind: int,
    asset: int,
    target: Target,
    key: int,
    report: Callable[[Floats, int], None] = lambda *_: None,
) -> Floats:
    """The best interval, and the level if the rule has one. `report` hears of each round."""
    process, longest = policy.processes[asset], policy.decisions[0].high[asset]
    ranges = [(shortest_interval(policy, kind, asset) ** 0.5, longest**0.5)]  # in square roots
    if kind == BY_LEVEL:
        ranges.append((0.0, process.gap))
    ends = sorted([process.start, process.limit])
    rounds, further = list(_ROUNDS[kind]), 0
    while rounds:
        points, lives = rounds.pop(0)
        axes = [np.linspace(a, b, points) for a, b in ranges]
        grid = np.array([*itertools.product(*axes), [np.inf, 0.0][: len(axes)]])
        intervals = rounded_ages(process, grid[:, 0] ** 2)
        digits = 3 - int(np.ceil(np.log10(process.gap)))
        levels = process.value(grid[:, -1]).round(digits).clip(ends[0], ends[1])
        rule_rows = np.column_stack([np.full(len(grid), kind), intervals, process.wear(levels)])
        order = _ranked(policy, asset, target, rule_rows, key, lives)
        best = np.array([intervals[order[0]], levels[order[0]]])[: len(axes)]
        report(best, len(grid))
        centre = grid[order[np.isfinite(intervals[order])][0]]
        ranges = [
            (
                max(at - _KEPT_STEPS * (axis[1] - axis[0]), axis[0]),
                min(at + _KEPT_STEPS * (axis[1] - axis[0]), axis[-1]),
            )
            for at, axis in zip(centre, axes, strict=True)
        ]
        coarse = ranges[0][1] ** 2 - ranges[0][0] ** 2 > 2 * _spread(process)
        if len(rounds) == 1 and coarse and further < _MOST_FURTHER_ROUNDS:
            rounds, further = [(_FURTHER_POINTS, lives), *rounds], further + 1
    return best


def rounded_ages(process: Process, ages: Floats) -> Floats:
    """Ages rounded to three digits, or to more where the life is so narrow that they matter."""
    narrowness = float(process.life.quantile(0.5)) / _spread(process)
    return np.array([significant(age, 3 + int(math.log10(narrowness) + 0.5)) for age in ages])


def _spread(process: Process) -> float:
    """The time from the first failures to the median life."""
    first, median = process.life.quantile([0.01, 0.5]).tolist()
    return float(max(median - first, 1e-12 * median))


def shortest_interval(policy: Monitoring, kind: int, asset: int) -> float:
    """The shortest interval that is searched, which keeps the inspections of a life in bounds."""
    low = policy.decisions[0].low[asset] * (30 if kind == ADAPTIVE else 1)
    return float(max(low, policy.processes[asset].life.quantile(0.5) / _MOST_INSPECTIONS))


def _ranked(
    policy: Monitoring, asset: int, target: Target, rule_rows: Floats, key: int, lives: int
) -> Ints:
    """The best rule first. A limit must hold with room to spare, and for a life that none saw."""
    metrics, errors = policy.estimates(asset, rule_rows, key, lives)
    influences = policy.influences(asset, rule_rows, key, lives) if target.constraints else {}
    violation = target._replace(constraints=()).violation(metrics)
    for constraint in target.constraints:
        unseen = influences[constraint.metric][:, int(constraint.sign > 0)] / lives
        doubt = 2 * CAUTION * np.hypot(errors[constraint.metric], unseen)
        cautious = metrics | {
            constraint.metric: metrics[constraint.metric] + constraint.sign * doubt
        }
        violation += target._replace(constraints=[constraint]).violation(cautious)
    loss = target.loss(metrics).astype(np.float32)  # so that rules which act alike tie exactly
    return np.lexsort(np.array([-rule_rows[:, 1], loss, violation]))
