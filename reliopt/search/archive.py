"""The best of all that a search has evaluated."""

import bisect
import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.objective import Evaluation
from reliopt.core.problem import Problem
from reliopt.core.ranking import FLAW_VIOLATION, Rank

SHORTLIST = 6

_FEWEST_UNSORTED = 1000
_ROUNDING = 4e-15  # the share by which two routes to one value may differ


class Scored(NamedTuple):
    design: Floats
    evaluation: Evaluation
    rank: Rank


def rank_of(problem: Problem, design: Floats, evaluation: Evaluation) -> Rank:
    """The rank of a design. One that is not valid for its kind ranks as one that misses a limit."""
    rank = problem.ranking.rank(evaluation)
    if size := problem.flaw_size(design):
        return Rank(rank.violation + size, rank.losses)
    if rank.violation == 0 and not evaluation.rejected and problem.flaw(design):
        return Rank(FLAW_VIOLATION, rank.losses)
    return rank


class Archive:
    """Of designs that tie, the one that came first is kept."""

    def __init__(self) -> None:
        self.leaders: list[Scored] = []
        """The few best distinct designs, best first."""
        self._records: list[Scored] = []
        self._front: list[Scored] = []
        self._sorted = 0

    def add(self, scored: Scored) -> None:
        """Add one design, whose array must not be changed afterwards."""
        if scored.evaluation.rejected:
            return
        if len(self.leaders) < SHORTLIST or scored.rank < self.leaders[-1].rank:
            self._add_leader(_detached(scored))
        if scored.rank.violation == 0 and len(scored.rank.losses) > 1:
            self._front.append(scored)
            if len(self._front) > 2 * self._sorted + _FEWEST_UNSORTED:
                self.front()

    def extend(self, designs: list[Scored]) -> None:
        """Add many at once. They are not copied, and none may have been rejected."""
        for scored in heapq.nsmallest(SHORTLIST, designs, key=lambda each: each.rank):
            self._add_leader(scored)
        self._front += (e for e in designs if e.rank.violation == 0 and len(e.rank.losses) > 1)

    def _add_leader(self, scored: Scored) -> None:
        if any(np.array_equal(scored.design, each.design) for each in self.leaders):
            return
        bisect.insort(self.leaders, scored, key=lambda each: each.rank)
        del self.leaders[SHORTLIST:]
        if self.leaders[0] is scored and scored.rank.violation == 0:
            self._records.append(scored)

    def front(self) -> list[Scored]:
        """The feasible designs that no other beats; empty with a single objective."""
        if len(self._front) > self._sorted:
            self._front = list(map(_detached, undominated(self._front)))
            self._sorted = len(self._front)
        return list(self._front)

    def best(self) -> list[Scored]:
        """The front, or else the one best design."""
        return self.front() or self.leaders[:1]

    def finalists(self, more: Sequence[Scored]) -> list[Scored]:
        """Designs to look at again when ranks were noisy, with some `more`.

        The leaders tend to be alike and to sit on a limit, so earlier record holders come too.
        """
        earlier = [self._records[len(self._records) * at // 4] for at in range(4) if self._records]
        finalists = [*self.leaders, *earlier, *more]
        return list({each.design.tobytes(): each for each in finalists}.values())


def _detached(scored: Scored) -> Scored:
    """A design that is a row of a batch would keep the whole batch in memory."""
    if scored.design.base is None:
        return scored
    return Scored(scored.design.copy(), scored.evaluation, scored.rank)


def undominated(designs: list[Scored]) -> list[Scored]:
    """The designs that no other dominates, in order of their losses."""
    import moocore

    losses = np.array([each.rank.losses for each in designs], float)
    levels = np.column_stack([_levels(each) for each in losses.T])
    order = np.lexsort(levels.T[::-1])
    order = order[np.append(True, (np.diff(levels[order], axis=0) != 0).any(axis=1))]
    return [designs[at] for at in order[moocore.is_nondominated(levels[order])].tolist()]


def _levels(losses: Floats) -> Floats:
    """The place of each loss in rising order. Losses that differ only by rounding share one."""
    values, places = np.unique(losses, return_inverse=True)
    rises = ~np.isclose(values[1:], values[:-1], rtol=_ROUNDING, atol=0)
    levels: Floats = np.append(0.0, np.cumsum(rises))[places]
    return levels
