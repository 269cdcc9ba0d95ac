"""A decision diagram laid out in levels, each of which settles one stage of a dynamic programme.

The nodes of a level are the states that the stages so far can leave. Node 0 is a system that has
failed, and node 1 one that is sure to work.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.underflow import kept_possible
from reliopt.core.stops import TooLarge
from reliopt.models.structure.diagram import Diagram, Layer
from reliopt.models.structure.logic import ALWAYS, NEVER

FAILED, WORKS, ROOT = 0, 1, 2

_MOST_NODES = 200_000

State = tuple[int, int]
"""A literal, and the number of the state that waits for the end of its module, or -1."""


class Level:
    """One level, at which a stage works or fails. `slot` is that of the stage's variable."""

    def __init__(self, slot: int, works: list[int], fails: list[int]) -> None:
        self.slot = slot
        self.works, self.fails = np.array(works), np.array(fails)
        """The node of the next level that each node leads to."""
        targets = np.array(works + fails)
        self._order = np.argsort(targets, kind="stable")
        self._starts = np.flatnonzero(np.diff(targets[self._order], prepend=-1))

    def advance(self, masses: Floats, up: Floats, down: Floats) -> Floats:
        """The probability at each node of the next level, from that at each node of this one.

        `masses` has a row for each node, and a column for each design.
        """
        flows, reached = np.vstack([masses * up, masses * down]), masses > 0
        flows = kept_possible(flows, np.vstack([reached & (up > 0), reached & (down > 0)]))
        after: Floats = np.add.reduceat(flows[self._order], self._starts)
        return after


def initial_masses(count: int) -> Floats:
    """The probabilities before the first level, for `count` designs: all at the ROOT."""
    return np.repeat([[0.0], [0.0], [1.0]], count, axis=1)


def are_in_series(levels: Sequence[Level]) -> bool:
    """Whether the system fails with any stage, and with none works."""
    fatal = all(level.fails.tolist() == [FAILED, WORKS, FAILED] for level in levels)
    return fatal and levels[-1].works[ROOT] == WORKS


class Unfolding:
    """Lays out modules in levels. Those whose slots are in `whole` stay single stages."""

    def __init__(self, diagram: Diagram, whole: Collection[int]) -> None:
        self.diagram, self.whole = diagram, whole
        self.modules = {module[-1].start >> 1: module for module in diagram.modules}
        self._waiting: list[State] = []
        self._numbers: dict[State, int] = {}

    def levels(self, root: int, idle: Sequence[int] = ()) -> list[Level]:
        """The levels for a literal, which holds when the system has failed.

        The `idle` slots, on which it does not depend, get the first levels.
        """
        diagram, levels, size = self.diagram, [], 0
        states = [self._settled((root, -1))]
        for slot in [*idle, *self._slots(self.modules.get(root >> 1, []))]:
            numbers = {(ALWAYS, -1): FAILED, (NEVER, -1): WORKS}
            works, fails = (
                [FAILED, WORKS]
                + [numbers.setdefault(self._after(s, slot, side), len(numbers)) for s in states]
                for side in (diagram.low, diagram.high)
            )
            levels.append(Level(slot, works, fails))
            states, size = list(numbers)[2:], size + len(numbers)
            if size > _MOST_NODES:
                raise TooLarge
        return levels

    def _is_open(self, slot: int) -> bool:
        return slot in self.modules and slot not in self.whole

    def _slots(self, module: Sequence[Layer]) -> Iterator[int]:
        """The slots of the stages under a module, from the top down."""
        layers = list(module)
        while layers:
            slot = layers.pop().variable >> 1
            if self._is_open(slot):
                layers += self.modules[slot]
            else:
                yield slot

    def _after(self, state: State, slot: int, side: np.ndarray) -> State:
        literal, waiting = state
        if self.diagram.variables[literal >> 1] != 2 * slot:
            return state
        return self._settled((int(side[literal]), waiting))

    def _settled(self, state: State) -> State:
        """Leave the modules that have ended, and enter those that come next."""
        (literal, waiting), diagram = state, self.diagram
        while True:
            if literal <= ALWAYS and waiting >= 0:
                side = diagram.high if literal else diagram.low
                literal, waiting = self._waiting[waiting]
                literal = int(side[literal])
            elif self._is_open((variable := int(diagram.variables[literal >> 1])) >> 1):
                if (literal, waiting) not in self._numbers:
                    self._numbers[literal, waiting] = len(self._waiting)
                    self._waiting.append((literal, waiting))
                literal, waiting = variable, self._numbers[literal, waiting]
            else:
                return literal, waiting
