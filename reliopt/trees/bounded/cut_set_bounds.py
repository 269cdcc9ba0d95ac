"""Bounds on the probability that one of some cut sets holds, where no variable has both signs."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from reliopt._support.arrays import Floats, Ints
from reliopt.trees.bounded.chances import (
    Chance,
    any_independent,
    from_log,
    from_lower_bound,
    higher,
)
from reliopt.trees.bounded.listing import Family


class CutSetBounds:
    """The bounds from one family of sets of literals.

    `logs` has the log of each literal's probability at the time that matters most. The lower bound
    takes the likeliest sets, as far as `most_pairs` of them have a member in common.
    """

    def __init__(self, family: Family, logs: Sequence[float], most_pairs: int) -> None:
        sets = sorted(family, key=lambda each: -sum(logs[member] for member in each))
        members = np.array([member for each in sets for member in each], np.int64)
        self.literals, columns = np.unique(members, return_inverse=True)
        starts = np.cumsum([0, *map(len, sets)])
        shape = len(sets), len(self.literals)
        self._sets = sparse.csr_array((np.ones(len(members)), columns, starts), shape)
        pairs = np.append(0, np.cumsum(_earlier_uses(columns)))[starts[1:]]
        self._leading = leading = self._sets[: pairs.searchsorted(most_pairs, "right")]
        later, self._earlier = sparse.tril(leading @ leading.T, -1).nonzero()
        self._rests = leading[self._earlier] > leading[later]
        """For each pair that overlaps, the members of the earlier set that the later one lacks."""
        places = later, np.arange(len(later))
        self._by_later = sparse.csr_array(
            (np.ones(len(later)), places), (leading.shape[0], len(later))
        )
        self.pairs = len(later)
        self.cells = 4 * (len(sets) + len(later))
        """About how many numbers it takes to evaluate one time."""

    def upper(self, logs: Floats) -> Chance:
        """The min-cut upper bound (Esary and Proschan), from a row for each of the `literals`."""
        return any_independent(from_log(self._sets @ logs))

    def lower(self, logs: Floats) -> Chance:
        """The better of two bounds that take the sets in turn.

        Given that no earlier set holds, a set is at least as likely as that it holds while the
        rests of those that overlap it do not; by Harris's inequality, those rests may be taken as
        independent. The other is Bonferroni's bound of the second order, with no negative term.
        """
        own, rests = self._leading @ logs, from_log(self._rests @ logs)
        in_turn = any_independent(from_log(own + self._by_later @ rests.negated.log))
        chances = np.exp(own)
        overlaps = self._by_later @ (rests.holds - chances[self._earlier])
        given_own = np.cumsum(chances, axis=0) - chances + overlaps
        bonferroni = (chances * (1 - given_own).clip(0)).sum(axis=0)
        return higher(in_turn, from_lower_bound(bonferroni))


def _earlier_uses(values: Ints) -> Ints:
    """For each entry, how many before it have the same value."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - values[order].searchsorted(values[order])
    return counts
