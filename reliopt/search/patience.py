"""Tells a solver when it has stopped making progress."""

from collections.abc import Iterable

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.problem import Problem
from reliopt.core.ranking import Rank

_FRONT_TOLERANCE = 0.01  # of each objective's range
_MOST_COMPARED = 200


class Patience:
    """Lasts for a number of rounds after the last gain that is large enough to matter."""

    def __init__(self, problem: Problem, rounds: int, tolerance: float = 1e-7) -> None:
        """Small gains in a simulation are luck, so it is given less time and a higher bar."""
        sampled = problem.objective.replications > 0
        self._rounds = self._left = (rounds + 2) // 3 if sampled else rounds
        self._tolerance = 1e-3 if sampled else tolerance
        self._best: Rank | None = None
        self._front: Floats | None = None

    def lasts(self, ranks: Iterable[Rank]) -> bool:
        """Count a round that ended with designs of these ranks."""
        ranks = sorted(ranks)
        best = ranks[0]
        if best.violation == 0 and len(best.losses) > 1:
            gained = self._widen_front(np.array([r.losses for r in ranks if r.violation == 0]))
        else:
            gained = self._best is None or self._beats(best, self._best)
        if gained:
            self._best, self._left = best, self._rounds
        else:
            self._left -= 1
        return self._left > 0

    def _beats(self, new: Rank, old: Rank) -> bool:
        if new.violation or old.violation:
            return new.violation < old.violation * (1 - self._tolerance)
        return new.losses[0] < old.losses[0] - self._tolerance * abs(old.losses[0])

    def _widen_front(self, losses: Floats) -> bool:
        """Keep the points that none seen before comes close to, and say whether there were any."""
        losses = losses[:: 1 + len(losses) // _MOST_COMPARED]
        seen = losses[:0] if self._front is None else self._front
        fresh = losses[~_covered(losses + _FRONT_TOLERANCE * np.ptp(losses, axis=0), seen)]
        self._front = np.vstack([seen[~_covered(seen, fresh)], fresh])
        return len(fresh) > 0


def _covered(points: Floats, others: Floats) -> Flags:
    """For each point, whether one of the others is no worse in every objective."""
    no_worse = np.ones((len(points), len(others)), bool)
    for own, theirs in zip(points.T, others.T, strict=True):
        no_worse &= theirs <= own[:, None]
    covered: Flags = np.count_nonzero(no_worse, axis=1) > 0
    return covered
