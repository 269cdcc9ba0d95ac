"""The front of subsystems in series: after each one, keep the labels that no other beats."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.solvers.configurations import Check
from reliopt.redundancy.solvers.labels import Backpointers, Progress, rooms, within_room
from reliopt.redundancy.solvers.pareto import best_first, thin_evenly, undominated

_FIRST_WIDTH = 300
_MOST_CELLS = 8_000_000
_BATCH = 1_000_000
_TIE = 1 - 4e-15  # losses that differ by rounding alone


def trace_front(
    stages: Sequence[Floats], criteria: Criteria, most: int, check: Check
) -> Iterator[Progress]:
    """Give a thinned front at once, so that any time limit gets an answer, and then all of it.

    If the whole front has more than `most` labels, a finer thinned one takes its place.
    """
    for width, thinning in ((_FIRST_WIDTH, True), (most, False), (10 * _FIRST_WIDTH, True)):
        if progress := _sweep(stages, criteria, width, thinning, check):
            yield progress
            if progress.proven:
                return


def _sweep(
    stages: Sequence[Floats], criteria: Criteria, width: int, thinning: bool, check: Check
) -> Progress | None:
    """One pass with at most `width` labels; None if there are more and it may not thin them."""
    labels = np.zeros((1, len(criteria.caps)))
    backpointers = Backpointers()
    complete = True
    for stage, room in zip(stages, rooms(stages, criteria.caps), strict=True):
        gridded = criteria.whole[1:].all() and _on_a_grid(labels, stage, room)
        parents, picks = gridded or _by_comparison(labels, stage, room, check)
        labels = labels[parents] + stage[picks]
        if len(labels) > width:
            if not thinning:
                return None
            complete = False
            kept = thin_evenly(labels[:, 1:], labels[:, LOSS], width)
            labels, parents, picks = labels[kept], parents[kept], picks[kept]
        backpointers.extend(parents, picks)
        check()
    return Progress(backpointers.choices(best_first(labels, criteria.aims)), complete)


def _on_a_grid(labels: Floats, stage: Floats, room: Floats) -> tuple[Ints, Ints] | None:
    """The parent and the pick of each new label that no other beats, for whole resources.

    A table holds the least loss for each use of the resources. None if it would be too big.
    """
    if not len(labels) or len(room) == 1:
        return None
    own, added = (each[:, 1:] - each[:, 1:].min(axis=0) for each in (labels, stage))
    grain = np.gcd.reduce(np.vstack([own, added]).astype(np.int64)).clip(1)
    own, added = own.astype(np.int64) // grain, added.astype(np.int64) // grain
    shape = (own.max(axis=0) + added.max(axis=0) + 1).tolist()
    if math.prod(shape) > min(_MOST_CELLS, 30 * len(labels) * len(stage)):
        return None
    cells, shifts = (np.ravel_multi_index(tuple(each.T), shape) for each in (own, added))
    losses, least = labels[:, LOSS].copy(), np.full(math.prod(shape), np.inf)
    pick_at, label_at = np.zeros((2, len(least)), np.int64)
    label_at[cells] = np.arange(len(cells))
    for pick, (shift, loss) in enumerate(zip(shifts, stage[:, LOSS], strict=True)):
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


def _by_comparison(labels: Floats, stage: Floats, room: Floats, check: Check) -> tuple[Ints, Ints]:
    """The parent and the pick of each new label that no other beats, for any resources."""
    parents = picks = np.zeros(0, np.int64)
    step = max(1, _BATCH // max(len(labels), 1))
    for start in range(0, len(stage), step):
        fits = within_room(labels, stage[start : start + step], room)
        more_parents, more_picks = np.nonzero(fits)
        parents, picks = np.append(parents, more_parents), np.append(picks, more_picks + start)
        kept = undominated(labels[parents] + stage[picks])
        parents, picks = parents[kept], picks[kept]
        check()
    return parents, picks
