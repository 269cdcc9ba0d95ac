"""Lists the configurations of a subsystem that no other beats.

Mixes are built up one component at a time. A partial mix is dropped if another has no more units,
takes no more of any resource, and is as likely to have any number of units working.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.redundancy.criteria import LOSS, Criteria, loss_of, sortable_risk
from reliopt.redundancy.plant import Allocation, Plant
from reliopt.redundancy.solvers.pareto import thin_evenly, undominated
from reliopt.redundancy.subsystem import ACTIVE, COLD, Subsystem, with_one_more
from reliopt.redundancy.system import System
from reliopt.structure.logic import HARMS, HELPS

Check = Callable[[], None]
"""Called often, and raises when the search must end."""

_FEW_MIXES = 500
_MOST_MIXES = {ACTIVE: 40_000, COLD: 12_000}
_MOST_CELLS = 4_000_000
_MOST_COMPARED_COLUMNS = 30
_COLD_BATCH = 24
_WAYS = {0: [0], HARMS: [1], HELPS: [-1], HARMS | HELPS: [1, -1]}


class Configurations(NamedTuple):
    """The configurations of one subsystem that no other beats, and whether that is all of them."""

    allocation: Allocation
    values: Floats
    """A row for each configuration, and a column for each criterion."""
    complete: bool


def list_configurations(
    plant: Plant, system: System, criteria: Criteria, mixing: bool, errors: int, check: Check
) -> list[Configurations]:
    """For each subsystem, its best configurations within the caps, which may be none.

    Each risk is raised by `errors` times its numerical error. Where the failure of a subsystem
    helps, the best are the least reliable; where it does not matter, each has a loss of 0.
    """
    pairs = list(zip(plant.subsystems, criteria.usage, strict=True))
    least = np.array([each.required * usage.min(axis=0) for each, usage in pairs])
    rising = criteria.factors[1:] > 0
    spare = np.where(rising, criteria.caps[1:] - least.sum(axis=0) * (1 - 1e-14), np.inf)
    most_loss = criteria.caps[LOSS] if system.in_series else np.inf
    found = []
    for (subsystem, usage), own, effect in zip(pairs, least, system.effects, strict=True):
        room, ways = np.append(most_loss, spare + own), _WAYS[effect]
        lists = [_configurations_of(subsystem, usage, room, mixing, errors, w, check) for w in ways]
        counts, cold, values = (
            np.concatenate(each) for each in zip(*(e[0] for e in lists), strict=True)
        )
        found.append(Configurations(Allocation(counts, cold), values, all(e[1] for e in lists)))
    return found


def designs_of(plant: Plant, lists: Sequence[Configurations], picks: Iterable[Ints]) -> Floats:
    """The genes of some designs, given for each subsystem their places in its list."""
    parts = zip(plant.genes, lists, picks, strict=True)
    return np.hstack([genes.encode(listed.allocation)[own] for genes, listed, own in parts])


def _configurations_of(
    subsystem: Subsystem,
    usage: Floats,
    room: Floats,
    mixing: bool,
    errors: int,
    way: int,
    check: Check,
) -> tuple[tuple[Ints, Flags, Floats], bool]:
    """The best configurations of one subsystem within `room`, and whether that is all of them.

    The loss times `way` is to be small.
    """
    errors *= way
    nothing = np.zeros((0, len(usage)), np.int64), np.zeros(0, bool), np.zeros((0, len(room)))
    parts, complete = [nothing], True
    for strategy in subsystem.strategies:
        batches = _unmixed(subsystem, usage, room[1:])
        if mixing and subsystem.mixes(strategy):
            builder = _MixBuilder(subsystem, usage, room[1:], strategy, errors)
            builder.comparable &= way >= 0
            mixes = builder.mixes(check)
            mixes = mixes[np.lexsort(mixes.T[::-1])]  # so each starts like the one before
            batches = iter([mixes]) if builder.complete else itertools.chain(batches, [mixes])
            complete &= builder.complete
        size = _COLD_BATCH if strategy == COLD else _MOST_CELLS
        for counts in (
            each[at : at + size] for each in batches for at in range(0, len(each), size)
        ):
            check()
            cold = np.full(len(counts), strategy == COLD)
            losses = loss_of(*subsystem.probabilities(counts, cold, errors))
            values = np.column_stack([losses * abs(way), counts @ usage])
            fits = values[:, LOSS] <= room[LOSS]
            parts.append((counts[fits], cold[fits], values[fits]))
            if sum(each.size for each, _, _ in parts[1:]) > _MOST_CELLS:
                parts = [_best_of(parts, way)]
    return _best_of(parts, way), complete


def _best_of(parts: list[tuple[Ints, Flags, Floats]], way: int) -> tuple[Ints, Flags, Floats]:
    """Join batches of counts, strategies and values, and keep the rows that no other beats."""
    counts, cold, values = map(np.concatenate, zip(*parts, strict=True))
    kept = undominated(np.column_stack([way * values[:, LOSS], values[:, 1:]]))
    return counts[kept], cold[kept], values[kept]


def _unmixed(subsystem: Subsystem, usage: Floats, room: Floats) -> Iterator[Ints]:
    """The counts of each configuration of one component that there is room for."""
    for component, own in enumerate(usage):
        sizes = np.arange(subsystem.required, subsystem.most + 1)
        sizes = sizes[(sizes[:, None] * own <= room).all(axis=1)]
        yield sizes[:, None] * (np.arange(len(usage)) == component)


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

    def mixes(self, check: Check) -> Ints:
        """The counts of each mix that has enough units and was not pruned."""
        subsystem, types, last_size = self.subsystem, self.types, 0
        known = np.append(np.zeros(types), subsystem.nothing_working(1))[None]
        for component in range(types):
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
        probabilities = self.up[component], self.down[component]
        grown[:, self.types :] = with_one_more(grown[:, self.types :].T, *probabilities).T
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
