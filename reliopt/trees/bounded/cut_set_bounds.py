"""Bounds on the probability that one of some cut sets holds."""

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

_LEAST_LOG = -50.0  # of a factor that is later divided out again


class CutSetBounds:
    """The bounds from one family of sets of literals.

    `logs` has the log of each literal's probability at the time that matters most. The lower bound
    takes the likeliest sets, as far as `most_pairs` of them have a member in common.
    """

    def __init__(self, family: Family, logs: Sequence[float], most_pairs: int) -> None:
        sets = sorted(family, key=lambda each: -sum(logs[member] for member in each))
        members = np.array([member for each in sets for member in each], np.int64)
        self.literals = np.unique(np.append(members, members ^ 1))
        columns = self.literals.searchsorted(members)
        is_used = np.isin(self.literals, members)
        is_mixed = is_used & is_used[np.arange(len(is_used)) ^ 1]
        first_logs = np.array([logs[each] for each in self.literals[::2].tolist()])
        is_likelier = (first_logs < np.log(0.5)).repeat(2) == self.literals & 1
        self._dropped = is_mixed & is_likelier
        """The likelier literal of each variable that has both signs."""
        starts = np.cumsum([0, *map(len, sets)])
        shape = len(sets), len(self.literals)
        self._sets = sparse.csr_array((np.ones(len(members)), columns, starts), shape)
        pairs = np.append(0, np.cumsum(_earlier_uses(columns >> 1)))[starts[1:]]
        self._leading = leading = self._sets[: pairs.searchsorted(most_pairs, "right")]
        opposite = sparse.csr_array(
            (leading.data, leading.indices ^ 1, leading.indptr), leading.shape, copy=True
        )
        later, self._earlier = sparse.tril((leading + opposite) @ leading.T, -1).nonzero()
        self._excludes = np.zeros(len(later), bool)
        """For each pair that overlaps, whether its sets cannot both hold."""
        if self._dropped.any():
            self._excludes = (leading[self._earlier] * opposite[later]).sum(axis=1) > 0
        self._rests = leading[self._earlier] > leading[later]
        """For each pair that overlaps, the members of the earlier set that the later one lacks."""
        places = later, np.arange(len(later))
        self._by_later = sparse.csr_array(
            (np.ones(len(later)), places), (leading.shape[0], len(later))
        )
        self.pairs = len(later)
        self.cells = (8 if self._dropped.any() else 4) * (len(sets) + len(later))
        """About how many numbers it takes to evaluate one time."""

    def upper(self, logs: Floats) -> Chance:
        """The min-cut upper bound (Esary and Proschan), from a row for each of the `literals`.

        No variable may have both signs.
        """
        return any_independent(from_log(self._sets @ logs))

    def lower(self, logs: Floats) -> Chance:
        """The better of two bounds that take the sets in turn.

        Given that no earlier set holds, a set is at least as likely as that it holds while the
        rests of those that overlap it do not; by Harris's inequality, those rests may be taken as
        independent. The other is Bonferroni's bound of the second order, with no negative term.
        Where a variable has both signs, each set counts by the chance that it is the first to hold.
        """
        own, rests = self._leading @ logs, self._rests_given_later(logs)
        chances = np.exp(own)
        overlaps = self._by_later @ (rests.holds - chances[self._earlier])
        given_own = np.cumsum(chances, axis=0) - chances + overlaps
        alone = (1 - given_own).clip(0)
        if self._dropped.any():
            return from_lower_bound((chances * np.maximum(alone, self._alone(logs))).sum(axis=0))
        in_turn = any_independent(from_log(own + self._by_later @ rests.negated.log))
        return higher(in_turn, from_lower_bound((chances * alone).sum(axis=0)))

    def _rests_given_later(self, logs: Floats) -> Chance:
        """For each pair that overlaps, the chance of its earlier set given its later one."""
        rests = self._rests @ logs
        rests[self._excludes] = -np.inf
        return from_log(rests)

    def _alone(self, logs: Floats) -> Floats:
        """For each set, a lower bound on the chance that no earlier one holds, given that it does.

        Without their dropped literals, the earlier sets are likelier, and suit Harris's inequality.
        """
        logs = np.where(self._dropped[:, None], 0.0, logs)
        absent = from_log(self._leading @ logs).negated.log.clip(_LEAST_LOG)
        rests = self._rests_given_later(logs).negated.log
        overlaps = self._by_later @ (rests - absent[self._earlier])
        return np.asarray(np.exp(np.cumsum(absent, axis=0) - absent + overlaps))


def _earlier_uses(values: Ints) -> Ints:
    """For each entry, how many before it have the same value."""
    order = np.argsort(values, kind="stable")
    counts = np.empty(len(values), np.int64)
    counts[order] = np.arange(len(values)) - values[order].searchsorted(values[order])
    return counts
