"""Decremental state-space relaxation of the ties with two ends.

All start loose. Where the best labels think too well of a placement, its ties are tracked from
then on, for as long as the states stay few enough.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.feeder.indices import Indices
from reliopt.feeder.solvers.islands import BOTH_ENDS, TieEnds
from reliopt.feeder.solvers.labels import Labelling, Labels, Rule, TooMany
from reliopt.feeder.sums import Sums

_ROUNDING = 1e-12
_MOST_PAIRS, _MOST_PAIRS_PER_NODE = 10_000, 10  # of states that one pass may join


class Placements(NamedTuple):
    designs: Floats
    values: Floats
    """Their sums as the labels have them, which are no more than the true ones."""
    lost: float
    """The most that the rule's tolerance may have lost."""
    is_exact: bool
    """Whether the sums that matter are the true ones."""


class Tracking:
    def __init__(self, indices: Indices, sums: Sums, check: Callable[[], None]) -> None:
        self._indices = indices
        self._names = sums.names
        self._check = check
        self._labelling = Labelling(indices.feeders, sums)
        self.ends = TieEnds(indices.feeders, ())
        self._tie_places = [tie.place for tie in indices.feeders.ties if tie.place >= 0]
        self._has_room = True
        self._most_pairs = _MOST_PAIRS + _MOST_PAIRS_PER_NODE * len(indices.feeders.names)

    def values_of(self, designs: Floats) -> Floats:
        """The true sums of some placements."""
        found = self._indices.of(designs)
        return np.column_stack([found[name] for name in self._names])

    def solve(self, rule: Rule, weights: Floats | None, tightens: bool) -> Placements:
        """The placements that a rule keeps. With `weights`, only the least weighted one matters.

        If it `tightens`, it tracks further ties until those that matter are exact, if it can.
        """
        ends, has_room = self.ends, self._has_room
        labels, lost = self._labelling.solve(rule, ends, self._check)
        suspects = self._suspects(labels, ends, weights)
        added = suspects if tightens and has_room else []
        while added:
            tighter = TieEnds(self._indices.feeders, [*ends.tracked, *added])
            try:
                labels, lost = self._labelling.solve(rule, tighter, self._check, self._most_pairs)
            except TooMany:
                added = added[: len(added) // 2]
                has_room = False
            else:
                ends = tighter
                suspects = self._suspects(labels, ends, weights)
                added = suspects if has_room else []
        if np.isinf(rule.caps).all():  # caps drop states, which other rules would have to keep
            self.ends, self._has_room = ends, has_room
        values = labels.values[:, : len(self._names)]
        return Placements(self._designs(labels), values, lost, not suspects)

    def _designs(self, labels: Labels) -> Floats:
        """The placements of some labels. A tie is built if either of its ends is bought."""
        designs = labels.designs.astype(float)
        designs[:, self._tie_places] = designs[:, self._tie_places] > 0
        return designs

    def _suspects(self, labels: Labels, ends: TieEnds, weights: Floats | None) -> list[int]:
        """The loose ties to which it may be due that a label which matters is too good."""
        if not (ends.loose and len(labels.values)):
            return []
        values = labels.values[:, : len(self._names)]
        rows = np.arange(len(values))
        if weights is not None:
            rows = np.array([(values @ weights).argmin()])
        true = self.values_of(self._designs(labels)[rows])
        bought = labels.designs[rows[(true > values[rows] * (1 + _ROUNDING)).any(axis=1)]]
        if not len(bought):
            return []
        there, half_bought = [], []
        for number in ends.loose:
            place = self._indices.feeders.ties[number].place
            if place < 0 or bought[:, place].any():
                there.append(number)
            if place >= 0 and (bought[:, place] % BOTH_ENDS).any():
                half_bought.append(number)
        return half_bought or there or ends.loose
