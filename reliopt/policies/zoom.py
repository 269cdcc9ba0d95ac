"""`local`: grids of rules on the same simulated lives, each finer and with more lives."""

import itertools
from collections.abc import Callable
from typing import cast

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.numbers import significant
from reliopt.core.objective import Stage
from reliopt.core.ranking import CAUTION
from reliopt.core.runs import key_for
from reliopt.policies.monitoring import Monitoring
from reliopt.policies.optimum import Wish
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.rules import ADAPTIVE, BY_LEVEL
from reliopt.search.run import Run, Stop

_ROUNDS = {  # points along each decision, and lives
    BY_LEVEL: [(24, 2500), (11, 20_000), (7, 100_000)],
    ADAPTIVE: [(10, 1200), (7, 4000)],
}
_KEPT_STEPS = 2  # on each side of the best, for the next grid


def search(run: Run) -> None:
    problem = cast(PolicyProblem, run.problem)
    policy, fleet = cast(Monitoring, problem.policy), problem.fleet
    wish = Wish(*problem.ranking.aims[0], problem.ranking.sides)
    choices = np.column_stack([(each.low + each.high) / 2 for each in policy.decisions])
    key = key_for(fleet.effort(Stage.SEARCH, run.settings.seed))
    run.crown(fleet.genes(choices)[0])
    for asset in fleet.assets.tolist():

        def report(best: Floats, tried: int, asset: int = asset) -> None:
            choices[asset] = best
            run.count(int(min(tried, run.room)))
            if len(choices) == 1 or run.room <= 0 or run.seconds_left <= 0:
                run.crown(fleet.genes(choices)[0])
            run.check()

        best_rule(policy, policy.kind, asset, wish, key, report)
    run.crown(fleet.genes(choices)[0])
    raise Stop("converged")


def best_rule(
    policy: Monitoring,
    kind: int,
    asset: int,
    wish: Wish,
    key: int,
    report: Callable[[Floats, int], None] = lambda *_: None,
) -> Floats:
    """The interval, and the level if the rule has one."""
    process, interval = policy.processes[asset], policy.decisions[0]
    low = interval.low[asset] * (30 if kind == ADAPTIVE else 1)
    ranges = [(low**0.5, interval.high[asset] ** 0.5), (0.0, process.gap)]
    ends = sorted([process.start, process.limit])
    for points, lives in _ROUNDS[kind]:
        axes = [np.linspace(a, b, points) for a, b in ranges[: 1 + (kind == BY_LEVEL)]]
        grid = np.array([*itertools.product(*axes), [np.inf, 0.0][: len(axes)]])
        intervals = np.array([significant(each, 3) for each in grid[:, 0] ** 2])
        digits = 3 - int(np.ceil(np.log10(process.gap)))
        levels = process.value(grid[:, -1]).round(digits).clip(ends[0], ends[1])
        played = np.column_stack([np.full(len(grid), kind), intervals, process.wear(levels)])
        figures, errors = policy.estimates(asset, played, key, lives)
        cautious = figures | {
            s.metric: figures[s.metric] + s.sign * 2 * CAUTION * errors[s.metric]
            for s in wish.sides
        }
        order = np.lexsort([-intervals, wish.loss(figures), wish.violation(cautious)])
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
    return best
