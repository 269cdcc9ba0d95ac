"""A binary decision diagram of a structure, in flat arrays that evaluate many cases at once.

Slot 0 stands for what never holds, the next slots for the events, and the rest for the nodes. A
literal is twice a slot, plus 1 for its negation. A node tests an event or a whole module, and
comes after all that it leads to. Its plain literal is false when no event holds.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats
from reliopt._support.underflow import LEAST_CHANCE, kept_possible

_MOST_CELLS = 16_000_000


class Layer(NamedTuple):
    """The nodes that test one variable, from the literal `start` up to `stop`."""

    variable: int
    """The plain literal of an event, or of the root of a module."""
    start: int
    stop: int


@dataclass(frozen=True)
class Diagram:
    """The `root` literal holds when the top event does, which is when the system has failed."""

    events: int
    low: NDArray[np.int32]
    high: NDArray[np.int32]
    """For each literal of a node, the literal that follows if its variable is false, and true."""
    modules: Sequence[Sequence[Layer]]
    """The layers of each module, from its last variable to its first, which has just its root."""
    root: int
    effects: dict[int, int]
    """For the slot of each variable: HARMS, HELPS or both. It may name one that it lacks."""

    @property
    def size(self) -> int:
        """The number of nodes."""
        return len(self.low) // 2 - 1 - self.events

    @property
    def cells(self) -> int:
        """How many numbers it takes to evaluate one case."""
        return len(self.low)

    @cached_property
    def layers(self) -> list[Layer]:
        return [layer for module in self.modules for layer in module]

    @cached_property
    def variables(self) -> NDArray[np.int32]:
        """For each slot of a node, the literal that it tests."""
        tested, sizes = [0], [1 + self.events]
        for variable, start, stop in self.layers:
            tested.append(variable)
            sizes.append((stop - start) // 2)
        return np.array(tested, np.int32).repeat(sizes)

    def probabilities(self, holds: Floats, lacks: Floats) -> tuple[Floats, Floats]:
        """The probability that the top event holds, and that it does not, for each column.

        `holds` and `lacks` have the same for each event, in a row each. Both results are sums of
        products, so they keep their digits where they are small, and are 0 only if impossible.
        """
        found = self.at_root(holds, lacks)
        if len(tiny := (np.minimum(found[0], found[1]) < LEAST_CHANCE).nonzero()[0]):
            possible = self.at_root(holds[:, tiny] > 0, lacks[:, tiny] > 0)
            found[:, tiny] = kept_possible(found[:, tiny], possible)
        np.minimum(found, 1, out=found)
        return found[0], found[1]

    def survival(self, holds: Floats, lacks: Floats) -> Floats:
        """The probability that the top event does not hold, for each column. It may underflow."""
        return np.asarray(np.minimum(self.at_root(holds, lacks)[1], 1))

    def values(self, holds: NDArray[Any], lacks: NDArray[Any]) -> NDArray[Any]:
        """The probability of every literal; or, from flags, whether it is possible."""
        values, low, high = self._inputs(holds, lacks), self.low, self.high
        for variable, start, stop in self.layers:
            own = values[start:stop]
            np.multiply(values.take(high[start:stop], 0), values[variable], out=own)
            own += values.take(low[start:stop], 0) * values[variable + 1]
        return values

    def ranges(self, best: Sequence[Floats], worst: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The least and the most probability of the top event, in row 0, and of its absence.

        Each event may lie anywhere between its `best` and `worst` pair of holds and lacks. Where
        no event helps, the ends are reached; otherwise they are still proven bounds.
        """
        least, most = self._inputs(best[0], worst[1]), self._inputs(worst[0], best[1])
        for variable, start, stop in self.layers:
            for values, choose in ((least, np.minimum), (most, np.maximum)):
                high, low = values[self.high[start:stop]], values[self.low[start:stop]]
                values[start:stop] = choose(
                    high * least[variable] + low * most[variable + 1],
                    high * most[variable] + low * least[variable + 1],
                )
        ends = [self.root, self.root ^ 1]
        return least[ends].clip(max=1), most[ends].clip(max=1)

    def batches(self, count: int) -> Iterator[slice]:
        """Slices of so many columns, each small enough to evaluate at once."""
        size = max(1, _MOST_CELLS // len(self.low))
        return (slice(at, at + size) for at in range(0, count, size))

    def at_root(self, holds: NDArray[Any], lacks: NDArray[Any]) -> NDArray[Any]:
        """Like `probabilities`, in two rows, for any type of number; it may underflow."""
        found = np.empty((2, holds.shape[1]), holds.dtype)
        for part in self.batches(holds.shape[1]):
            values = self.values(holds[:, part], lacks[:, part])
            found[0, part] = values[self.root]
            found[1, part] = values[self.root ^ 1]
            del values  # the next batch needs the memory
        return found

    def _inputs(self, holds: NDArray[Any], lacks: NDArray[Any]) -> NDArray[Any]:
        values = np.empty((len(self.low), *holds.shape[1:]), holds.dtype)
        values[0], values[1] = 0, 1
        values[2 : 2 * self.events + 2 : 2], values[3 : 2 * self.events + 2 : 2] = holds, lacks
        return values
