"""The order that goals put designs in, and the cutoffs that follow from it."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.numbers import complement, total
from reliopt.core.goals import Goals
from reliopt.core.objective import EVERYTHING, Cutoff, Enough, Evaluation
from reliopt.core.rivals import MARGIN, Rivals
from reliopt.core.types import Interval

CAUTION = 2.0  # standard errors by which a search keeps a sampled metric inside its limits

FLAW_VIOLATION = 1.0  # of a design that meets the limits but is not valid for its kind
_ROUNDING = 1e-13  # of a computed probability that sits exactly on its limit
_LAST_BITS = 8e-16  # what a few sums and products of decimals are off by, as a share
_EQUALITY = 2**-30  # the share of a value by which a real metric may differ from an equal limit


class Rank(NamedTuple):
    """Lower is better: first by how far the limits are missed, then by the objectives."""

    violation: float
    losses: tuple[float, ...]


Bar = Rank | Rivals
"""What a design must beat to be of use to a solver."""


class Constraint(NamedTuple):
    """One side of a limit, as `sign * metric <= bound`."""

    limit: str
    metric: str
    sign: int
    bound: float

    @property
    def scale(self) -> float:
        """What a miss is measured against: the size of the limit, or 1 if the limit is 0."""
        return 1.0 if self.bound in (0, _EQUALITY) else abs(self.bound)

    def excess(self, evaluation: Evaluation, errors: float = 0.0) -> float:
        """How far beyond the bound the design may be, as a share of it; negative within it.

        A metric that is only sampled is taken to be `errors` standard errors worse than it seems.
        """
        worst = _worst(evaluation, self.metric, self.sign)
        if errors and self.metric not in evaluation.bounds:
            worst += errors * evaluation.standard_errors.get(self.metric, 0.0)
        return (worst - self.bound) / self.scale

    def least_excess(self, evaluation: Evaluation) -> float:
        """Like `excess`, for the better end of a metric's bounds."""
        return (-_worst(evaluation, self.metric, -self.sign) - self.bound) / self.scale

    def excess_of_interval(self, evaluation: Evaluation) -> float:
        """Like `excess`, for the worse end of a sampled metric's confidence interval."""
        if self.metric not in evaluation.standard_errors or self.metric in evaluation.bounds:
            return self.excess(evaluation)
        lower, upper = evaluation.confidence_interval(self.metric)
        return ((upper if self.sign > 0 else -lower) - self.bound) / self.scale

    def broken_by(self, evaluation: Evaluation) -> bool:
        """Whether the design is proven beyond the bound, or sampled well beyond it."""
        if self.metric in evaluation.bounds:
            return self.least_excess(evaluation) > 0
        return self.excess(evaluation, -2 * CAUTION) > 0


