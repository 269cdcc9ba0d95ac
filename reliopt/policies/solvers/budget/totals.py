"""The best total of a fleet, under limits on other totals and on each asset.

Prices give a bound, and a mix of designs that meets the limits. Most assets keep a setting of that
mix, and the knapsack solver chooses for a core of the others. Listed settings are then searched
wherever their reduced costs allow a gain, and real ones are refined in ever smaller neighbourhoods.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.ranking import Constraint
from reliopt.policies.solvers.budget.choosers import Chooser, Listed
from reliopt.policies.solvers.budget.options import Column, Options, joined
from reliopt.policies.target import MARGIN, Target
from reliopt.search.knapsack.highs import Timer
from reliopt.search.knapsack.optimum import best_design
from reliopt.search.knapsack.pricing import Pricing, best_prices

PRECISE = 1e-9
"""The share by which a design may miss its bound, and still count as the best."""

_CORE = 32  # assets
_FEW_CHANGES = (16, 24)
_GRID_TOLERANCE = 1e-3
_FIRST_REACH, _LEAST_REACH, _SHRINKING, _MOST_REFINEMENTS = 0.3, 1e-10, 4, 40
_REACHES_OF_A_BLEND = (1e-9, 1e-7, 1e-5, 1e-3)
_HUGE = 1e200
_GOLDEN = (math.sqrt(5) - 1) / 2


class Outcome(NamedTuple):
    """What a search has found. Its numbers are signed so that less is better."""

    design: Options
    """The best design, or else the nearest to the limits."""
    value: float = math.inf
    """Its objective; infinite if it misses a limit."""
    bound: float = -math.inf
    """It is proven that no design does better; infinite if none meets the limits."""
    estimate: float = -math.inf
    """The bound that holds if no asset's own search has missed a better setting."""

    def is_within(self, bound: float, tolerance: float = PRECISE) -> bool:
        """Whether the design comes within a share of a bound, or both are infinite."""
        if math.isinf(self.value):
            return bound == math.inf
        return self.value - bound <= tolerance * abs(self.value)


class Setup(NamedTuple):
    """What the searches of one problem share."""

    chooser: Chooser
    seconds_left: Timer
    report: Callable[[Outcome], None] = lambda _: None
    """Hears of each better design or bound."""
    tolerance: float = PRECISE


def least_total(
    setup: Setup, aim: Column, on_totals: Sequence[Constraint], on_each: Sequence[Constraint]
) -> Outcome:
    """The design whose total `aim` is least, with a bound."""
    return _Search(setup, aim, on_totals, on_each).run()


def beyond_reach(
    chooser: Chooser, target: Target, best: Options, is_proven: bool
) -> Outcome | None:
    """The outcome if the `best` setting of some asset misses a limit that holds for each."""
    if not (miss := target.violation(best.metrics).max()):
        return None
    is_clear = is_proven and (miss > PRECISE or isinstance(chooser, Listed))
    return Outcome(best, bound=math.inf if is_clear else -math.inf, estimate=math.inf)


