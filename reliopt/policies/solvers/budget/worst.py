"""The best of a fleet's worst asset, such as its least availability, under limits on totals.

A level of that metric is a limit on each asset. It can be reached if the least of the first limited
total is then within its limit, so the best level is found as a root.
"""

import contextlib
import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from reliopt.core.ranking import Constraint
from reliopt.policies.solvers.budget.choosers import Listed
from reliopt.policies.solvers.budget.options import Column, Options
from reliopt.policies.solvers.budget.totals import (
    PRECISE,
    Outcome,
    Setup,
    beyond_reach,
    least_total,
)
from reliopt.policies.target import Target

_MOST_LEVELS = 100
_CLEAR_MISS = 1e-12  # the share by which a total must miss its limit, for that to be proven


class _Settled(Exception):
    """The best level that is reached is close enough to one that is not."""


def best_level(
    setup: Setup, aim: Column, on_totals: Sequence[Constraint], on_each: Sequence[Constraint]
) -> Outcome:
    """The design whose worst asset has the least `aim`, with a bound."""
    if not on_totals:
        target = Target(*aim, on_each)
        design, is_proven = setup.chooser.best(target)
        if missed := beyond_reach(setup.chooser, target, design, is_proven):
            return missed
        value = _level(design, aim)
        return Outcome(design, value, value if is_proven else -math.inf, value)
    return _Search(setup, aim, on_totals, on_each).run()


def _level(design: Options, aim: Column) -> float:
    return float(design.columns([aim]).max())


class _Search:
    def __init__(
        self,
        setup: Setup,
        aim: Column,
        on_totals: Sequence[Constraint],
        on_each: Sequence[Constraint],
    ) -> None:
        self._setup, self._aim, self._on_each = setup, aim, on_each
        self._budget, *self._others = on_totals
        self._excesses: dict[float, float] = {}
        self._outcome = best_level(setup, aim, (), on_each)

    def run(self) -> Outcome:
        ideal = self._outcome
        if ideal.value == math.inf:
            return ideal
        self._outcome = ideal._replace(value=math.inf)
        if self._excess(math.inf) > 0:
            return self._outcome
        self._excesses[self._outcome.value] = self._excesses[math.inf]
        if isinstance(chooser := self._setup.chooser, Listed):
            self._bisect(chooser)
        elif self._excess(ideal.value) > 0:
            self._find_root(ideal.value)
        return self._outcome

    def _bisect(self, chooser: Listed) -> None:
        """Halve the listed levels. Where one is out of reach, the next one is a bound."""
        levels = np.unique(chooser.options.columns([self._aim]))
        while True:
            known = self._outcome
            levels = levels[levels >= known.estimate]
            if not (count := np.count_nonzero(levels < known.value)):
                return
            level, following = levels[count // 2 : count // 2 + 2].tolist()
            if self._excess(level) > 0:
                bound = following if self._outcome.bound == level else self._outcome.bound
                self._outcome = self._outcome._replace(bound=bound, estimate=following)

    def _find_root(self, unreached: float) -> None:
        def excess(level: float) -> float:
            if self._outcome.is_within(self._outcome.estimate, self._setup.tolerance / 100):
                raise _Settled
            return self._excess(level)

        with contextlib.suppress(_Settled):
            ends = unreached, self._outcome.value
            optimize.brentq(excess, *ends, xtol=1e-300, maxiter=_MOST_LEVELS, disp=False)
        known = self._outcome
        if not known.is_within(known.bound):  # the last misses may be too narrow to be proven
            self._excess(known.value - PRECISE / 2 * abs(known.value))

    def _excess(self, level: float) -> float:
        """By what share, up to 1, the budget is exceeded if each asset must reach a level."""
        if level in self._excesses:
            return self._excesses[level]
        name, sign = self._aim
        budget, on_each = self._budget, list(self._on_each)
        if level < math.inf:
            on_each.append(Constraint(name, name, sign, level))
        quiet = self._setup._replace(report=lambda _: None)
        found = least_total(quiet, (budget.metric, budget.sign), self._others, on_each)
        known = self._outcome
        if found.value <= budget.bound:
            if (value := _level(found.design, self._aim)) < known.value:
                known = known._replace(design=found.design, value=value)
        else:
            known = known._replace(estimate=max(known.estimate, level))
            if found.bound > budget.bound + _CLEAR_MISS * budget.scale:
                known = known._replace(bound=max(known.bound, level))
            if known.value == math.inf:
                known = known._replace(design=found.design)
        self._outcome = known
        self._setup.report(known)
        self._setup.chooser.check()
        self._excesses[level] = min((found.value - budget.bound) / budget.scale, 1.0)
        return self._excesses[level]
