"""The options of a simulated policy: grids of rules, each on the same simulated lives."""

import itertools
from collections.abc import Sequence
from typing import cast

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.ranking import CAUTION, Constraint
from reliopt.core.sampling import key_for
from reliopt.policies.models.monitoring import Monitoring
from reliopt.policies.models.rule_search import shortest_interval
from reliopt.policies.problem import PolicyProblem
from reliopt.policies.solvers.budget.options import Options, joined
from reliopt.search.run import Run

_POINTS, _FINER_POINTS = 12, 7  # along each decision


def simulated_rules(
    run: Run, limits: Sequence[Constraint], around: Options | None = None
) -> Options:
    """A grid of rules for each asset, or a finer one around a design.

    Each limited metric is taken to be worse than it seems, so that its limit holds on fresh lives.
    """
    problem = cast(PolicyProblem, run.problem)
    policy, effort = cast(Monitoring, problem.policy), run.evaluator.effort
    parts = []
    doubts: dict[Constraint, list[Floats]] = {each: [] for each in limits}
    for asset in problem.objective.assets.tolist():
        choices = _grid(policy, asset, None if around is None else around.choices[asset])
        question = asset, policy.as_rules(asset, choices), key_for(effort), effort.replications
        metrics, errors = policy.estimates(*question)
        influences = policy.influences(*question)
        for each in limits:
            unseen = influences[each.metric][:, int(each.sign > 0)] / effort.replications
            doubts[each].append(2 * CAUTION * np.hypot(errors[each.metric], unseen))
        parts.append(Options(np.full(len(choices), asset), choices, metrics))
        run.count(int(min(len(choices), max(run.room - 1, 0))))
        run.stop_if_late()
    for limit, own in doubts.items():
        shares = np.ones(len(own))
        if not problem.objective.worst[limit.metric]:  # errors of a total add up as squares
            typical = np.array([np.median(doubt) for doubt in own])
            shares = typical / (np.linalg.norm(typical) or 1.0)
        for part, doubt, share in zip(parts, own, shares, strict=True):
            part.metrics[limit.metric] += limit.sign * share * doubt
    return joined(parts)


def _grid(policy: Monitoring, asset: int, centre: Floats | None) -> Floats:
    """Rows of choices, evenly spread in the level and in the square root of the interval."""
    low = np.array([each.low[asset] for each in policy.decisions])
    high = np.array([each.high[asset] for each in policy.decisions])
    low[0], high[0] = shortest_interval(policy, policy.kind, asset) ** 0.5, high[0] ** 0.5
    never = np.append(np.inf, high[1:])
    axes = np.linspace(low, high, _POINTS)
    if centre is not None:
        middle = np.append(centre[0] ** 0.5, centre[1:]).clip(low, high)
        step = axes[1] - axes[0]
        axes = np.linspace(middle - step, middle + step, _FINER_POINTS).clip(low, high)
    choices = np.unique(list(itertools.product(*axes.T)), axis=0)
    choices[:, 0] **= 2
    return np.vstack([choices, never])
