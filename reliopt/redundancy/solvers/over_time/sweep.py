"""One pass over the subsystems, which extends partial designs by one subsystem at a time.

A label is dropped if its bounds break a cap or cannot beat the designs known. In series, it is also
dropped if another does as well whatever follows.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.redundancy.solvers.configurations import Check
from reliopt.redundancy.solvers.labels import Backpointers, rooms, suffix_sums, within_room
from reliopt.redundancy.solvers.over_time.any_structure import OnDiagram
from reliopt.redundancy.solvers.over_time.series import InSeries, Series
from reliopt.redundancy.solvers.pareto import are_matched, thin_evenly, unbeaten, undominated
from reliopt.redundancy.solvers.profiles import ROUNDING, Incumbents
from reliopt.redundancy.solvers.relaxation import Priced

_MOST_CELLS = 2_000_000


class _Labels(NamedTuple):
    parents: Ints
    options: Ints
    states: NDArray[Any]
    used: Floats
    planned: Floats
    """The sums of the values on the plane, and last that of the reduced costs."""
    least: Floats
    """Columns that no completion goes below."""

    def taken(self, rows: Ints | Flags) -> "_Labels":
        arrays: Iterable[NDArray[Any]] = self
        return _Labels(*(each[rows] for each in arrays))


class Sweep:
    """A pass that keeps at most `width` labels, and offers the designs that it ends with."""

    def __init__(
        self,
        incumbents: Incumbents,
        options: Sequence[Ints],
        series: Series | None,
        priced: Priced | None,
        width: int,
        check: Check,
    ) -> None:
        self.incumbents, self.priced, self.width, self.check = incumbents, priced, width, check
        self.profiles = profiles = incumbents.profiles
        self.aims, self.live = profiles.criteria.aims, profiles.criteria.live
        self.order = np.argsort([self._sort_key(each, series) for each in options], kind="stable")
        self.options = options = [options[at] for at in self.order]
        self.model = (
            InSeries(series, options) if series else OnDiagram(profiles, options, self.order)
        )
        usage = [profiles.usage[each] for each in options]
        self.rests = suffix_sums([each.min(axis=0) for each in usage])
        self.rooms = rooms(usage, np.where(profiles.gains[1] > 0, math.inf, profiles.caps))
        self.plan = np.zeros((len(profiles.usage), 0))
        if priced:
            self._set_plane(priced)
        self.dropped = np.full(len(profiles.caps), math.inf)
        """The least of each column that a label dropped for lack of room could have reached."""
        self.complete, self.work = True, 0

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

    def _set_plane(self, priced: Priced) -> None:
        caps = self.profiles.caps.copy()
        caps[self.aims] = np.minimum(caps, self.incumbents.least)[self.aims]
        room, values = priced.plane.room(caps), [priced.plane.values[e] for e in self.options]
        self.plan = np.column_stack([priced.plane.values, priced.reduced_costs])
        self.gap, self.planned_rooms = room[self.aims[0]] - priced.floor, rooms(values, room)
        fullest = suffix_sums([each.max(axis=0) for each in values])
        self.unusable = np.where(priced.prices > 0, room, 0.0) - fullest

    def run(self) -> None:
        none, origin = np.zeros(1, np.int64), np.zeros((1, len(self.dropped)))
        planned = np.zeros((1, self.plan.shape[1]))
        labels = _Labels(none, none, self.model.first(), origin, planned, origin)
        backpointers = Backpointers()
        for depth in range(len(self.options)):
            if not len((labels := self._next(depth, labels)).parents):
                return
            backpointers.extend(labels.parents, labels.options)
        designs = backpointers.choices(np.arange(len(labels.parents)))
        self.incumbents.offer(designs[:, np.argsort(self.order)], labels.least)

    def _next(self, depth: int, labels: _Labels) -> _Labels:
        options, found = self.options[depth], [labels.taken(np.zeros(0, np.int64))]
        found[0] = found[0]._replace(states=self.model.extended(found[0].states, options[:0]))
        step, batch = (max(1, _MOST_CELLS // each) for each in (8 * len(options), self.model.cells))
        for start in range(0, len(labels.parents), step):
            parents, picks = np.nonzero(self._fitting(depth, labels, slice(start, start + step)))
            for part in (slice(at, at + batch) for at in range(0, len(picks), batch)):
                found.append(
                    self._promising(depth, labels, parents[part] + start, options[picks[part]])
                )
                if sum(len(each.parents) for each in found) > 2 * self.width + batch:
                    found = [self._pruned(depth, found)]
                self.check()
        return self._pruned(depth, found)

    def _fitting(self, depth: int, labels: _Labels, rows: slice) -> Flags:
        """For some labels and each option, whether the sums alone leave it a chance."""
        options = self.options[depth]
        fits = within_room(labels.used[rows], self.profiles.usage[options], self.rooms[depth])
        if self.priced:
            planned, added = labels.planned[rows], self.plan[options]
            fits &= within_room(planned[:, :-1], added[:, :-1], self.planned_rooms[depth])
            fits &= self._excess(depth, planned[:, None] + added) <= self.gap
        self.work += 8 * fits.size
        return fits

    def _excess(self, depth: int, planned: Floats) -> Floats:
        """How far above the floor some labels must end: by reduced costs, and by unused room."""
        assert self.priced
        unused = (self.unusable[depth] - planned[..., :-1]).clip(0)
        excess: Floats = planned[..., -1] + unused @ self.priced.prices
        return excess

    def _promising(self, depth: int, labels: _Labels, parents: Ints, options: Ints) -> _Labels:
        """The new labels whose bounds are within the caps, and may beat the designs known."""
        profiles, aims = self.profiles, self.aims
        states: NDArray[Any] = self.model.extended(labels.states[parents], options)
        used, measures = (
            labels.used[parents] + profiles.usage[options],
            self.model.least(depth, states),
        )
        least = used + self.rests[depth] + measures @ profiles.gains[: measures.shape[1]]
        new = _Labels(
            parents, options, states, used, labels.planned[parents] + self.plan[options], least
        )
        slack = ROUNDING * np.abs(least) * ~profiles.criteria.whole
        is_last = depth + 1 == len(self.options)
        within = (least - slack * (not is_last) <= profiles.caps).all(axis=1)
        self.work += len(parents) * self.model.cells
        return new.taken(
            within & ~are_matched((least + slack)[:, aims], self.incumbents.columns[:, aims])
        )

    def _pruned(self, depth: int, parts: Sequence[_Labels]) -> _Labels:
        labels, model = _Labels(*map(np.concatenate, zip(*parts, strict=True))), self.model

        def beats(one: Ints, other: Ints) -> Flags:
            assert isinstance(model, InSeries)
            measures = model.least_rise(depth, labels.states[one], labels.states[other])
            rises = labels.used[other] - labels.used[one]
            rises += measures @ self.profiles.gains[: measures.shape[1]]
            rises += ROUNDING / 100 * np.abs(labels.least[other]) * ~self.profiles.criteria.whole
            self.work += 4 * len(one) * model.cells
            return (rises[:, self.live] >= 0).all(axis=1)  # type: ignore[return-value]

        if depth + 1 == len(self.options):
            return labels.taken(undominated(labels.least[:, self.live]))
        if isinstance(model, InSeries):
            labels = labels.taken(unbeaten(labels.least[:, self.live], beats))
        return labels if len(labels.parents) <= self.width else self._thinned(depth, labels)

    def _thinned(self, depth: int, labels: _Labels) -> _Labels:
        """The labels that look best, spread over the columns, and then those of the best bounds."""
        least, aim = labels.least.copy(), self.aims[0]
        kept = undominated(least[:, self.live])
        if self.priced:
            totals = self.priced.floor + self._excess(depth, labels.planned)
            least[:, aim] = np.maximum(least[:, aim], self.priced.plane.amount(aim, totals))
        if len(kept) > self.width:
            places = least[kept][:, [each for each in self.live if each != aim]]
            kept = kept[thin_evenly(places, least[kept, aim], self.width)]
        lost = np.setdiff1d(np.arange(len(least)), kept)
        if len(self.aims) == 1:
            spared, lost = np.split(lost[np.argsort(least[lost, aim])], [self.width - len(kept)])
            kept = np.append(kept, spared)
        self.complete = False
        self.dropped = np.minimum(self.dropped, least[lost].min(axis=0, initial=math.inf))
        return labels.taken(kept)
