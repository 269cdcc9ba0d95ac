"""One pass over the subsystems, which extends partial designs by one subsystem at a time.

A label is dropped if its bounds break a cap or cannot beat the designs known. In series, it is also
dropped if another does as well whatever follows.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.stops import Check
from reliopt.redundancy.options.profiles import ROUNDING, Incumbents
from reliopt.redundancy.solvers.over_time.any_structure import OnDiagram
from reliopt.redundancy.solvers.over_time.series import InSeries, Series
from reliopt.redundancy.solvers.relaxation import Priced
from reliopt.search.knapsack.labels import Labels, Sweep, suffix_sums
from reliopt.search.knapsack.pareto import are_matched, thin_evenly, unbeaten, undominated

_MOST_CELLS = 2_000_000


class TimeSweep(Sweep):
    """A sweep that offers the designs that it ends with to the incumbents.

    A label's totals are its usage. With a priced plane, they go on with its values on that plane
    and end with its reduced cost. Its bounds are columns that no completion goes below.
    """

    def __init__(
        self,
        incumbents: Incumbents,
        options: Sequence[Ints],
        series: Series | None,
        priced: Priced | None,
        width: int,
        check: Check,
    ) -> None:
        self.incumbents, self.priced = incumbents, priced
        self.profiles = profiles = incumbents.profiles
        self.aims, self.live = profiles.criteria.aims, profiles.criteria.live
        self.order = np.argsort([self._sort_key(each, series) for each in options], kind="stable")
        self.options = options = [options[at] for at in self.order]
        self.model = (
            InSeries(series, options) if series else OnDiagram(profiles, options, self.order)
        )
        self.used = slice(len(profiles.caps))
        self.planned = slice(len(profiles.caps), -1)
        values = profiles.usage
        caps = np.where(profiles.gains[1] > 0, math.inf, profiles.caps)
        if priced:
            room = self._room_on(priced)
            values = np.column_stack([values, priced.plane.values, priced.reduced_costs])
            caps = np.concatenate([caps, room, [math.inf]])
            self.gap = room[self.aims[0]] - priced.floor
            fullest = suffix_sums([priced.plane.values[each].max(axis=0) for each in options])
            self.unusable = np.where(priced.prices > 0, room, 0.0) - fullest
        super().__init__([values[each] for each in options], caps, width, check, thinning=True)
        self.most_extended = max(1, _MOST_CELLS // self.model.cells)
        self.most_held += self.most_extended
        self.work = 0
        """Roughly how many probabilities were worked out."""

    def offer_designs(self) -> None:
        """Run, and offer the designs that are left at the end."""
        labels = self.run(self.model.first())
        if labels.size:
            picks = self.choices(np.arange(labels.size)).T
            designs = np.column_stack([own[p] for own, p in zip(self.options, picks, strict=True)])
            self.incumbents.offer(designs[:, np.argsort(self.order)], labels.bounds)

    def _sort_key(self, options: Ints, series: Series | None) -> float:
        """In series, near ties come last, where they multiply the labels of few steps.

        Elsewhere, the subsystems whose choice can cost most come first.
        """
        if not self.priced:
            return 0.0
        costs = np.sort(self.priced.reduced_costs[options])
        if len(costs) < 2:
            return -math.inf
        return -float(costs[1] if series else costs.mean())

    def _room_on(self, priced: Priced) -> Floats:
        """The most that the values on the plane add up to, in a design that could be better."""
        caps = self.profiles.caps.copy()
        caps[self.aims] = np.minimum(caps, self.incumbents.least)[self.aims]
        return priced.plane.room(caps)

    def _batch(self, labels: Labels) -> int:
        return _MOST_CELLS // 8

    def _pairs(self, depth: int, labels: Labels) -> Iterator[tuple[Ints, Ints]]:
        """The pairs that are also within the gap, in batches whose states fit in memory."""
        stage = self.stages[depth]
        self.work += 8 * labels.size * len(stage)
        for parents, picks in super()._pairs(depth, labels):
            rows = np.arange(len(picks))
            if self.priced:
                rows = rows[self._excess(depth, labels.totals[parents] + stage[picks]) <= self.gap]
            for start in range(0, len(rows), self.most_extended):
                part = rows[start : start + self.most_extended]
                yield parents[part], picks[part]

    def _excess(self, depth: int, totals: Floats) -> Floats:
        """How far above the floor some labels must end: by reduced costs, and by unused room."""
        assert self.priced
        unused = (self.unusable[depth] - totals[:, self.planned]).clip(0)
        excess: Floats = totals[:, -1] + unused @ self.priced.prices
        return excess

    def _extended(self, depth: int, labels: Labels, parents: Ints, picks: Ints) -> Labels:
        """The new labels whose bounds are within the caps, and may beat the designs known."""
        profiles, aims = self.profiles, self.aims
        totals = labels.totals[parents] + self.stages[depth][picks]
        options = self.options[depth][picks]
        states: NDArray[Any] = self.model.extended(labels.states[parents], options)
        measures = self.model.least(depth, states)
        least = totals[:, self.used] + self.rests[depth, self.used]
        least += measures @ profiles.gains[: measures.shape[1]]
        slack = ROUNDING * np.abs(least) * ~profiles.criteria.whole
        is_last = depth + 1 == len(self.stages)
        within = ((least if is_last else least - slack) <= profiles.caps).all(axis=1)
        matched = are_matched((least + slack)[:, aims], self.incumbents.columns[:, aims])
        self.work += len(parents) * self.model.cells
        return Labels(parents, picks, totals, states, least).taken(within & ~matched)

    def _pruned(self, depth: int, labels: Labels) -> Labels:
        model = self.model

        def beats(one: Ints, other: Ints) -> Flags:
            assert isinstance(model, InSeries)
            measures = model.least_rise(depth, labels.states[one], labels.states[other])
            rises = labels.totals[other, self.used] - labels.totals[one, self.used]
            rises += measures @ self.profiles.gains[: measures.shape[1]]
            rises += ROUNDING / 100 * np.abs(labels.bounds[other]) * ~self.profiles.criteria.whole
            self.work += 4 * len(one) * model.cells
            return (rises[:, self.live] >= 0).all(axis=1)  # type: ignore[return-value]

        if depth + 1 == len(self.stages):
            return labels.taken(undominated(labels.bounds[:, self.live]))
        if isinstance(model, InSeries):
            labels = labels.taken(unbeaten(labels.bounds[:, self.live], beats))
        return self._thinned(depth, labels)

    def _least(self, depth: int, labels: Labels) -> Floats:
        least, aim = labels.bounds.copy(), self.aims[0]
        if self.priced:
            totals = self.priced.floor + self._excess(depth, labels.totals)
            least[:, aim] = np.maximum(least[:, aim], self.priced.plane.amount(aim, totals))
        return least

    def _beam(self, labels: Labels, least: Floats) -> Ints:
        """The labels that look best, spread over the columns, and then those of the best bounds."""
        kept, aim = undominated(labels.bounds[:, self.live]), self.aims[0]
        if len(kept) > self.width:
            places = least[kept][:, [each for each in self.live if each != aim]]
            kept = kept[thin_evenly(places, least[kept, aim], self.width)]
        if len(self.aims) > 1:
            return kept
        others = np.setdiff1d(np.arange(len(least)), kept)
        return np.append(kept, others[np.argsort(least[others, aim])][: self.width - len(kept)])
