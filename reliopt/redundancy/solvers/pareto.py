"""Picks the best rows of a table of values, each of which should be small."""

import moocore
import numpy as np

from reliopt._support.arrays import Floats, Ints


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
