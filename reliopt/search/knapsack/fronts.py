"""The front of a multiple-choice knapsack: each stage keeps the labels that no other beats."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.stops import Check, TooLarge
from reliopt.search.knapsack.labels import Labels, Progress, Sweep
from reliopt.search.knapsack.pareto import best_first, undominated

_FIRST_WIDTH = 300
_MOST_CELLS = 8_000_000
_BATCH = 1_000_000
_TIE = 1 - 4e-15  # losses that differ by rounding alone


def trace_front(
    stages: Sequence[Floats],
    caps: Floats,
    aims: list[int],
    most: int,
    check: Check,
    whole: Flags | None = None,
) -> Iterator[Progress]:
    """Give a thinned front at once, so that any time limit gets an answer, and then all of it.

    If the whole front has more than `most` labels, a finer thinned one takes its place.
    `whole` flags the columns of whole numbers, which are quicker if column 0 is not negative.
    """
    on_a_grid = whole is not None and bool(whole[1:].all())
    for width, thinning in ((_FIRST_WIDTH, True), (most, False), (10 * _FIRST_WIDTH, True)):
        sweep = _SeriesSweep(stages, caps, width, check, thinning, on_a_grid)
        try:
            labels = sweep.run(np.zeros((1, 0)))
        except TooLarge:
            continue
        yield Progress(sweep.choices(best_first(labels.totals, aims)), sweep.complete)
        if sweep.complete:
            return


class _SeriesSweep(Sweep):
    """A sweep in which every criterion adds up, so that labels have only totals."""

    def __init__(
        self,
        stages: Sequence[Floats],
        caps: Floats,
        width: int,
        check: Check,
        thinning: bool,
        on_a_grid: bool,
    ) -> None:
        super().__init__(stages, caps, width, check, thinning)
        self.most_held = _BATCH // 2
        self._has_whole_resources = on_a_grid

    def _next(self, depth: int, labels: Labels) -> Labels:
        stage, room = self.stages[depth], self.rooms[depth]
        if self._has_whole_resources and (pairs := _on_a_grid(labels.totals, stage, room)):
            self.check()
            return self._thinned(depth, self._extended(depth, labels, *pairs))
        return super()._next(depth, labels)

    def _batch(self, labels: Labels) -> int:
        return _BATCH

    def _extended(self, depth: int, labels: Labels, parents: Ints, picks: Ints) -> Labels:
        totals = labels.totals[parents] + self.stages[depth][picks]
        nothing = np.zeros((len(picks), 0))
        return Labels(parents, picks, totals, nothing, nothing)

    def _pruned(self, depth: int, labels: Labels) -> Labels:
        return self._thinned(depth, labels.taken(undominated(labels.totals)))

    def _least(self, depth: int, labels: Labels) -> Floats:
        least: Floats = labels.totals + self.rests[depth]
        return least


def _on_a_grid(labels: Floats, stage: Floats, room: Floats) -> tuple[Ints, Ints] | None:
    """The parent and the pick of each new label that no other beats, for whole resources.

    A table holds the least loss for each use of the resources. None if it would be too big.
    """
    if len(room) == 1:
        return None
    own, added = (each[:, 1:] - each[:, 1:].min(axis=0) for each in (labels, stage))
    grain = np.gcd.reduce(np.vstack([own, added]).astype(np.int64)).clip(1)
    own, added = own.astype(np.int64) // grain, added.astype(np.int64) // grain
    shape = (own.max(axis=0) + added.max(axis=0) + 1).tolist()
    if math.prod(shape) > min(_MOST_CELLS, 30 * len(labels) * len(stage)):
        return None
    cells, shifts = (np.ravel_multi_index(tuple(each.T), shape) for each in (own, added))
    losses, least = labels[:, 0].copy(), np.full(math.prod(shape), np.inf)
    pick_at, label_at = np.zeros((2, len(least)), np.int64)
    label_at[cells] = np.arange(len(cells))
    for pick, (shift, loss) in enumerate(zip(shifts, stage[:, 0], strict=True)):
        reached, total = cells + shift, losses + loss
        better = np.flatnonzero(total < least[reached])
        least[reached[better]], pick_at[reached[better]] = total[better], pick
    table = within = least.reshape(shape)
    for axis in range(len(shape)):
        within = np.minimum.accumulate(within, axis)
    unbeaten = np.isfinite(table)
    for axis in range(len(shape)):
        later, earlier = ((slice(None),) * axis + (part,) for part in (slice(1, None), slice(-1)))
        unbeaten[later] &= table[later] < within[earlier] * _TIE
    found = np.flatnonzero(unbeaten)
    parents, picks = label_at[found - shifts[pick_at[found]]], pick_at[found]
    fits = (labels[parents] + stage[picks] <= room).all(axis=1)
    return parents[fits], picks[fits]
