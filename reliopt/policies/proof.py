"""Whether trying every count in a range proves anything of the counts outside it."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.ranking import Ranking
from reliopt.policies.base import FleetPolicy, UntriedCounts
from reliopt.policies.metrics import MetricValues
from reliopt.policies.objective import metrics_of
from reliopt.policies.optimum import all_curves

_PRECISE = 1e-9


def doubt_about_counts(policy: FleetPolicy, count: int, ranking: Ranking) -> str:
    """Why the best counts of those tried may not be the best of all; empty if they are.

    Each asset is taken alone, so the goals must not couple the assets.
    """
    doubts: list[str] = []
    for curves in all_curves(policy, count):
        metrics = metrics_of(policy, curves.assets, curves.templates)
        errors = (
            policy.numerical_errors(curves.assets, curves.templates) if ranking.constraints else {}
        )
        errors = {k: np.where(v > _PRECISE * metrics[k], v, 0.0) for k, v in errors.items()}
        meets = _meets(ranking, metrics, metrics)
        may_meet = _meets(ranking, *_ends(metrics, errors))
        losses = np.column_stack([sign * metrics[metric] for metric, sign in ranking.aims])
        assets, starts = np.unique(curves.assets, return_index=True)
        outside = [
            (_may_meet(ranking, o), _best(ranking, o)) for o in policy.untried_counts(assets)
        ]
        for at, own in enumerate(np.split(curves.all, starts[1:])):
            found, unsure = losses[own[meets[own]]], own[may_meet[own] & ~meets[own]]
            if any(may[at] and not _matched(found, best[at]) for may, best in outside):
                doubts.append(policy.range_limit(int(assets[at])))
            elif not all(_matched(found, each) for each in losses[unsure]):
                doubts.append("Another count is within its numerical error of meeting the limits.")
            elif not len(found):
                return ""  # no design of the fleet can meet the limits
    return doubts[0] if doubts else ""


def _ends(metrics: MetricValues, errors: MetricValues) -> tuple[MetricValues, MetricValues]:
    """The least and the most that each metric may be, where its error is stated."""
    least = {name: values - errors.get(name, 0.0) for name, values in metrics.items()}
    return least, {name: values + errors.get(name, 0.0) for name, values in metrics.items()}


def _meets(ranking: Ranking, least: MetricValues, most: MetricValues) -> Flags:
    """Whether some metrics between the least and the most meet each limit."""
    met = np.ones(len(next(iter(least.values()))), bool)
    for constraint in ranking.constraints:
        best = least if constraint.sign > 0 else most
        met &= constraint.sign * best[constraint.metric] <= constraint.bound
    return met


def _may_meet(ranking: Ranking, outside: UntriedCounts) -> Flags:
    """For each asset, whether one of its untried counts could meet the limits."""
    return outside.exists & _meets(ranking, outside.least, outside.most)


def _best(ranking: Ranking, outside: UntriedCounts) -> Floats:
    """For each asset and objective, the least loss that an untried count could have."""
    return np.column_stack(
        [sign * (outside.least if sign > 0 else outside.most)[name] for name, sign in ranking.aims]
    )


def _matched(found: Floats, losses: Floats) -> bool:
    """Whether one of the designs found is as good in every objective."""
    return bool((found <= losses).all(axis=1).any())
