"""Picks the best rows of a table of values, each of which should be small."""

from collections.abc import Callable

import moocore
import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints

_MOST_COMPARED, _MOST_PAIRS = 1000, 2_000_000
_BITS, _ROUNDS = 46, 4


def undominated(values: Floats) -> Ints:
    """The rows that no other matches everywhere and beats somewhere; of equal rows, one."""
    if len(values) < 2:
        return np.arange(len(values))
    if values.shape[1] == 1:
        return np.array([values.argmin()])
    return np.flatnonzero(moocore.is_nondominated(values))


def thin_evenly(places: Floats, merit: Floats, most: int) -> Ints:
    """Choose at most `most` rows that are spread evenly over `places`.

    They are the least in `merit` from each cell of a grid, and the least of each column.
    """
    by_merit = np.argsort(merit, kind="stable")
    spans = np.ptp(places, axis=0)
    shares = ((places - places.min(axis=0)) / np.where(spans > 0, spans, 1))[by_merit][:, spans > 0]
    ends, size = places.argmin(axis=0), max(shares.shape[1], 1)
    sides = 4 * most ** (1 / size)
    while True:
        cells = np.floor(shares * sides) @ (np.ceil(sides) + 1) ** np.arange(shares.shape[1])
        kept = by_merit[np.unique(cells, return_index=True)[1]]
        if len(kept) + len(ends) <= most or sides < 1:
            spare = by_merit[: max(0, most - len(kept) - len(ends))]
            return np.flatnonzero(np.bincount(np.concatenate([kept, ends, spare])))
        sides *= min(0.9, (most / len(kept)) ** (1 / size))


def best_first(values: Floats, aims: list[int]) -> Ints:
    """The rows that are best in the aims. Of those that tie, the best in the other columns."""
    order = np.lexsort([*values.T[::-1], *values.T[aims]])
    goals = values[order][:, aims]
    fresh: Ints = order[np.append(True, (goals[1:] != goals[:-1]).any(axis=1))[: len(order)]]
    return fresh[undominated(values[fresh][:, aims])]


def best_within(front: Floats, rows: Floats) -> Ints:
    """For each row, the place in a front that is least in the first column, of those that are no
    greater than the row in the others; -1 if there is none."""
    order, found = np.argsort(front[:, 0], kind="stable"), np.full(len(rows), -1)
    if front.shape[1] == 2:
        falling = np.minimum.accumulate(front[order, 1])
        return np.append(order, -1)[np.searchsorted(-falling, -rows[:, 1])]
    order = order[:: 1 + len(order) // _MOST_COMPARED]
    step = _MOST_PAIRS // (len(order) + 1)
    for part in (slice(at, at + step) for at in range(0, len(rows) * (len(order) > 0), step)):
        fits = np.ones((len(rows[part]), len(order)), bool)
        for own, theirs in zip(rows[part].T[1:], front[order].T[1:], strict=True):
            fits &= theirs <= own[:, None]
        found[part] = np.where(fits.any(axis=1), order[fits.argmax(axis=1)], -1)
    return found


def are_matched(rows: Floats, front: Floats) -> Flags:
    """The rows that some row of a front is found to match in every column."""
    matched: Flags = np.append(front[:, 0], np.inf)[best_within(front, rows)] <= rows[:, 0]
    return matched


def unbeaten(summaries: Floats, beats: Callable[[Ints, Ints], Flags]) -> Ints:
    """The rows that are left once each has met its likeliest rivals.

    `beats(some, others)` says which of some rows beat the others, pair by pair. A rival is the row
    that is best in the first of the `summaries`, and no worse in the rest.
    """
    fractions, powers = np.frexp(summaries)  # so that sums in another order tie
    summaries = np.ldexp(np.rint(fractions * 2.0**_BITS), powers - _BITS)
    rest, kept = np.arange(len(summaries)), []
    for _ in range(_ROUNDS):
        on_front = undominated(summaries[rest])
        front, rest = rest[on_front], np.delete(rest, on_front)
        kept.append(front)
        if not len(rest):
            break
        rivals = best_within(summaries[front], summaries[rest])
        rest = rest[~(beats(front[rivals], rest) & (rivals >= 0))]
    return np.sort(np.concatenate([*kept, rest]))
