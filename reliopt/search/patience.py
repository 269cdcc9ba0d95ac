"""Tells a solver when it has stopped making progress."""

from collections.abc import Iterable

import numpy as np

from reliopt.core.ranking import Rank

_FRONT_TOLERANCE = 0.01  # of each objective's range
_MOST_COMPARED = 200


class Patience:
    """Lasts for a number of rounds after the last gain of more than `tolerance`, relatively."""

    def __init__(self, rounds: int, tolerance: float = 1e-7) -> None:
        self._rounds = self._left = rounds
        self._tolerance = tolerance
        self._seen: list[Rank] = []

    def lasts(self, ranks: Iterable[Rank]) -> bool:
        """Count a round that ended with designs of these ranks."""
        ranks = sorted(ranks)
        front = ranks[0].violation == 0 and len(ranks[0].losses) > 1
        best = [rank for rank in ranks if rank.violation == 0] if front else ranks[:1]
        if not self._seen or self._gains(best):
            keep = front and self._seen and self._seen[0].violation == 0
            self._seen = [*self._seen, *best] if keep else best
            self._left = self._rounds
        else:
            self._left -= 1
        return self._left > 0

    def _gains(self, best: list[Rank]) -> bool:
        new, old = best[0], self._seen[0]
        if new.violation or old.violation:
            return new.violation < old.violation * (1 - self._tolerance)
        if len(new.losses) == 1:
            return new.losses[0] < old.losses[0] - self._tolerance * abs(old.losses[0])
        seen = np.array([rank.losses for rank in self._seen])
        fresh = np.array([rank.losses for rank in best[:: 1 + len(best) // _MOST_COMPARED]])
        margin = _FRONT_TOLERANCE * np.ptp(fresh, axis=0)
        return not all((seen <= losses + margin).all(axis=1).any() for losses in fresh)
