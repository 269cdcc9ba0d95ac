"""A Lagrangian bound: each limit gets a price, and the cheapest placement at those prices is found.

The prices come from cutting planes (Kelley, 1960). Each placement on the way is a design too.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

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


@dataclass
class Ascent:
    """The state of the cutting planes."""

    designs: Floats
    """The placements that have been seen."""
    points: Floats
    """Their sums, as their labels had them."""
    next_prices: Floats
    prices: Floats
    """The prices that gave the bound."""
    bound: float = 0.0
    """On the first sum."""
    rounds_left: int = _MOST_ROUNDS
    tolerance: float = 0.0


class Relaxation:
    def __init__(self, run: Run) -> None:
        self.run, self.problem = run, cast(FeederProblem, run.problem)
        self.sums = sums_of(self.problem.ranking)
        self.tracking = Tracking(self.problem.evaluator.indices, self.sums, run.check)
        designs = np.array([self.problem.space.low, self.problem.space.high])
        run.add(designs[0])
        points, caps = self.values_of(designs), self.sums.caps
        self.scales = np.where(np.isfinite(caps), caps, points.max(axis=0))
        self.scales = np.maximum(self.scales, 1e-6 * points.max(axis=0)) + 1e-100
        unpriced = np.eye(len(caps))[0]
        self.ascent = Ascent(designs, points, unpriced, unpriced)

    def values_of(self, designs: Floats) -> Floats:
        return self.tracking.values_of(designs)

    def cheapest(self, prices: Floats, tightens: bool = False) -> tuple[Floats, float]:
        """The sums of the best placement at some prices, and a bound on their priced total."""
        ascent = self.ascent
        size, free = float((ascent.points @ prices).min()), np.full(len(prices), math.inf)
        while True:
            self.run.check()
            try:
                rule = Rule(prices, -ascent.tolerance * size, free, _ROOM)
                found = self.tracking.solve(rule, prices, tightens)
                break
            except TooMany:
                ascent.tolerance = 3 * ascent.tolerance or _FIRST_TOLERANCE
        totals = found.values @ prices
        ascent.designs = np.vstack([ascent.designs, found.designs[totals.argmin()]])
        ascent.points = np.vstack([ascent.points, found.values[totals.argmin()]])
        self.run.add(ascent.designs[-1].copy())
        self.run.count(1)
        return ascent.points[-1], float(totals.min()) * (1 - 1e-13) - found.lost

    def tighten(self) -> bool:
        """Track the ties that weaken the bound, and say whether there were any."""
        ascent, before = self.ascent, self.tracking.ends
        if before.loose:
            self.cheapest(ascent.prices, tightens=True)
        if self.tracking.ends is before:
            return False
        ascent.points = self.values_of(ascent.designs)
        ascent.next_prices = ascent.prices
        ascent.rounds_left = _MOST_ROUNDS
        ascent.tolerance = 0.0  # tracked ties often leave fewer labels in a state
        return True

    def ascend(self, end_round: Callable[[], None]) -> None:
        """Raise the bound on the one objective as far as prices can, and give it to the run."""
        while self.ascent.rounds_left:
            self._one_round()
            end_round()

    def _one_round(self) -> None:
        ascent, caps, scales = self.ascent, self.sums.caps, self.scales
        limited = np.flatnonzero(np.isfinite(caps[1:])) + 1
        prices = ascent.next_prices
        point, least = self.cheapest(prices)
        paid = float(prices[limited] @ caps[limited])
        if least - paid > ascent.bound:
            ascent.bound = least - paid
            ascent.prices = prices
        self.tell(ascent.bound)
        if not len(limited):
            ascent.rounds_left = 0
            return
        misses = (ascent.points - caps)[:, limited] / scales[limited]
        found = optimize.linprog(
            np.append(-1, np.zeros(len(limited))),
            np.column_stack([np.ones(len(misses)), -misses]),
            ascent.points[:, 0] / scales[0],
            bounds=[(None, None), *[(0, _MOST_PRICE)] * len(limited)],
        )
        reached = point @ prices - paid
        if not found.success or -found.fun * scales[0] <= reached + 1e-9 * abs(reached):
            ascent.rounds_left = 0
            return
        ascent.rounds_left -= 1
        ascent.next_prices = np.eye(len(caps))[0]
        ascent.next_prices[limited] = found.x[1:] * scales[0] / scales[limited]

    def rules_out_all(self, prices: Floats) -> bool:
        """Whether the limits at these prices, without the objective, prove that none meets them."""
        prices = np.append(0, prices[1:])
        priced = np.flatnonzero(prices)
        paid = float(prices[priced] @ self.sums.caps[priced])
        allowed = paid + 1e-12 * abs(paid)
        return len(priced) > 0 and self.cheapest(prices, tightens=True)[1] > allowed

    def tell(self, value: float) -> None:
        """Give the run a bound on the first sum."""
        name = self.problem.goals.objectives[0]
        self.run.bound = {name: 1 - value / HOURS_IN_A_YEAR if name == "asai" else value}
