"""The structure of a plant, ready to evaluate: its diagram, and a tree's other events."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.structure.diagram import Diagram
from reliopt.structure.logic import ALWAYS, HARMS, HELPS
from reliopt.structure.structure import Structure


class System:
    """Turns the probabilities of the subsystems into those of the plant.

    Every pair of arrays here is `up` and `down`, with a row for each subsystem and a column for
    each case.
    """

    def __init__(self, structure: Structure, subsystems: int, others: Sequence[Floats]) -> None:
        """`others` has the probability that each other event of a tree holds, and does not."""
        self.structure, self.subsystems = structure, subsystems
        self.others_down, self.others_up = (each[:, None] for each in others)
        self.diagram = diagram = structure.diagram(subsystems)
        tested = {layer.variable >> 1 for layer in diagram.layers}
        self.effects = [
            diagram.effects[slot] if slot in tested else 0 for slot in range(1, subsystems + 1)
        ]
        """For each subsystem, whether its failure HARMS the plant, HELPS it, both or neither."""
        self.in_series = (
            diagram.events == subsystems
            and set(self.effects) == {HARMS}
            and _fails_with_any(diagram)
        )

    @cached_property
    def is_coherent(self) -> bool:
        """Whether the failure of a subsystem never helps."""
        return not any(effect & HELPS for effect in self.effects)

    def probabilities(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        """The probability that the plant works, and that it does not."""
        fails, works = self.diagram.probabilities(*self.events(up, down))
        return works, fails

    def ranges(self, best: Sequence[Floats], worst: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Bounds on the plant, where each subsystem lies anywhere between two pairs.

        The first result has the least of `up` and of `down`, and the second the most.
        """
        least, most = self.diagram.ranges(self.events(*best), self.events(*worst))
        return least[::-1], most[::-1]

    def events(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        """The probability that each event of the diagram holds, and that it does not."""
        if not len(self.others_up):
            return down, up
        shape = len(self.others_up), up.shape[1]
        return (
            np.vstack([down, np.broadcast_to(self.others_down, shape)]),
            np.vstack([up, np.broadcast_to(self.others_up, shape)]),
        )


def _fails_with_any(diagram: Diagram) -> bool:
    """Whether the top event is the or of all the variables that the diagram tests."""
    return not diagram.root & 1 and all(
        stop - start == 2 and diagram.high[start] == ALWAYS for _, start, stop in diagram.layers
    )