class Ranking:
    """Orders evaluations by the goals.

    A metric that is only bounded counts at its worse end. A design that ranks as feasible is
    therefore proven so, and one that was rejected early ranks below the bar that rejected it.
    A probability with a complement is judged by that, which tells 17 nines from 18.
    """

    def __init__(
        self, goals: Goals, complements: Mapping[str, str], continuous: bool = False
    ) -> None:
        """`continuous` says that some variable is real."""
        self.aims = [
            (complements[metric], -sign) if metric in complements else (metric, sign)
            for metric, sign in goals.signs.items()
        ]
        self.constraints: list[Constraint] = []
        self.tolerances: dict[str, float] = {}
        """How near a metric must come where min equals max, which a real number cannot hit."""
        for metric, limit in goals.limits.items():
            for sign, end in ((-1, limit.min), (1, limit.max)):
                if end is None:
                    continue
                constraint = _constraint(metric, sign, end, complements, continuous)
                if continuous and limit.min == limit.max:
                    probability = constraint.metric in {*complements, *complements.values()}
                    size = abs(constraint.bound) if probability else constraint.scale
                    self.tolerances[metric] = _EQUALITY * size
                    constraint = constraint._replace(bound=constraint.bound + _EQUALITY * size)
                self.constraints.append(constraint)

    def rank(self, evaluation: Evaluation) -> Rank:
        violation = 0.0
        for constraint in self.constraints:
            violation += max(0.0, constraint.excess(evaluation, CAUTION))
        if evaluation.admitted or not evaluation.bounds:
            losses = [sign * evaluation.metrics[metric] for metric, sign in self.aims]
        else:
            losses = [_worst(evaluation, metric, sign) for metric, sign in self.aims]
        return Rank(violation, tuple(losses))

    def bar(self, kept: Sequence[Rank]) -> Bar:
        """The bar for joining some designs: the worst of them, or else their last front."""
        worst = max(kept)
        if worst.violation or len(self.aims) == 1:
            return worst
        import moocore

        losses = np.array([rank.losses for rank in kept], float)
        fronts = moocore.pareto_rank(losses)
        return Rivals(self.aims, losses[fronts == fronts.max()])

    def cutoff(self, bar: Bar | None = None, admitting: bool = False) -> Cutoff:
        """A cutoff that rejects only designs that rank strictly below `bar`.

        With or without a bar, it ends the work on a design that is proven to meet its limits.
        """
        enough = Enough([metric for metric, _ in self.aims], self._surely_within)
        if bar is None:
            return Cutoff({}, enough=enough)
        if isinstance(bar, Rivals):
            return Cutoff(self._nearly_within, rivals=bar, enough=enough)
        if bar.violation:
            excess = bar.violation + MARGIN * (1 + bar.violation)
            return Cutoff(narrowed({}, self._ceilings(excess)), enough=enough)
        windows = self._nearly_within
        if len(self.aims) == 1:
            (metric, sign), loss = self.aims[0], bar.losses[0]
            windows = narrowed(windows, [(metric, sign, loss + MARGIN * abs(loss))])
        return Cutoff(windows, admitting, enough=enough)

    @functools.cached_property
    def _surely_within(self) -> dict[str, Interval]:
        """The limits, less a margin for rounding."""
        return narrowed({}, self._ceilings(-MARGIN))

    @functools.cached_property
    def _nearly_within(self) -> dict[str, Interval]:
        """The limits, with a margin for rounding."""
        return narrowed({}, self._ceilings(MARGIN))

    def _ceilings(self, excess: float) -> list[tuple[str, int, float]]:
        """The metric, sign and bound of each constraint, moved out by a share of its scale."""
        return [(c.metric, c.sign, c.bound + excess * c.scale) for c in self.constraints]

    def ceiling(self, metric: str) -> float:
        """The most that the limits allow of a metric."""
        bounds = (
            constraint.bound
            for constraint in self.constraints
            if (constraint.metric, constraint.sign) == (metric, 1)
        )
        return min(bounds, default=math.inf)

    def missed(self, evaluation: Evaluation) -> dict[str, bool]:
        """The limits that are not known to hold, and whether each is known to be broken."""
        return {
            constraint.limit: constraint.broken_by(evaluation)
            for constraint in self.constraints
            if constraint.excess(evaluation) > 0
        }


def narrowed(
    windows: dict[str, Interval], ceilings: Iterable[tuple[str, int, float]]
) -> dict[str, Interval]:
    """The windows, cut to meet each of the conditions `sign * metric <= bound`."""
    windows = windows.copy()
    for metric, sign, bound in ceilings:
        floor, ceiling = windows.get(metric, EVERYTHING)
        windows[metric] = (
            (floor, min(ceiling, bound)) if sign > 0 else (max(floor, -bound), ceiling)
        )
    return windows


def _constraint(
    metric: str, sign: int, end: float, complements: Mapping[str, str], continuous: bool
) -> Constraint:
    """A limit gives way by as much as rounding may have added to a metric that sits on it."""
    if metric not in {*complements, *complements.values()}:
        slack = 0.0 if continuous or abs(end) > 1e14 else _LAST_BITS * abs(end)
        return Constraint(metric, metric, sign, max(sign * end + slack, float(total([sign * end]))))
    judged = metric
    if metric in complements and end >= 0.5:
        judged, sign, end = complements[metric], -sign, complement(end)
    return Constraint(metric, judged, sign, sign * end + _ROUNDING * end)


def _worst(evaluation: Evaluation, metric: str, sign: int) -> float:
    lower, upper = evaluation.interval(metric)
    return upper if sign > 0 else -lower
