"""Lists the configurations of a subsystem that no other beats.

Mixes are built up one component at a time. A partial mix is dropped if another has no more units,
takes no more of any resource, and is as likely to have any number of units working.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.core.stops import Check
from reliopt.models.structure.logic import HARMS, HELPS
from reliopt.redundancy.criteria import LOSS, Criteria, loss_of, sortable_risk
from reliopt.redundancy.periods import LongRun, Period
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.scope import FREQUENCY
from reliopt.redundancy.subsystem import ACTIVE, COLD, Allocation, Subsystem, joined
from reliopt.search.knapsack.pareto import thin_evenly, unbeaten, undominated

_FEW_COMPONENTS = 8
_FEW_MIXES = 500
_MANY_MIXES = 3000
_MOST_MIXES = {ACTIVE: 40_000, COLD: 12_000}
_MOST_CELLS = 4_000_000
_MOST_COMPARED_COLUMNS = 30
_SLOW_BATCH = 24  # configurations that are each solved on their own
_WAYS = {0: [0], HARMS: [1], HELPS: [-1], HARMS | HELPS: [1, -1]}


class Configurations(NamedTuple):
    """The configurations of one subsystem that no other beats, and whether that is all of them."""

    allocation: Allocation
    values: Floats
    """A row for each configuration, and a column for each criterion."""
    complete: bool


def list_configurations(
    periods: Sequence[Period], criteria: Criteria, mixing: bool, errors: int, check: Check
) -> list[Configurations]:
    """For each subsystem, its best configurations within the caps, which may be none.

    Each risk is raised by `errors` times its numerical error. Where the failure of a subsystem
    helps, the best are the least reliable; where it does not matter, each has a loss of 0. Where
    it both harms and helps, the best at one time are among the most and the least reliable.
    Over several times any may be best, as more risk can harm at one time and help at another.
    """
    system, pairs = periods[0].system, zip(periods[0].subsystems, criteria.usage, strict=True)
    least = np.array([each.required * usage.min(axis=0) for each, usage in pairs])
    rising = criteria.factors[1:] > 0
    spare = np.where(rising, criteria.caps[1:] - least.sum(axis=0) * (1 - 1e-14), np.inf)
    most_loss = criteria.caps[LOSS] if system.in_series else np.inf
    if isinstance(periods[0], LongRun):
        most_loss *= 1 + 1e-13  # for the rounding of a mean over time
    found = []
    for at, (own, effect) in enumerate(zip(least, system.effects, strict=True)):
        room = np.append(most_loss, spare + own)
        listers = [_Lister(periods, criteria, at, room, errors, way) for way in _WAYS[effect]]
        if not listers[0].has_dominance:  # one list then holds every configuration
            listers = listers[:1]
        lists = [each.listed(mixing, check) for each in listers]
        allocations, values, complete = zip(*lists, strict=True)
        found.append(Configurations(joined(allocations), np.vstack(values), all(complete)))
    return found


def unmixed_configurations(period: Period, criteria: Criteria, at: int) -> Configurations:
    """The useful configurations of like units in one subsystem, under its first strategy."""
    subsystem, room = period.subsystems[at], np.append(np.inf, criteria.caps[1:])
    room[1:][criteria.factors[1:] < 0] = np.inf
    lister = _Lister([period], criteria, at, room, errors=0, way=1)
    strategy = subsystem.strategies[0]
    mixes = _unmixed(subsystem, criteria.usage[at], room[1:], lister.candidates(strategy))
    if subsystem.demand is not None:
        mixes = mixes[subsystem.can_work(mixes)]
    if not len(mixes):
        return _no_configurations(mixes, len(room), complete=False)
    allocation, values, _ = lister.evaluated(mixes, strategy)
    return Configurations(allocation, values, complete=False)


def has_many_mixes(plant: Plant) -> bool:
    """Whether some subsystem can mix its components in so many ways that listing them is slow."""
    mixing = (each for each in plant.subsystems if each.mixing)
    return any(math.comb(e.most + len(e.components), e.most) > _MANY_MIXES for e in mixing)


def _no_configurations(no_mixes: Ints, columns: int, complete: bool) -> Configurations:
    nothing = Allocation(no_mixes, np.zeros(0, bool), np.zeros(0, np.int64))
    return Configurations(nothing, np.zeros((0, columns)), complete)


def designs_of(plant: Plant, lists: Sequence[Configurations], picks: Iterable[Ints]) -> Floats:
    """The genes of some designs, given for each subsystem their places in its list."""
    parts = zip(plant.genes, lists, picks, strict=True)
    return np.hstack([genes.encode(listed.allocation)[own] for genes, listed, own in parts])


class _Batch(NamedTuple):
    allocation: Allocation
    values: Floats
    risks: Floats
    """A column for each time, where the mean does not settle which configuration is better."""

    def taken(self, rows: Ints | Flags) -> "_Batch":
        return _Batch(self.allocation.taken(rows), self.values[rows], self.risks[rows])


class _Lister:
    """Finds the best configurations of one subsystem within `room`.

    The loss times `way` is to be small.
    """

    def __init__(
        self,
        periods: Sequence[Period],
        criteria: Criteria,
        at: int,
        room: Floats,
        errors: int,
        way: int,
    ) -> None:
        self.periods, self.criteria, self.at, self.room = periods, criteria, at, room
        self.subsystem, self.errors, self.way = periods[0].subsystems[at], errors * way, way
        self.times = sum(len(each.weights) for each in periods)
        effect = periods[0].system.effects[at]
        is_ambivalent = effect == HARMS | HELPS and self.times > 1
        seeks_frequency = bool(effect) and criteria.apart == FREQUENCY  # more downtime can lower it
        self.has_dominance = not (is_ambivalent or seeks_frequency)
        """Whether the risks of two configurations can show that one is never the better."""
        self._is_ordered = way >= 0 and self.subsystem.only_counts_units and self.times == 1

    def candidates(self, strategy: str) -> Ints:
        """The components, less any whose place a cheaper and more reliable one could take."""
        usage = self.criteria.usage[self.at]
        is_ordered = self._is_ordered and self.subsystem.is_plain
        if len(usage) <= _FEW_COMPONENTS or strategy != ACTIVE or not is_ordered:
            return np.arange(len(usage))
        risks = sortable_risk(*self.subsystem.unit_probabilities(self.errors))
        return np.sort(undominated(np.column_stack([risks, usage])))

    def listed(self, mixing: bool, check: Check) -> Configurations:
        subsystem, usage, room = self.subsystem, self.criteria.usage[self.at], self.room[1:]
        parts, complete = [], True
        for strategy in subsystem.strategies:
            candidates = self.candidates(strategy)
            mixes = _unmixed(subsystem, usage, room, candidates)
            if mixing and subsystem.mixes(strategy):
                builder = _MixBuilder(subsystem, usage, room, strategy, self.errors)
                builder.comparable &= self._is_ordered
                built = builder.mixes(candidates, check)
                built = built[np.lexsort(built.T[::-1])]  # so each starts like the one before
                mixes = built if builder.complete else np.vstack([mixes, built])
                complete &= builder.complete
            if subsystem.demand is not None:
                mixes = mixes[subsystem.can_work(mixes)]
            size = _MOST_CELLS // (self.times * len(subsystem.intervals)) + 1
            if strategy == COLD or subsystem.crews or subsystem.is_repaired:
                size = _SLOW_BATCH
            for start in range(0, len(mixes), size):
                check()
                parts.append(self.evaluated(mixes[start : start + size], strategy))
                if sum(e.allocation.counts.size + e.risks.size for e in parts[1:]) > _MOST_CELLS:
                    parts = [self._best_of(parts)]
        if not parts:
            return _no_configurations(mixes, len(self.room), complete)
        return Configurations(*self._best_of(parts)[:2], complete)

    def evaluated(self, mixes: Ints, strategy: str) -> _Batch:
        """The configurations of some mixes at each interval, if they are within the room."""
        criteria, period, intervals = self.criteria, self.periods[0], len(self.subsystem.intervals)
        counts = mixes.repeat(intervals, axis=0)
        cold, places = np.full(len(counts), strategy == COLD), np.arange(len(counts)) % intervals
        allocation = Allocation(counts, cold, places)
        pairs = [np.real(each.of(self.at, allocation, self.errors)) for each in self.periods]
        losses = loss_of(*pairs[0] @ period.weights)
        values = np.column_stack(
            [losses * abs(self.way), counts @ criteria.resource_usage[self.at]]
        )
        fits = values[:, LOSS] <= self.room[LOSS]
        if isinstance(period, LongRun):
            values += np.outer(period.figures(self.at, allocation)[2].sum(axis=1), criteria.prices)
        risks = [sortable_risk(*each) for each in pairs if self.times > 1]
        return _Batch(allocation, values, np.hstack([values[:, :0], *risks])).taken(fits)

    def _best_of(self, parts: Sequence[_Batch]) -> _Batch:
        """Join some batches, and keep the rows that no other beats."""
        allocations, *arrays = zip(*parts, strict=True)
        batch, way = _Batch(joined(allocations), *map(np.concatenate, arrays)), self.way
        summaries = np.column_stack([way * batch.values[:, LOSS], batch.values[:, 1:]])
        if not self.has_dominance:
            return batch
        if self.times == 1 or not way:
            return batch.taken(undominated(summaries))
        columns = np.hstack([way * batch.risks, batch.values[:, 1:]])
        return batch.taken(unbeaten(summaries, lambda a, b: (columns[a] <= columns[b]).all(axis=1)))  # type: ignore[arg-type,return-value]


def _unmixed(subsystem: Subsystem, usage: Floats, room: Floats, candidates: Ints) -> Ints:
    """The counts of each configuration of one of the candidates that there is room for."""
    sizes = np.arange(subsystem.required, subsystem.most + 1)
    components, places = np.nonzero((sizes[:, None] * usage[candidates, None] <= room).all(axis=2))
    counts: Ints = sizes[places, None] * (candidates[components, None] == np.arange(len(usage)))
    return counts


class _MixBuilder:
    """Lists the mixes of components that one subsystem could hold.

    A mix is a row of its counts, followed by the distribution of its working units.
    """

    def __init__(
        self, subsystem: Subsystem, usage: Floats, room: Floats, strategy: str, errors: int
    ) -> None:
        self.subsystem, self.usage, self.room = subsystem, usage, room
        self.types = len(usage)
        self.up, self.down = subsystem.unit_probabilities(errors)
        self.most = min(_MOST_MIXES[strategy], _MOST_CELLS // (self.types + subsystem.required))
        self.comparable = strategy == ACTIVE and subsystem.required < _MOST_COMPARED_COLUMNS
        self.complete = True

    def mixes(self, candidates: Ints, check: Check) -> Ints:
        """The counts of each mix of the candidates that has enough units and was not pruned."""
        subsystem, types, last_size = self.subsystem, self.types, 0
        known = np.append(np.zeros(types), subsystem.nothing_working(1))[None]
        for component in candidates.tolist():
            layers, layer = [known], known
            while len(layer := self._extended(layer, component)):
                layers.append(layer)
                if sum(map(len, layers)) > min(4 * last_size + _FEW_MIXES, 2 * self.most):
                    check()
                    layers = [self._pruned(np.vstack(layers))]
                    last_size = len(layers[0])
            known = np.vstack(layers)
        counts = known[:, :types].astype(np.int64)
        enough: Ints = counts[counts.sum(axis=1) >= subsystem.required]
        return enough

    def _extended(self, mixes: Floats, component: int) -> Floats:
        """The mixes that have room for one more unit of a component, with that unit."""
        subsystem, counts = self.subsystem, mixes[:, : self.types]
        fits = (counts @ self.usage + self.usage[component] <= self.room).all(axis=1)
        grown: Floats = mixes[fits & (counts.sum(axis=1) < subsystem.most)]
        grown[:, component] += 1
        unit = self.up[component], self.down[component]
        counts, working = grown[:, : self.types], grown[:, self.types :]
        working[:] = subsystem.working_after(counts, working.T, unit).T
        return grown

    def _pruned(self, mixes: Floats) -> Floats:
        """The mixes that no other beats, thinned if they are still too many."""
        subsystem, counts = self.subsystem, mixes[:, : self.types]
        units = counts.sum(axis=1)
        places = np.column_stack([units, counts @ self.usage])
        shortfalls = mixes[:, self.types : -1].cumsum(axis=1)
        kept = np.arange(len(mixes))
        if self.comparable:
            enough = mixes[:, : self.types : -1].cumsum(axis=1)[:, ::-1]
            columns = [places, sortable_risk(enough, shortfalls)]
            # Where probabilities may be 0 or underflow, they do not show how many units there are.
            if self.up.min() ** subsystem.required < LEAST_CHANCE:
                columns += [
                    -n.clip(max=subsystem.required) for n in (units, counts @ (self.up > 0))
                ]
            if not self.down.all():
                columns.append(-(counts @ (self.down == 0)).clip(max=subsystem.required))
            kept = undominated(np.column_stack(columns))
        if len(kept) > self.most:
            self.complete, self.most = False, max(self.most // 2, 8 * _FEW_MIXES)
            kept = kept[thin_evenly(places[kept], shortfalls[kept].sum(axis=1), self.most)]
        return mixes[kept]
