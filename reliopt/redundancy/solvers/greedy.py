"""The textbook answer, which a search holds before it lists any mix: greedy marginal analysis.

Each subsystem starts at its cheapest configuration of like units. The step that removes most loss
for what it spends is taken next, and the best design on that path is the answer.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Ints
from reliopt._support.garbage import gc_paused
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.options.configurations import (
    designs_of,
    has_many_mixes,
    unmixed_configurations,
)
from reliopt.redundancy.problem import RedundancyProblem
from reliopt.search.run import Run

_FEW_SUBSYSTEMS = 30  # whose mixes, if they are few too, are listed in a moment
_GRACE = 1.0  # seconds beyond the time limit, as a run without this answer is of little use
_LISTING_SHARE = 0.7  # of the time; the rest is to evaluate and explain the design
_TRIAL_SECONDS = 0.25  # after which the pace so far is taken to hold for all subsystems
_SAMPLES = 16  # of the path, where sums over the subsystems do not tell its best design
_MOST_CELLS = 20_000_000


def hold_plain_designs(run: Run, criteria: Criteria) -> None:
    """Give the run the greedy design, and the leanest even if it is stopped meanwhile."""
    try:
        _hold_greedy_design(run, criteria)
    finally:  # it comes last, as its configurations have mostly been evaluated by then
        run.add(cast(RedundancyProblem, run.problem).leanest())


@gc_paused()
def _hold_greedy_design(run: Run, criteria: Criteria) -> None:
    """Nothing is done if the plant is small, or if this would end well after the time limit."""
    problem = cast(RedundancyProblem, run.problem)
    plant, lists = problem.plant, []
    count = len(plant.subsystems)
    if criteria.apart or (count < _FEW_SUBSYSTEMS and not has_many_mixes(plant)):
        return
    start = clock.now()
    allowed = _LISTING_SHARE * (run.seconds_left + _GRACE)
    for at in range(count):
        if run.seconds_left > _GRACE:
            run.check()
        lists.append(unmixed_configurations(problem.period, criteria, at))
        if at == 0:  # which also pays for what is loaded only once
            start = clock.now()
        spent = clock.now() - start
        is_too_slow = spent > _TRIAL_SECONDS and spent * count > allowed * at
        if is_too_slow or not len(lists[-1].values):
            return
    if len(lists) * max(len(each.values) for each in lists) > _MOST_CELLS:
        return
    path = _Path([each.values for each in lists], criteria)
    lengths = {path.best_length()}
    if not problem.system.in_series or len(criteria.aims) > 1:
        lengths |= {*np.linspace(0, len(path.owners), _SAMPLES).astype(int).tolist()}
    picks = np.array([path.picks_after(length) for length in sorted(lengths)])
    run.add_all(designs_of(plant, lists, picks.T))


class _Path:
    """The steps along each subsystem's lower convex hull of loss and spending, steepest first."""

    def __init__(self, tables: Sequence[Floats], criteria: Criteria) -> None:
        self._criteria = criteria
        values = np.empty((len(tables), max(map(len, tables)), len(criteria.caps)))
        for own, table in zip(values, tables, strict=True):
            own[:], own[: len(table)] = table[0], table  # so short ones repeat their first row
        losses, spent = values[..., LOSS], values @ _weights(values, criteria)
        rows = np.arange(len(tables))
        self._first = np.lexsort([losses, spent])[:, 0]
        picks, steepest = self._first, np.full(len(rows), np.inf)
        steps = [(rows[:0], picks[:0], steepest[:0], values[:0, 0])]
        while True:
            gains = losses[rows, picks, None] - losses
            with np.errstate(all="ignore"):
                slopes = gains / (spent - spent[rows, picks, None]).clip(0)
            slopes[gains <= 0] = -1.0
            moving = np.flatnonzero(slopes.max(axis=1) >= 0)
            if not len(moving):
                break
            steepest = np.minimum(steepest, slopes.max(axis=1))  # which keeps a hull in order
            ahead = picks.copy()
            ahead[moving] = slopes[moving].argmax(axis=1)
            changes = values[moving, ahead[moving]] - values[moving, picks[moving]]
            steps.append((moving, ahead[moving], steepest[moving], changes))
            picks = ahead
        owners, targets, slopes, changes = map(np.concatenate, zip(*steps, strict=True))
        order = np.argsort(-slopes, kind="stable")
        self.owners, self._targets = owners[order], targets[order]
        start = values[rows, self._first].sum(axis=0)
        self._totals = np.vstack([start, changes[order]]).cumsum(axis=0)

    def best_length(self) -> int:
        """The number of steps after which the subsystems, taken in series, are best."""
        criteria = self._criteria
        totals = self._totals + np.outer(-np.expm1(-self._totals[:, LOSS]), criteria.couplings)
        limited = np.isfinite(criteria.caps)
        caps = criteria.caps[limited]
        excess = (totals[:, limited] - caps).clip(0) / np.abs(caps).clip(1e-100)
        return int(np.lexsort([totals[:, criteria.aims[0]], excess.sum(axis=1)])[0])

    def picks_after(self, length: int) -> Ints:
        """The configuration of each subsystem after some steps."""
        last = np.full(len(self._first), -1)
        np.maximum.at(last, self.owners[:length], np.arange(length))
        picks: Ints = self._first.copy()
        picks[last >= 0] = self._targets[last[last >= 0]]
        return picks


def _weights(values: Floats, criteria: Criteria) -> Floats:
    """What a unit of each column counts as spending: its share of the cap, or of the range."""
    ranges = np.ptp(values, axis=1).sum(axis=0)
    scales = np.where(np.isfinite(criteria.caps), np.abs(criteria.caps), ranges)
    weights = np.zeros(len(scales))
    spent = [column for column in criteria.live if column != LOSS and scales[column] > 0]
    weights[spent] = 1 / scales[spent]
    return weights
