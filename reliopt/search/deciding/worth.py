"""What knowing a figure would be worth: the expected value of perfect information on it.

It is taken over a few candidate designs, so more might be gained. Whoever knows the figure picks a
candidate for each of its values, and must still meet each limit on average, or with its confidence.
Both that choice and the best one without the knowledge are linear programs.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.numbers import significant
from reliopt.core.objective import NO_CUTOFF, Effort
from reliopt.core.problem import Problem
from reliopt.search.uncertainty.effects import Drivers
from reliopt.search.uncertainty.tables import holds

_MOST_BINS, _DRAWS_PER_BIN = 16, 16
_MOST_DRIVERS = 20
_TRIED_FOR_EACH = 6
_NEGLIGIBLE = 1e-6  # of the spread of the objective


def neighbours(
    problem: Problem, design: Floats, count: int, is_quick: bool, seed: int
) -> list[Floats]:
    """Valid designs near one. If they are quick to judge, those that trade best against limits."""
    if problem.space.size == 1:
        return []
    rng = np.random.default_rng(seed)
    moved = problem.mutate(np.tile(design, (_TRIED_FOR_EACH * count, 1)), rng)
    moved[::2] = problem.mutate(moved[::2].copy(), rng)
    distinct = {each.tobytes(): each for each in [design, *problem.repair(moved, rng)]}
    designs = np.array([design, *(e for e in list(distinct.values())[1:] if not problem.flaw(e))])
    if not is_quick or len(designs) <= count:
        return list(designs[1 : count + 1])
    import moocore

    ranking = problem.ranking
    found = problem.objective.evaluate(designs, [NO_CUTOFF] * len(designs), Effort())
    losses = np.array([ranking.rank(each).losses[0] for each in found])
    excesses = [[constraint.excess(each) for each in found] for constraint in ranking.constraints]
    fronts = moocore.pareto_rank(np.vstack([losses, np.array(excesses or losses)]).T)
    order = np.lexsort((np.abs(losses - losses[0]), fronts))
    return list(designs[order[order > 0][:count]])


def worths(
    problem: Problem, drivers: Drivers, candidates: Sequence[Mapping[str, Floats]]
) -> dict[int, float]:
    """The worth of each driver that has any, from each candidate's metrics under the draws.

    The first candidate is the result's design, which counts as meeting the limits.
    """
    losses, excesses = _outcomes(problem, candidates, drivers.draws)
    usable = np.isfinite(losses.sum(axis=1) + excesses.sum(axis=(0, 2)))
    if not usable[0] or not (scale := float(np.ptp(losses[usable]))):
        return {}
    losses = (losses[usable] - losses[0]) / scale
    excesses = excesses[:, usable]
    excesses -= np.maximum(excesses[:, :1].mean(axis=2, keepdims=True), 0)
    telling: dict[int, Floats] = {}
    for outcome in [*excesses.reshape(-1, drivers.draws), *losses]:
        for driver in drivers.moving(outcome):
            telling.setdefault(driver, outcome)
    bins = min(_MOST_BINS, max(drivers.draws // _DRAWS_PER_BIN, 2))
    uninformed = _least_loss(losses, excesses, np.ones((drivers.draws, 1)) / drivers.draws)
    found = {}
    for driver, outcome in list(telling.items())[:_MOST_DRIVERS]:
        column, *others = drivers.columns[driver]
        known = drivers.fitted(driver, outcome) if others else drivers.ranks[:, column]
        weights = np.zeros((drivers.draws, bins))
        weights[np.argsort(known), np.arange(drivers.draws) * bins // drivers.draws] = 1
        gain = uninformed - _least_loss(losses, excesses, weights / drivers.draws)
        if gain > _NEGLIGIBLE:
            found[driver] = significant(gain * scale, 2)
    return found


def _outcomes(
    problem: Problem, candidates: Sequence[Mapping[str, Floats]], draws: int
) -> tuple[Floats2D, Floats]:
    """The loss by candidate and draw, and the same for each limit's excess, whose mean is <= 0."""

    def values(metric: str) -> Floats2D:
        return np.array([each[metric][:draws] for each in candidates])

    ((aim, sign),) = problem.ranking.aims
    limits = problem.goals.limits
    excesses = [
        (each.sign * values(each.metric) - each.bound) / each.scale
        for each in problem.ranking.constraints
        if not limits[each.limit].confidence
    ]
    for metric, limit in limits.items():
        if limit.confidence:
            excesses.append(limit.confidence - holds(limit, values(metric)))
    return sign * values(aim), np.reshape(excesses, (len(excesses), len(candidates), draws))


def _least_loss(losses: Floats2D, excesses: Floats, weights: Floats2D) -> float:
    """The least mean loss, with a mix of candidates for each bin. `weights` puts draws in bins."""
    costs = losses @ weights
    if not len(excesses):
        return float(costs.min(axis=0).sum())
    from scipy.optimize import linprog

    found = linprog(
        costs.ravel(),
        A_ub=(excesses @ weights).reshape(len(excesses), -1),
        b_ub=np.full(len(excesses), 1e-9),
        A_eq=np.tile(np.eye(weights.shape[1]), len(losses)),
        b_eq=np.ones(weights.shape[1]),
    )
    return float(found.fun) if found.success else np.nan
