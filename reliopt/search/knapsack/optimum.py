"""The best design of a multiple-choice knapsack, with a proof.

Prices for the limits give a bound, and give each option a reduced cost: how much dearer it
is at those prices than the best of its stage. A design misses the bound by its reduced costs
plus the price of what it leaves unused. So a dynamic programme that keeps only the labels within
some gap finds every design within that gap, and the gap is widened until it holds one. The
programme runs on each half of the stages, and a k-d tree pairs the halves that leave little
unused.

This is a proof at any prices, so no tolerance of the linear solver enters it. Where the labels grow
too many, HiGHS takes over the options that are left.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from reliopt._support.arrays import Floats, Ints
from reliopt.core.stops import Check
from reliopt.search.knapsack import highs
from reliopt.search.knapsack.labels import Backpointers, Progress, rooms, suffix_sums
from reliopt.search.knapsack.pareto import best_first, undominated

_BEAM, _BEAM_CHOICES = 300, 16
_FEW_LABELS = 300
_LITTLE_WORK = 5000
_QUERIES = 5000
_MOST_LABELS = 3_000_000  # at one stage
_MOST_STORED = 30_000_000  # labels, over all stages
_ROUNDING = 1e-13


class _Overflow(Exception):
    """There are more labels than there is room for."""


class _Labels(NamedTuple):
    """The labels after some stages: their columns, their reduced costs and their choices."""

    values: Floats
    reduced_cost: Floats
    backpointers: Backpointers


def best_design(
    stages: Sequence[Floats],
    caps: Floats,
    aim: int,
    check: Check,
    seconds_left: highs.Timer | None = None,
    is_whole: bool = False,
) -> Iterator[Progress]:
    """Search ever wider gaps, and give each better design and bound as it is found.

    Without `seconds_left`, HiGHS does not take over. `is_whole` says that column `aim`, which is
    minimised, holds whole numbers.
    """
    relaxed = highs.relax(stages, caps, aim)
    if relaxed is None:
        yield Progress(proven=True)
        return
    search = _Search(stages, caps, aim, relaxed, check)
    yield Progress(search.beam(), bound=search.floor - search.margin)
    widest = sum(reduced_costs.max() for reduced_costs in search.reduced_costs) + search.most_unused
    cleared, overflowing = 0.0, math.inf
    gap = search.gap / 16 if search.gap < math.inf else widest * 1e-6
    while overflowing > 1.2 * cleared and overflowing > search.margin:
        try:
            found = search.within(gap)
        except _Overflow:
            overflowing, gap = gap, max(gap / 8, math.sqrt(cleared * gap))
            continue
        cleared, proven = gap, gap >= min(search.gap, widest)
        yield Progress(found, proven, search.floor + min(gap, search.gap) - search.margin)
        if proven:
            return
        growth = 2.5 if search.work < _LITTLE_WORK else 1.3
        gap = min(
            gap * growth + search.margin, search.gap, math.sqrt(gap * overflowing) or math.inf
        )
    if is_whole and search.gap - 1 + search.margin < cleared:
        yield Progress(proven=True)
        return
    if not seconds_left:
        return
    shortlists = [
        np.flatnonzero(each <= search.gap + search.margin) for each in search.reduced_costs
    ]
    yield from highs.branch_and_bound(
        stages, shortlists, caps, search.aim, search.best, check, seconds_left
    )


class _Search:
    """The dynamic programme at the prices of one relaxation, whose bound is `floor`."""

    def __init__(
        self,
        stages: Sequence[Floats],
        caps: Floats,
        aim: int,
        relaxed: highs.Relaxation,
        check: Check,
    ) -> None:
        self.stages, self.caps, self.check = stages, caps, check
        self.aim, self.prices, self.plan = aim, relaxed.prices, relaxed.plan
        self.priced_caps = np.where(self.prices > 0, self.caps, 0.0)
        priced = [stage[:, self.aim] + stage @ self.prices for stage in stages]
        self.reduced_costs = [each - each.min() for each in priced]
        self.floor = math.fsum([*(each.min() for each in priced), *-self.prices * self.priced_caps])
        self.margin: float = (
            _ROUNDING * (abs(self.floor) + float(self.prices @ np.abs(self.priced_caps))) + 1e-300
        )
        self.most_unused = self.prices @ (self.priced_caps - sum(s.min(axis=0) for s in stages))
        self.best, self.work = math.inf, 0

    @property
    def gap(self) -> float:
        """How far the best design found is above the bound."""
        return max(self.best - self.floor, 0.0)

    def beam(self) -> Ints | None:
        """A good design, from the few labels that stay nearest to the relaxed optimum."""
        shortlists = [np.argsort(each)[:_BEAM_CHOICES] for each in self.reduced_costs]
        order = self._rigid_first(shortlists)
        found = self._sweep(shortlists, order, [], math.inf)
        if not len(found.values):
            return None
        winner = best_first(found.values, [self.aim])
        self.best = min(self.best, float(found.values[winner[0], self.aim]))
        return found.backpointers.choices(winner)[:, np.argsort(order)]

    def within(self, gap: float) -> Ints | None:
        """The best design within the gap, or perhaps one beyond it, unless a better is known."""
        gap, self.work = gap + self.margin, 0
        shortlists = [
            np.argsort(each)[: np.count_nonzero(each <= gap)] for each in self.reduced_costs
        ]
        order = self._rigid_first(shortlists)
        one, other = order[::2], order[1::2]
        first = self._sweep(shortlists, one, other, gap)
        second = self._sweep(shortlists, other, one, gap)
        left, right = np.hstack(
            [self._matches(first, second, gap), self._matches(second, first, gap)[::-1]]
        )
        values = first.values[left] + second.values[right]
        fits = np.flatnonzero(
            (values <= self.caps).all(axis=1) & (values[:, self.aim] <= self.best)
        )
        if not len(fits):
            return None
        winner = fits[best_first(values[fits], [self.aim])]
        self.best = float(values[winner[0], self.aim])
        choices = np.hstack(
            [first.backpointers.choices(left[winner]), second.backpointers.choices(right[winner])]
        )
        return choices[:, np.argsort(one + other)]

    def _rigid_first(self, shortlists: Sequence[Ints]) -> list[int]:
        """Order the stages so that those with near ties come last.

        There they multiply the labels of few steps, and can use up slack.
        """
        runners_up = [
            each[shortlist[1:2]]
            for each, shortlist in zip(self.reduced_costs, shortlists, strict=True)
        ]
        return sorted(range(len(shortlists)), key=lambda at: -runners_up[at].min(initial=math.inf))

    def _sweep(
        self, shortlists: Sequence[Ints], own: list[int], later: list[int], gap: float
    ) -> _Labels:
        """The labels of some stages that later ones could complete. Without a gap, it is a beam."""
        stages = [self.stages[at][shortlists[at]] for at in own + later]
        fullest = self.priced_caps - suffix_sums([stage.max(axis=0) for stage in stages])
        planned = np.cumsum(self.plan[own], axis=0)
        labels, reduced_cost = np.zeros((1, len(self.caps))), np.zeros(1)
        backpointers, prune_above = Backpointers(), _FEW_LABELS
        for step, (at, room) in enumerate(zip(own, rooms(stages, self.caps), strict=False)):
            reduced_costs = self.reduced_costs[at][shortlists[at]]
            counts = np.searchsorted(reduced_costs, gap - reduced_cost, side="right")
            parents = self._repeated(counts)
            picks = np.arange(len(parents)) - (counts.cumsum() - counts)[parents]
            labels = labels[parents] + stages[step][picks]
            reduced_cost = reduced_cost[parents] + reduced_costs[picks]
            unused = (fullest[step] - labels).clip(0) @ self.prices
            kept = np.flatnonzero((labels <= room).all(axis=1) & (reduced_cost + unused <= gap))
            if gap == math.inf and len(kept) > _BEAM:
                stray = np.abs(labels[kept] - planned[step]) @ self.prices
                kept = kept[np.argpartition(reduced_cost[kept] + stray / 2, _BEAM)[:_BEAM]]
            elif len(kept) > prune_above:
                before, kept = len(kept), kept[undominated(labels[kept])]
                prune_above = len(kept) * (2 if len(kept) < 0.6 * before else 30)
            labels, reduced_cost = labels[kept], reduced_cost[kept]
            backpointers.extend(parents[kept], shortlists[at][picks[kept]])
            self.check()
        return _Labels(labels, reduced_cost, backpointers)

    def _matches(self, first: _Labels, second: _Labels, gap: float) -> Ints:
        """The pairs within the gap whose first half has the lesser reduced cost, and some more.

        They lie in a box: no reduced cost, and nothing unused, takes more than the gap has left.
        """
        priced, pairs = self.prices > 0, [np.zeros((2, 0), np.int64)]
        points = np.column_stack([second.reduced_cost, (second.values * self.prices)[:, priced]])
        tree = KDTree(points, balanced_tree=False)
        lesser = np.flatnonzero(first.reduced_cost <= gap / 2)
        for own in np.split(lesser, range(_QUERIES, len(lesser), _QUERIES)):
            reduced_cost = first.reduced_cost[own, None]
            half = gap / 2 - reduced_cost
            room = ((self.priced_caps - first.values[own]) * self.prices)[:, priced]
            centres, radii = np.hstack([reduced_cost + half, room - half]), half[:, 0] + self.margin
            counts = tree.query_ball_point(centres, radii, math.inf, return_length=True)
            if len(places := self._repeated(counts)):
                found = tree.query_ball_point(centres[counts > 0], radii[counts > 0], math.inf)
                pair = np.array([own[places], np.concatenate(found)])
                fits = (first.values[pair[0]] + second.values[pair[1]] <= self.caps).all(axis=1)
                pairs.append(pair[:, fits])
            self.check()
        return np.hstack(pairs)

    def _repeated(self, counts: Ints) -> Ints:
        """Each place as often as its count says, if there is room for so many labels."""
        self.work += int(counts.sum())
        if counts.sum() > _MOST_LABELS or self.work > _MOST_STORED:
            raise _Overflow
        return np.repeat(np.arange(len(counts)), counts)