class _Search:
    def __init__(
        self,
        setup: Setup,
        aim: Column,
        on_totals: Sequence[Constraint],
        on_each: Sequence[Constraint],
    ) -> None:
        self._setup, self._chooser = setup, setup.chooser
        self._target = Target(*aim, on_each)
        self._columns = [aim, *((each.metric, each.sign) for each in on_totals)]
        self._caps = np.array([math.inf, *(each.bound for each in on_totals)])
        if not isinstance(self._chooser, Listed):
            self._caps[1:] -= MARGIN * np.abs(self._caps[1:])
        self._units = np.array([each.scale for each in on_totals])
        self._asked: list[Options] = []
        self._first = self._chooser.best(self._target)
        self._miss = math.inf
        self._outcome = Outcome(self._first[0])

    def run(self) -> Outcome:
        if missed := beyond_reach(self._chooser, self._target, *self._first):
            return missed
        tolerance = self._setup.tolerance / 20
        pricing = best_prices(self._cheapest, self._caps, tolerance, self._keep)
        self._raise_bound(pricing.bound, pricing.estimate)
        if not self._is_done:
            core = self._round(pricing)
            if isinstance(self._chooser, Listed):
                self._fill(self._chooser, pricing.weights)
                self._close_gap(self._chooser, pricing.weights)
            else:
                self._refine(core)
        return self._outcome

    @property
    def _is_done(self) -> bool:
        return self._outcome.is_within(self._outcome.estimate, self._setup.tolerance / 2)

    def _cheapest(self, weights: Floats) -> tuple[Floats, bool]:
        """The totals of the design in which each asset does its best at some weights."""
        design, is_proven = self._first
        if self._asked:
            design, is_proven = self._chooser.best(self._priced(weights))
        self._asked.append(design)
        self._offer(design)
        self._chooser.check()
        return self._totals(design), is_proven

    def _priced(self, weights: Floats) -> Target:
        """The target whose loss is in proportion to a weighted sum of the columns."""
        prices: dict[str, float] = {}
        for (name, sign), weight in zip(self._columns, weights.tolist(), strict=True):
            prices[name] = prices.get(name, 0.0) + sign * weight
        terms = [(name, price) for name, price in prices.items() if price]
        (name, first), *others = terms or self._columns[:1]
        relative = [(other, price / abs(first)) for other, price in others]
        return Target(name, 1 if first > 0 else -1, self._target.constraints, relative)

    def _totals(self, design: Options) -> Floats:
        totals = [sign * design.metrics[name].sum() for name, sign in self._columns]
        return np.array(totals).clip(-_HUGE, _HUGE)

    def _offer(self, design: Options) -> None:
        """Keep a design if it is nearer to the limits than the best so far, or better."""
        totals = self._totals(design)
        miss = float(((totals - self._caps)[1:] / self._units).clip(0).sum())
        miss += float(self._target.violation(design.metrics).max())
        value = math.inf if miss else float(totals[0])
        if (miss, value) < (self._miss, self._outcome.value):
            self._miss = miss
            self._outcome = self._outcome._replace(design=design, value=value)
            self._setup.report(self._outcome)

    def _raise_bound(self, bound: float, estimate: float) -> None:
        known = self._outcome
        self._outcome = known._replace(
            bound=max(known.bound, bound), estimate=max(known.estimate, estimate)
        )
        self._setup.report(self._outcome)

    def _keep(self, pricing: Pricing) -> None:
        """Keep what the prices so far give, in case time ends before they settle."""
        self._raise_bound(pricing.bound, pricing.estimate)
        self._offer(self._dealt(pricing)[0])

    def _dealt(self, pricing: Pricing) -> tuple[Options, list[Options], Ints]:
        """A design made of the mix, the designs of the mix, and the assets that differ most."""
        used = np.flatnonzero(pricing.shares)
        mix = [self._asked[at] for at in used]
        usage = np.array([each.columns(self._columns)[:, 1:] / self._units for each in mix])
        order = np.argsort(-np.ptp(usage, axis=0).sum(axis=1), kind="stable")
        # Dealing the assets out in proportion to the shares keeps the totals near the mix's.
        places = np.argsort(order) * _GOLDEN % 1 * pricing.shares.sum()
        dealt = np.searchsorted(np.cumsum(pricing.shares[used])[:-1], places)
        base = joined([each.taken(dealt == at) for at, each in enumerate(mix)])
        return base, mix, np.sort(order[:_CORE])

    def _round(self, pricing: Pricing) -> Ints:
        """Make a design of the mix, and return the core of assets that were free to move."""
        base, mix, core = self._dealt(pricing)
        self._offer(base)
        if blend := self._chooser.blend(base, mix, pricing.shares[pricing.shares > 0]):
            self._offer(blend)
            for reach in _REACHES_OF_A_BLEND:
                if not self._is_done:
                    self._choose(blend, self._chooser.near(blend.taken(core), reach), math.inf)
        if self._is_done:
            return core
        options = joined([self._chooser.grid(core), *(each.taken(core) for each in mix)])
        self._choose(base, options, _GRID_TOLERANCE)
        self._choose(base, self._chooser.near(base.taken(core), _FIRST_REACH), math.inf)
        return core

    def _refine(self, core: Ints) -> None:
        """Move the real settings of the core together, by less and less."""
        reach = _FIRST_REACH
        for _ in range(_MOST_REFINEMENTS):
            if self._is_done or reach < max(_LEAST_REACH, self._setup.tolerance / 10):
                return
            before = self._outcome
            options = self._chooser.near(before.design.taken(core), reach)
            self._choose(before.design, options, math.inf)
            gain = before.value - self._outcome.value
            if not gain > reach**2 * abs(before.value) / len(before.design.assets) / 10:
                reach /= _SHRINKING

    def _fill(self, chooser: Listed, weights: Floats) -> None:
        """Use up what the limits leave, by the best mix of a few changes of low reduced cost."""
        options, reduced_costs = self._reduced(chooser.options, weights)
        for count in _FEW_CHANGES:
            if self._is_done:
                return
            design = self._outcome.design
            rows = np.flatnonzero((options.choices != design.choices[options.assets]).any(axis=1))
            rows = np.sort(rows[np.argsort(reduced_costs[rows])[:count]])
            kept = design.taken(np.unique(options.assets[rows]))
            self._choose(design, joined([kept, options.taken(rows)]), self._setup.tolerance / 2)

    def _close_gap(self, chooser: Listed, weights: Floats) -> None:
        """Search all the listed settings whose reduced costs are within the gap."""
        if self._is_done:
            return
        known = self._outcome
        options, reduced_costs = self._reduced(chooser.options, weights)
        gap = known.value - known.estimate + PRECISE * abs(known.value)

        def note(bound: float) -> None:
            bound = min(bound, self._outcome.value)
            self._raise_bound(bound if chooser.is_complete else -math.inf, bound)

        self._choose(
            known.design, options.taken(reduced_costs <= gap), self._setup.tolerance / 2, note
        )

    def _reduced(self, options: Options, weights: Floats) -> tuple[Options, Floats]:
        """The settings within each asset's limits, and how much dearer each is than its best."""
        options = options.taken(self._target.violation(options.metrics) == 0)
        costs = options.columns(self._columns) @ weights
        return options, costs - options.least(costs)

    def _choose(
        self,
        base: Options,
        options: Options,
        tolerance: float,
        note: Callable[[float], None] | None = None,
    ) -> None:
        """Solve the knapsack in which the assets of `options` are free, and the rest keep `base`.

        It ends within the share `tolerance` of its own bound. `note` hears of each such bound.
        """
        options = options.taken(self._target.violation(options.metrics) == 0)
        if not len(options.assets):
            return
        stages = options.stages(self._columns)
        base = base.replaced(options.taken(np.array([rows[0] for rows in stages])))
        stages = [rows for rows in stages if len(rows) > 1] or stages[:1]
        free = options.assets[[rows[0] for rows in stages]]
        fixed = self._totals(base.taken(~np.isin(base.assets, free)))
        values = options.columns(self._columns)
        for found in best_design(
            [values[rows] for rows in stages],
            self._caps - fixed,
            0,
            self._chooser.check,
            self._setup.seconds_left if note else None,
        ):
            for picks in () if found.choices is None else found.choices:
                chosen = [rows[at] for rows, at in zip(stages, picks, strict=True)]
                self._offer(base.replaced(options.taken(np.array(chosen))))
            bound = -math.inf if found.bound is None else float(found.bound + fixed[0])
            if note:
                note(bound)
            if tolerance == math.inf or self._outcome.is_within(bound, tolerance):
                return
            if note and found.proven and (found.choices is None or not self._miss):
                note(math.inf)
