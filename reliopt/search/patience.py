"""Tells a solver when it has stopped making progress."""

from reliopt.core.goals import Rank


class Patience:
    """Lasts for a number of rounds after the last gain of more than `tolerance`, relatively."""

    def __init__(self, rounds: int, tolerance: float = 1e-7) -> None:
        self._rounds = self._left = rounds
        self._tolerance = tolerance
        self._best: Rank | None = None

    def lasts(self, best: Rank) -> bool:
        if self._best is None or self._gains(best, self._best):
            self._best, self._left = best, self._rounds
        self._left -= 1
        return self._left >= 0

    def _gains(self, new: Rank, old: Rank) -> bool:
        if old.violation > 0:
            return new.violation < old.violation * (1 - self._tolerance)
        return new.violation == 0 and any(
            now < before - self._tolerance * abs(before)
            for now, before in zip(new.losses, old.losses, strict=True)
        )
