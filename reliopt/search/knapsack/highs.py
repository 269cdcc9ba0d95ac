"""The knapsack as HiGHS sees it: one variable for each option, on a well-scaled model."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.stops import Check
from reliopt.search.knapsack.labels import Progress
from reliopt.search.milp import HighsRun, Milp, Solution

Timer = Callable[[], float]

_INFEASIBLE = 2
_LARGEST_COEFFICIENT = 1e3  # times the slack; HiGHS calls a model with vast ones infeasible
_SPAN = 1e6  # the range that costs are scaled to
_COST_TOLERANCE = 1e-5  # of HiGHS, on the scaled costs
_OPTIONS = {"mip_rel_gap": 0.0}
_FEW_COLUMNS = 500
_MOST_ROUNDS = 80
_MOST_RETRIES = 20
_SECONDS_TO_REPORT = 1.0


class Relaxation(NamedTuple):
    """The optimum of the linear relaxation, in which a stage may mix shares of options."""

    prices: Floats
    """What one more unit of each cap would gain."""
    plan: Floats
    """What each stage takes of each column in the relaxed optimum."""
    shares: Floats
    """The share of each option in it, stage after stage."""


class _ScaledKnapsack:
    """The scaled matrices of the knapsack.

    Each value counts from the least of its stage, and each limit as a share of its slack.
    """

    def __init__(self, stages: Sequence[Floats], caps: Floats, aim: int) -> None:
        least = np.array([stage.min(axis=0) for stage in stages])
        self.sizes = [len(stage) for stage in stages]
        self.starts = np.cumsum([0, *self.sizes[:-1]])
        self.values = np.vstack(stages)
        extra = self.values - least.repeat(self.sizes, axis=0)
        self.costs = extra[:, aim]
        self.base = float(least[:, aim].sum())
        self.limited = np.isfinite(caps) & (np.arange(len(caps)) != aim)
        slack = (caps - least.sum(axis=0))[self.limited]
        self.units = np.where(slack > 0, slack, 1.0)
        self.rows = (extra[:, self.limited] / self.units).T.clip(max=_LARGEST_COEFFICIENT)
        self.room = slack / self.units
        count = len(extra)
        self.one_each = sparse.csr_array((np.ones(count), np.arange(count), [*self.starts, count]))

    def cheapest(self, costs: Floats) -> Flags:
        """Flag the options that cost least in their stages."""
        cheapest: Flags = costs == np.minimum.reduceat(costs, self.starts).repeat(self.sizes)
        return cheapest

    def as_milp(self) -> Milp:
        """A binary variable for each option, of which each stage takes one."""
        milp = Milp()
        columns = milp.add_columns(len(self.costs), whole=True)
        stages = np.arange(len(self.sizes)).repeat(self.sizes)
        milp.add_rows(len(self.sizes), (stages, columns, 1), low=1, high=1)
        limits = np.arange(len(self.room))[:, None]
        milp.add_rows(len(limits), (limits, columns, 1e4 * self.rows), high=1e4 * self.room)
        return milp


def relax(stages: Sequence[Floats], caps: Floats, aim: int) -> Relaxation | None:
    """Solve the linear relaxation; None if not even shares of options meet the caps.

    By column generation, options join the model when its prices favour them. Losses span
    many powers of ten, so the costs are scaled again until the optimum is near 1.
    """
    model = _ScaledKnapsack(stages, caps, aim)
    prices = np.zeros(len(caps))
    cheapest = model.starts + [stage[:, aim].argmin() for stage in stages]
    plan = model.values[cheapest]
    shares = np.bincount(cheapest, minlength=len(model.costs)).astype(float)
    scale = float(np.median(model.costs) * len(stages)) or float(model.costs.max()) or 1.0
    joined = np.full(len(model.costs), len(model.costs) <= _FEW_COLUMNS)
    for weight in [0, *scale * np.logspace(-3, 3, 13)]:
        joined |= model.cheapest(model.costs + weight * model.rows.sum(axis=0))
    if (plan.sum(axis=0) <= caps).all():
        return Relaxation(prices, plan, shares)
    for _ in range(_MOST_ROUNDS):
        found = optimize.linprog(
            1e3 * np.minimum(model.costs[joined], 1e5 * scale) / scale,
            A_ub=model.rows[:, joined],
            b_ub=model.room,
            A_eq=model.one_each[:, joined],
            b_eq=np.ones(len(stages)),
            options={"presolve": False},
        )
        if not found.success and joined.all():
            return None if found.status == _INFEASIBLE else Relaxation(prices, plan, shares)
        if not found.success:
            joined[:] = True
            continue
        duals = (-found.ineqlin.marginals).clip(0) * scale / 1e3
        prices[model.limited] = duals / model.units
        shares = np.zeros(len(joined))
        shares[joined] = found.x
        plan = np.add.reduceat(model.values * shares[:, None], model.starts)
        value = float(model.costs @ shares)
        favoured = model.cheapest(model.costs + duals @ model.rows)
        if joined[favoured].all() and (value <= 1e-290 or 1e-3 <= value / scale <= 1e3):
            break
        joined |= favoured
        if value > 1e-290:
            scale = value
    return Relaxation(prices, plan, shares)


def branch_and_bound(
    stages: Sequence[Floats],
    shortlists: Sequence[Ints],
    caps: Floats,
    aim: int,
    best: float,
    check: Check,
    seconds_left: Timer,
) -> Iterator[Progress]:
    """Solve the knapsack over the shortlisted options with HiGHS.

    A design that only a tolerance lets in is cut off, and HiGHS runs again. It tells designs apart
    only to a share of the range of its costs, so it also runs again after a design that narrows
    that range by much.
    """
    model = _ScaledKnapsack(
        [stage[shortlist] for stage, shortlist in zip(stages, shortlists, strict=True)], caps, aim
    )
    milp = model.as_milp()
    for _ in range(_MOST_RETRIES):
        seconds = max(seconds_left() - _SECONDS_TO_REPORT, 0.1)
        span = max(best - model.base if best < math.inf else model.costs.max(), 1e-300)
        # A cost beyond the best design's is of no use, and cutting it leaves any bound valid.
        costs = _SPAN * (model.costs.clip(max=2 * span) / span)
        found = _solve(milp, costs, seconds, check)
        if found.values is None:
            yield Progress(proven=found.finished and best == math.inf)
            return
        bound = min(model.base + (found.bound - _COST_TOLERANCE) * span / _SPAN, best)
        chosen = np.flatnonzero(found.values > 0.5)
        totals = np.array([math.fsum(column) for column in model.values[chosen].T])
        if not (totals <= caps).all():
            milp.add_rows(1, (0, chosen, 1), high=len(chosen) - 1)
            yield Progress(bound=bound)
            continue
        choices = [
            shortlist[at] for shortlist, at in zip(shortlists, chosen - model.starts, strict=True)
        ]
        is_better = totals[aim] < best
        best = min(best, totals[aim])
        well_scaled = not 0 < best - model.base < span / 100
        yield Progress(
            np.array([choices]) if is_better else None, found.finished and well_scaled, bound
        )
        if well_scaled or not found.finished:
            return


def _solve(milp: Milp, costs: Floats, seconds: float, check: Check) -> Solution:
    highs = HighsRun(milp, costs, seconds, _OPTIONS)
    try:
        highs.wait(check)
    finally:
        solution = highs.stop()
    return solution
