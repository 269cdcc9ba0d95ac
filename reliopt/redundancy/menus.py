"""Lists the configurations of a subsystem that no other beats.

Mixes are built up one component at a time. A partial mix is dropped if another has no more units,
takes no more of any resource, and is as likely to have any number of units working.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt.core.arrays import Floats, Ints
from reliopt.redundancy.criteria import LOSS, Criteria, loss_of
from reliopt.redundancy.pareto import spread, undominated
from reliopt.redundancy.plant import Holding, Plant
from reliopt.redundancy.subsystem import ACTIVE, COLD, Subsystem, with_one_more

Check = Callable[[], None]
"""Called often, and raises when the search must end."""

_FEW_MIXES = 500
_MOST_MIXES = {ACTIVE: 40_000, COLD: 12_000}
_MOST_CELLS = 4_000_000
_MOST_COMPARED_COLUMNS = 30
_COLD_BATCH = 500


class Menu(NamedTuple):
    holding: Holding
    values: Floats
    """A row for each configuration, and a column for each criterion."""
    complete: bool


def list_menus(plant: Plant, criteria: Criteria, in_series: bool, check: Check) -> list[Menu]:
    """Each has only what the caps leave room for, so it may be empty."""
    pairs = list(zip(plant.subsystems, criteria.tallies, strict=True))
    least = np.array([each.required * tallies.min(axis=0) for each, tallies in pairs])
    rising = criteria.factors[1:] > 0
    spare = np.where(rising, criteria.caps[1:] - least.sum(axis=0) * (1 - 1e-14), np.inf)
    most_loss = criteria.caps[LOSS] if in_series else np.inf
    return [
        _menu(*pair, spare + own, most_loss, check) for pair, own in zip(pairs, least, strict=True)
    ]


def _menu(
    subsystem: Subsystem, tallies: Floats, room: Floats, most_loss: float, check: Check
) -> Menu:
    sizes = np.arange(subsystem.required, subsystem.most + 1)
    single = (np.eye(len(tallies), dtype=np.int16)[:, None] * sizes[:, None]).reshape(
        -1, len(tallies)
    )
    parts, complete = [], True
    for strategy in subsystem.strategies:
        counts = single[(single @ tallies <= room).all(axis=1)]
        if subsystem.mixes(strategy):
            mixer = _Mixer(subsystem, tallies, room, strategy)
            mixes = mixer.mixes(check)
            counts = mixes if mixer.complete else np.vstack([counts, mixes])
            complete &= mixer.complete
        if strategy == COLD:  # in this order, each shares its first units with the one before
            counts = counts[np.lexsort(counts.T[::-1])]
        batch = _COLD_BATCH if strategy == COLD else max(len(counts), 1)
        for part in np.split(counts, range(batch, len(counts), batch)):
            check()
            cold = np.full(len(part), strategy == COLD)
            values = np.column_stack([loss_of(*subsystem.odds(part, cold)), part @ tallies])
            parts.append((part, cold, values))
    counts, cold, values = map(np.concatenate, zip(*parts, strict=True))
    kept = undominated(values)
    kept = kept[values[kept, LOSS] <= most_loss]
    return Menu(Holding(counts[kept], cold[kept]), values[kept], complete)


class _Mixer:
    """A mix is a row of its counts, followed by the distribution of its working units."""

    def __init__(self, subsystem: Subsystem, tallies: Floats, room: Floats, strategy: str) -> None:
        self.subsystem, self.tallies, self.room = subsystem, tallies, room
        self.types = len(tallies)
        self.most = min(_MOST_MIXES[strategy], _MOST_CELLS // (self.types + subsystem.required))
        self.comparable = strategy == ACTIVE and subsystem.required < _MOST_COMPARED_COLUMNS
        self.complete = True

    def mixes(self, check: Check) -> Ints:
        subsystem, types, sifted = self.subsystem, self.types, 0
        known = np.append(np.zeros(types), subsystem.nothing_working(1))[None]
        for component in range(types):
            layers, layer = [known], known
            while len(layer := self._grown(layer, component)):
                layers.append(layer)
                if sum(map(len, layers)) > min(4 * sifted + _FEW_MIXES, 2 * self.most):
                    check()
                    layers = [self._sifted(np.vstack(layers))]
                    sifted = len(layers[0])
            known = np.vstack(layers)
        counts = known[:, :types].astype(np.int64)
        enough: Ints = counts[counts.sum(axis=1) >= subsystem.required]
        return enough

    def _grown(self, mixes: Floats, component: int) -> Floats:
        subsystem, counts = self.subsystem, mixes[:, : self.types]
        fits = (counts @ self.tallies + self.tallies[component] <= self.room).all(axis=1)
        grown: Floats = mixes[fits & (counts.sum(axis=1) < subsystem.most)]
        grown[:, component] += 1
        odds = subsystem.up[component], subsystem.down[component]
        grown[:, self.types :] = with_one_more(grown[:, self.types :].T, *odds).T
        return grown

    def _sifted(self, mixes: Floats) -> Floats:
        subsystem, counts = self.subsystem, mixes[:, : self.types]
        units = counts.sum(axis=1)
        places = np.column_stack([units, counts @ self.tallies])
        shortfalls = mixes[:, self.types : -1].cumsum(axis=1)
        kept = np.arange(len(mixes))
        if self.comparable:
            # A unit that never works still fills a required position.
            lacking = [-units.clip(max=subsystem.required)] * (not subsystem.up.all())
            kept = undominated(np.column_stack([places, shortfalls, *lacking]))
        if len(kept) > self.most:
            self.complete, self.most = False, max(self.most // 2, 8 * _FEW_MIXES)
            kept = kept[spread(places[kept], shortfalls[kept].sum(axis=1), self.most)]
        return mixes[kept]
