"""A Lagrangian bound: each limit gets a price, and the cheapest placement at those prices is found.

The prices come from cutting planes (Kelley, 1960). Each placement on the way is a design too.
"""

import math
from typing import NamedTuple, cast

import numpy as np
from scipy import optimize

from reliopt._support.arrays import Floats
from reliopt.feeder.indices import HOURS_IN_A_YEAR
from reliopt.feeder.problem import FeederProblem
from reliopt.feeder.solvers.labels import Rule, TooMany
from reliopt.feeder.solvers.tracking import Tracking
from reliopt.feeder.sums import sums_of
from reliopt.search.run import Run

_MOST_ROUNDS = 60
_ROOM = 1500
_MOST_PRICE = 1e6  # where each sum is about 1
_FIRST_TOLERANCE = 1e-6


class Bound(NamedTuple):
    value: float
    """Of the first sum. It is infinite if no placement meets the limits."""
    prices: Floats


class Relaxation:
    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, cast(FeederProblem, run.problem)
        self.sums = sums_of(self.problem.ranking)
        self.tracking = Tracking(self.problem.evaluator.indices, self.sums, run.check)
        low, high = self.problem.space.low, self.problem.space.high
        run.add(low)
        self._seen = [low, high]
        self.points = self.values_of(np.array(self._seen))
        """The sums of the placements that have been seen, as their labels had them."""
        self.scales = np.where(np.isfinite(self.sums.caps), self.sums.caps, self.points.max(axis=0))
        self.scales = np.maximum(self.scales, 1e-6 * self.points.max(axis=0)) + 1e-100
        self._tolerance = 0.0

    def values_of(self, designs: Floats) -> Floats:
        return self.tracking.values_of(designs)

    def cheapest(self, prices: Floats, tightens: bool = False) -> tuple[Floats, float]:
        """The sums of the best placement at some prices, and a bound on their priced total."""
        size, free = float((self.points @ prices).min()), np.full(len(prices), math.inf)
        while True:
            self.run.check()
            try:
                rule = Rule(prices, -self._tolerance * size, free, _ROOM)
                found = self.tracking.solve(rule, prices, tightens)
                break
            except TooMany:
                self._tolerance = 3 * self._tolerance or _FIRST_TOLERANCE
        totals = found.values @ prices
        self._seen.append(found.designs[totals.argmin()].copy())
        self.run.add(self._seen[-1])
        self.run.count(1)
        self.points = np.vstack([self.points, found.values[totals.argmin()]])
        return self.points[-1], float(totals.min()) * (1 - 1e-13) - found.lost

    def tighten(self, prices: Floats) -> bool:
        """Track the ties that weaken the bound at some prices, and say whether there were any."""
        before = self.tracking.ends
        if before.loose:
            self.cheapest(prices, tightens=True)
        if self.tracking.ends is before:
            return False
        self.points = self.values_of(np.array(self._seen))
        return True

    def bound(self, known: Bound | None = None) -> Bound:
        """The best bound on the one objective, which the run gets too. It may improve on one."""
        caps, scales = self.sums.caps, self.scales
        limited = np.flatnonzero(np.isfinite(caps[1:])) + 1
        best = known or Bound(0.0, np.eye(len(caps))[0])
        prices = best.prices
        for _ in range(_MOST_ROUNDS):
            point, least = self.cheapest(prices)
            paid = float(prices[limited] @ caps[limited])
            best = max(best, Bound(least - paid, prices), key=lambda each: each.value)
            self.tell(best.value)
            if not len(limited):
                break
            misses = (self.points - caps)[:, limited] / scales[limited]
            found = optimize.linprog(
                np.append(-1, np.zeros(len(limited))),
                np.column_stack([np.ones(len(misses)), -misses]),
                self.points[:, 0] / scales[0],
                bounds=[(None, None), *[(0, _MOST_PRICE)] * len(limited)],
            )
            reached = point @ prices - paid
            if not found.success or -found.fun * scales[0] <= reached + 1e-9 * abs(reached):
                break
            prices = np.eye(len(caps))[0]
            prices[limited] = found.x[1:] * scales[0] / scales[limited]
        return best

    def rules_out_all(self, prices: Floats) -> bool:
        """Whether the limits at these prices, without the objective, prove that none meets them."""
        prices = np.append(0, prices[1:])
        priced = np.flatnonzero(prices)
        paid = float(prices[priced] @ self.sums.caps[priced])
        return len(priced) > 0 and self.cheapest(prices, tightens=True)[1] > paid + 1e-12 * abs(
            paid
        )

    def tell(self, value: float) -> None:
        """Give the run a bound on the first sum."""
        name = self.problem.goals.objectives[0]
        self.run.bound = {name: 1 - value / HOURS_IN_A_YEAR if name == "asai" else value}
