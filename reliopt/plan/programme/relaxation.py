"""The Lagrangian relaxation of a plan's shared limits, solved by column generation.

At given prices on the limits, each task's starts are a shortest path, and their sum is a bound. The
tasks are dealt into blocks. A linear programme mixes the plans found so far for each block, and its
duals are the next prices (Dantzig-Wolfe decomposition, with Wentges's smoothing).
"""

import math
from collections.abc import Mapping

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D
from reliopt.plan import model
from reliopt.plan.model import Plan
from reliopt.plan.outcome import Outcome
from reliopt.plan.paths import own_best
from reliopt.plan.programme.replanning import COST, FAILURES, USAGE, Fleet, plan_at_prices
from reliopt.plan.starts import Paths

PLACES = {model.COST: COST, model.FAILURES: FAILURES}

_MOST_BLOCKS = 40
_SMOOTHING = 0.5
_FIRST_LEVELS = (0.03, 0.1, 0.3, 1.0, 100.0)
"""Even prices to begin with. Their plans soon make a mix that keeps the limits."""
_PENALTY = 1e5  # for each mean share of a task by which a mix exceeds a limit
_ROUNDING = 1e-12


def fleet_of(plan: Plan, paths: Paths, aim: str, most: Mapping[str, float]) -> Fleet:
    """The tasks of a plan, with the metric to minimise and the `most` of any."""
    resources = plan.resources
    limits = np.append([most.get(name, math.inf) for name in PLACES], resources.ceilings)
    unlimited = Outcome(plan, own_best(paths, 0.0, 1.0)[0]).metrics(list(PLACES))
    sizes = [each / len(paths.costs) or 1.0 for each in unlimited.values()]
    scales = np.append(sizes, np.tile(resources.scales, plan.periods))
    return Fleet(paths, resources.needs, len(resources.names), limits, scales, PLACES[aim])


def at_prices(fleet: Fleet, prices: Floats) -> Fleet:
    """The fleet whose paths weigh the aim, and each metric at the price of its limit."""
    weights = prices[:USAGE].copy()
    weights[fleet.aim] += 1
    return fleet._replace(paths=fleet.paths.weighted(*weights))


class Relaxation:
    """Seeks the prices that give the highest bound, one `step` at a time."""

    def __init__(self, fleet: Fleet, prices: Floats | None = None) -> None:
        import highspy

        self.fleet = fleet
        self.prices = np.zeros(len(fleet.limits))
        """Those of the best bound."""
        self.bound = -math.inf
        self.value = math.inf
        """The aim in the best mix of plans, with penalties for the limits that it exceeds."""
        self._rows = np.flatnonzero(np.isfinite(fleet.limits))
        self._blocks = min(len(fleet.paths.costs), _MOST_BLOCKS)
        self._plans: list[np.ndarray] = []
        """The starts at each step, packed into bits."""
        self._highs = highspy.Highs()
        self._set_up()
        self._add_plan(self.prices if prices is None else prices)
        unit_prices = np.isfinite(fleet.limits) * fleet.scales[fleet.aim] / fleet.scales
        for level in _FIRST_LEVELS if len(self._rows) else ():
            self._add_plan(level * unit_prices)

    def _set_up(self) -> None:
        """A row for each limit, with a column for its excess, and a row for each block."""
        highs, fleet, count = self._highs, self.fleet, len(self._rows)
        for name, value in {"output_flag": False, "threads": 1, "simplex_strategy": 4}.items():
            highs.setOptionValue(name, value)
        ones, none = np.ones(self._blocks), np.zeros(0, np.int32)
        low = np.append(np.full(count, -math.inf), ones)
        high = np.append((fleet.limits / fleet.scales)[self._rows], ones)
        highs.addRows(len(low), low, high, 0, none, none, np.zeros(0))
        self._add_columns(np.full(count, _PENALTY), -np.eye(count, len(low)))

    def _add_columns(self, costs: Floats, entries: Floats2D) -> None:
        count = len(costs)
        columns, rows = np.nonzero(entries)
        begins = np.searchsorted(columns, np.arange(count)).astype(np.int32)
        matrix = len(rows), begins, rows.astype(np.int32), entries[columns, rows]
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, math.inf), *matrix)

    def _add_plan(self, prices: Floats) -> None:
        """Plan at some prices, note their bound, and offer the plan of each block to the mix."""
        fleet, rows = self.fleet, self._rows
        chosen = np.empty(fleet.paths.allowed.shape, bool)
        totals = np.zeros((self._blocks, len(prices)))
        plan_at_prices(at_prices(fleet, prices), prices, chosen, totals)
        sums = totals.sum(axis=0)
        paid = sums[fleet.aim] + prices @ sums
        bound = paid * (1 - _ROUNDING * prices.any()) - prices[rows] @ fleet.limits[rows]
        if bound > self.bound:
            self.bound = float(bound)
            self.prices = prices
        self._plans.append(np.packbits(chosen, axis=1))
        scaled = totals / fleet.scales
        self._add_columns(scaled[:, fleet.aim], np.hstack([scaled[:, rows], np.eye(self._blocks)]))
        self._highs.run()
        self.value = self._highs.getObjectiveValue() * fleet.scales[fleet.aim]

    def step(self) -> None:
        """Plan at prices between the best so far and the duals of the mix."""
        fleet, rows = self.fleet, self._rows
        duals = np.zeros(len(self.prices))
        duals[rows] = -np.array(self._highs.getSolution().row_dual[: len(rows)]).clip(max=0)
        duals *= fleet.scales[fleet.aim] / fleet.scales
        self._add_plan(_SMOOTHING * self.prices + (1 - _SMOOTHING) * duals)

    def is_within(self, share: float) -> bool:
        """Whether no prices can raise the bound by more than this share."""
        return self.value - self.bound <= share * abs(self.value)

    def proves_infeasibility(self) -> bool:
        """Whether every plan takes more than the limits give, if both are valued at the prices."""
        fleet, prices, rows = self.fleet, self.prices, self._rows
        priced = fleet._replace(paths=fleet.paths.weighted(*prices[:USAGE]))
        totals = np.zeros((1, len(prices)))
        plan_at_prices(priced, prices, np.empty(fleet.paths.allowed.shape, bool), totals)
        return bool(prices @ totals[0] * (1 - 1e-9) > prices[rows] @ fleet.limits[rows])

    def rounded(self, rng: np.random.Generator) -> Flags:
        """Starts for each task, drawn from the plans of its block by their shares in the mix."""
        count, periods = self.fleet.paths.allowed.shape
        shares = np.array(self._highs.getSolution().col_value[len(self._rows) :]).clip(0)
        shares = shares.reshape(-1, self._blocks).cumsum(axis=0)[:, np.arange(count) % self._blocks]
        steps = (shares < rng.random(count) * shares[-1]).sum(axis=0)
        packed = np.empty_like(self._plans[0])
        for step in np.unique(steps).tolist():
            packed[steps == step] = self._plans[step][steps == step]
        return np.unpackbits(packed, axis=1, count=periods).astype(bool)
