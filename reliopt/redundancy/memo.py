"""Remembers the figures of a subsystem's configurations, which designs share far more than not."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliopt.redundancy.subsystem import Allocation, Subsystem

ConfigurationArrays = Sequence[NDArray[Any]]
"""Arrays with a row for each configuration."""


class Memo:
    """Holds up to `most` configurations of one subsystem, each under a whole number."""

    def __init__(self, subsystem: Subsystem, most: int) -> None:
        base, types = subsystem.most + 1, len(subsystem.components)
        first = 2 * len(subsystem.intervals)
        self._most = most if math.log2(first) + types * math.log2(base) < 62 else 0
        self._places = first * base ** np.arange(types) if self._most else np.zeros(0, np.int64)
        self._held: tuple[NDArray[np.int64], ConfigurationArrays] = np.array([2**62]), ()
        """The numbers in rising order, and their figures. Threads see both change at once."""

    def of(
        self, allocation: Allocation, work_out: Callable[[Allocation], ConfigurationArrays]
    ) -> ConfigurationArrays:
        """The figures of some configurations. Those that are new are worked out."""
        if not (self._most and len(allocation.cold)):
            return work_out(allocation)
        numbers = allocation.counts @ self._places + (2 * allocation.interval + allocation.cold)
        known, figures = self._held
        rows = known.searchsorted(numbers)
        if len(missing := np.flatnonzero(known[rows] != numbers)):
            fresh, firsts = np.unique(numbers[missing], return_index=True)
            more = work_out(allocation.taken(missing[firsts]))
            if figures:
                order = np.argsort(fresh := np.append(known[:-1], fresh))
                pairs = zip(figures, more, strict=True)
                fresh, more = fresh[order], [np.concatenate(pair)[order] for pair in pairs]
            figures, rows = more, fresh.searchsorted(numbers)
            if len(fresh) <= self._most:
                self._held = np.append(fresh, known[-1]), figures
        return [each[rows] for each in figures]
