"""Tells a solver when it has stopped making progress."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.problem import Problem
from reliopt.core.ranking import Rank

_FRONT_TOLERANCE = 0.01  # of each objective's range
_MOST_COMPARED = 200


@dataclass
class Patience:
    """Lasts for a number of rounds after the last gain that is large enough to matter."""

    rounds: int
    rounds_left: int
    tolerance: float
    best: Rank | None = None
    front: Floats | None = None

    @classmethod
    def of(cls, problem: Problem, rounds: int, tolerance: float = 1e-7) -> Self:
        """Small gains in a simulation are luck, so it is given less time and a higher bar."""
        if problem.objective.replications:
            rounds, tolerance = (rounds + 2) // 3, 1e-3
        return cls(rounds, rounds, tolerance)

    def lasts(self, ranks: Iterable[Rank]) -> bool:
        """Count a round that ended with designs of these ranks."""
        ranks = sorted(ranks)
        best = ranks[0]
        if best.violation == 0 and len(best.losses) > 1:
            gained = self._widen_front(np.array([r.losses for r in ranks if r.violation == 0]))
        else:
            gained = self.best is None or self._beats(best, self.best)
        if gained:
            self.best, self.rounds_left = best, self.rounds
        else:
            self.rounds_left -= 1
        return self.rounds_left > 0

    def give_up(self) -> None:
        """Last no longer, whatever the next round brings."""
        self.rounds = self.rounds_left = 0

    def _beats(self, new: Rank, old: Rank) -> bool:
        if new.violation or old.violation:
            return new.violation < old.violation * (1 - self.tolerance)
        return new.losses[0] < old.losses[0] - self.tolerance * abs(old.losses[0])

    def _widen_front(self, losses: Floats) -> bool:
        """Keep the points that none seen before comes close to, and say whether there were any."""
        losses = losses[:: 1 + len(losses) // _MOST_COMPARED]
        seen = losses[:0] if self.front is None else self.front
        fresh = losses[~_covered(losses + _FRONT_TOLERANCE * np.ptp(losses, axis=0), seen)]
        self.front = np.vstack([seen[~_covered(seen, fresh)], fresh])
        return len(fresh) > 0


def _covered(points: Floats, others: Floats) -> Flags:
    """For each point, whether one of the others is no worse in every objective."""
    no_worse = np.ones((len(points), len(others)), bool)
    for own, theirs in zip(points.T, others.T, strict=True):
        no_worse &= theirs <= own[:, None]
    covered: Flags = np.count_nonzero(no_worse, axis=1) > 0
    return covered
