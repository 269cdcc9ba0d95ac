"""The loss of load of a large fleet, for many sets of units in service at once.

Neighbouring periods have nearly the same units in service. So the sets are halved again and again,
and the units that all sets of a part share are convolved only once. Only the failed capacity up to
the largest reserve is followed, which loses nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints


class Fleet(NamedTuple):
    sizes: Ints
    """The capacity of each unit, in steps."""
    up: Floats
    down: Floats


class Failed(NamedTuple):
    """The distribution of the steps F of capacity that have failed, by level x from 0."""

    tail: Floats
    """The probability that F > x."""
    excess: Floats
    """The mean of F - x - 1, which counts as 0 where it is negative."""
    mean: float

    @classmethod
    def none(cls, levels: int) -> Self:
        return cls(np.zeros(levels), np.zeros(levels), 0.0)

    def at(self, levels: Ints) -> tuple[Floats, Floats]:
        """The tail and the excess at some levels, which may be negative."""
        is_negative, places = levels < 0, levels.clip(0)
        tail = np.where(is_negative, 1.0, self.tail[places])
        return tail, np.where(is_negative, self.mean - levels - 1, self.excess[places])

    def with_unit(self, size: int, up: float, down: float) -> "Failed":
        count = len(self.tail)
        low = min(size, count)  # the levels that the unit's failure exceeds by itself
        tail, excess = up * self.tail, up * self.excess
        tail[:low] += down
        excess[:low] += down * (self.mean + size - 1 - np.arange(low))
        tail[low:] += down * self.tail[: count - low]
        excess[low:] += down * self.excess[: count - low]
        return Failed(tail, excess, self.mean + down * size)


def failed_capacities(fleet: Fleet, in_service: Flags, known: Failed) -> Iterator[Failed]:
    """The distribution for each row of `in_service`, on top of one that is `known`."""
    shared = in_service.all(axis=0)
    for unit in np.flatnonzero(shared).tolist():
        known = known.with_unit(int(fleet.sizes[unit]), fleet.up[unit], fleet.down[unit])
    if len(in_service) == 1:
        yield known
    else:
        for half in np.array_split(in_service & ~shared, 2):
            yield from failed_capacities(fleet, half, known)
