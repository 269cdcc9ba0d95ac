"""Merges the parts' fronts by a label-setting sweep, with one stage for each part.

A label holds a loss for each objective and each limit of the whole, as a sum of scores.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import moocore
import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import evenly_spaced
from reliopt.combined.part import Part
from reliopt.combined.problem import CombinedProblem
from reliopt.combined.subproblems import limits_on_totals
from reliopt.combined.totals import Total
from reliopt.core.objective import Evaluation
from reliopt.core.ranking import CAUTION
from reliopt.core.rivals import MARGIN
from reliopt.search.archive import Scored

_MOST_PAIRS = 100_000  # at a time
_HUGE = 1e300
_ROUNDING = 1e-14  # of a sum, as a share of its largest terms


class _Column(NamedTuple):
    """An objective, or a limit with the most loss that it allows."""

    total: Total
    sign: int
    cap: float = math.inf

    def loss(self, part: Part, evaluation: Evaluation) -> float:
        """What a design of a part adds, taken as cautiously as the ranking of the whole would."""
        loss, terms = 0.0, part.own(self.total.signs)
        for metric, own in terms.items():
            worse = self.sign * own
            value = evaluation.interval(metric)[worse > 0]
            if self.cap < math.inf:
                value += worse * CAUTION * evaluation.standard_errors.get(metric, 0.0)
            loss += self.sign * self.total.score(f"{part.name}.{metric}", value)
        return loss


class _Labels(NamedTuple):
    """For each label, its losses, and the place in each part's front of the design it takes."""

    losses: Floats
    picks: Ints

    def taken(self, rows: np.ndarray) -> "_Labels":
        return _Labels(self.losses[rows], self.picks[rows])


class Merger(NamedTuple):
    designs: Floats
    """The best designs of the whole or, if none meets the limits, one that comes near."""
    is_complete: bool
    """Whether nothing was thinned."""


def merge(
    problem: CombinedProblem,
    fronts: Sequence[Sequence[Scored]],
    width: int,
    check: Callable[[], None],
) -> Merger:
    """Merge a front of each part, with at most `width` labels. `check` may end a long sweep."""
    columns = _columns(problem)
    is_complete = all(len(front) <= width for front in fronts)
    fronts = [evenly_spaced(front, width) for front in fronts]
    stages = [
        np.array([[column.loss(part, each.evaluation) for column in columns] for each in front])
        for part, front in zip(problem.parts, fronts, strict=True)
    ]
    stages = [each.clip(-_HUGE, _HUGE) for each in stages]
    caps = np.array([column.cap for column in columns])
    sizes = sum(np.abs(each).max(axis=0) for each in stages)
    margins = np.where(np.isfinite(caps), MARGIN * np.abs(caps), 0) + _ROUNDING * sizes
    labels = _Labels(np.zeros((1, len(columns))), np.zeros((1, 0), np.int64))
    for at, stage in enumerate(stages):
        if len(labels.losses) > width:
            order = np.argsort(labels.losses[:, 0], kind="stable")
            labels = labels.taken(np.array(evenly_spaced(order.tolist(), width)))
            is_complete = False
        least_to_come = sum(each.min(axis=0) for each in stages[at + 1 :])
        labels = _extended(labels, stage, caps + margins - least_to_come, check)
    aims = len(problem.ranking.aims)
    picks = _best(labels, aims, caps - margins) if len(labels.losses) else _nearest(stages, caps)
    genes = [np.array([each.design for each in front]) for front in fronts]
    designs = np.hstack([own[picks[:, at]] for at, own in enumerate(genes)])
    return Merger(designs, is_complete)


def _columns(problem: CombinedProblem) -> list[_Column]:
    """The objectives, and then the limits on totals."""
    objective = problem.objective
    columns = [_Column(objective.total(metric), sign) for metric, sign in problem.ranking.aims]
    for metric, window in limits_on_totals(problem.ranking).items():
        total = objective.total(metric)
        for sign, end in zip((-1, 1), total.scores_within(window), strict=True):
            if math.isfinite(end):
                columns.append(_Column(total, sign, sign * end))
    return columns


def _extended(labels: _Labels, stage: Floats, caps: Floats, check: Callable[[], None]) -> _Labels:
    """The undominated ways to extend some labels by a design of one more part, within the caps."""
    found = _Labels(labels.losses[:0], np.zeros((0, labels.picks.shape[1] + 1), np.int64))
    step = max(_MOST_PAIRS // len(stage), 1)
    for start in range(0, len(labels.losses), step):
        if start:
            check()
        losses = labels.losses[start : start + step, None] + stage
        old, new = np.nonzero((losses <= caps).all(axis=2))
        picks = np.column_stack([labels.picks[start + old], new])
        found = _Labels(
            np.vstack([found.losses, losses[old, new]]), np.vstack([found.picks, picks])
        )
        found = found.taken(_undominated(found.losses))
    return found


def _undominated(losses: Floats) -> Ints:
    """The rows that no other dominates, with one of each that tie."""
    if len(losses) < 2:
        return np.arange(len(losses))
    if losses.shape[1] == 1:
        return np.array([losses.argmin()])
    return np.flatnonzero(moocore.is_nondominated(losses))


def _best(labels: _Labels, aims: int, safe_caps: Floats) -> Ints:
    """The best of the labels that surely meet the limits, and all that only just may.

    They come in the order of the first objective.
    """
    is_safe = np.asarray((labels.losses <= safe_caps).all(axis=1))
    safe = labels.taken(is_safe)
    best = safe.taken(_undominated(safe.losses[:, :aims]))
    losses = np.concatenate([best.losses[:, 0], labels.losses[~is_safe, 0]])
    picks: Ints = np.vstack([best.picks, labels.picks[~is_safe]])[losses.argsort(kind="stable")]
    return picks


def _nearest(stages: Sequence[Floats], caps: Floats) -> Ints:
    """The design of each part that takes least of the limits, each as a share of its size."""
    weights = 1 / np.where(caps == 0, 1.0, np.abs(caps))
    return np.array([[(stage @ weights).argmin() for stage in stages]])
