"""The structure of a plant, ready to evaluate: its diagram, and a tree's other events."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.structure.diagram import Diagram, Layer
from reliopt.models.structure.logic import ALWAYS, HARMS, HELPS
from reliopt.models.structure.structure import Structure


class System:
    """Turns the probabilities of the subsystems into those of the plant.

    Every pair of arrays here is `up` and `down`, with a row for each subsystem and a column for
    each case. Where there are several times, the columns run through them for each case in turn.
    """

    adds_capacities = False
    """Whether parallel subsystems share a load, so that the diagram does not give the risk."""

    def __init__(self, structure: Structure, subsystems: int) -> None:
        self.structure, self.subsystems = structure, subsystems
        self.diagram = diagram = structure.diagram(subsystems)
        self.others_down = self.others_up = np.zeros((0, 1))
        """The probabilities of a tree's other events, by event and time; see `with_others`."""
        tested = {layer.variable >> 1 for layer in diagram.layers}
        self.effects = [
            diagram.effects[slot] if slot in tested else 0 for slot in range(1, subsystems + 1)
        ]
        """For each subsystem, whether its failure HARMS the plant, HELPS it, both or neither."""
        self.in_series = (
            diagram.events == subsystems
            and set(self.effects) == {HARMS}
            and _fails_with_any(diagram, diagram.layers)
        )

    @property
    def has_blocks_in_series(self) -> bool:
        """Whether the plant fails with any of the modules and events right under its top."""
        return _fails_with_any(self.diagram, self.diagram.modules[-1])

    @cached_property
    def is_coherent(self) -> bool:
        """Whether the failure of a subsystem never helps."""
        return not any(effect & HELPS for effect in self.effects)

    @cached_property
    def never_helps(self) -> bool:
        """Whether no failure helps, be it that of a subsystem or of another event."""
        slots = {layer.variable >> 1 for layer in self.diagram.layers}
        return not any(self.diagram.effects[slot] & HELPS for slot in slots)

    def with_others(self, down: Floats, up: Floats) -> "System":
        """A copy in which the tree's other events have these probabilities."""
        other = copy.copy(self)
        other.others_down, other.others_up = down, up
        return other

    def at_first_time(self) -> "System":
        return self.with_others(self.others_down[:, :1].real, self.others_up[:, :1].real)

    def over_time(self, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        """The plant's probabilities by case and time, from those by subsystem, case and time."""
        if self.in_series and np.iscomplexobj(up):
            working = up.cumprod(axis=0)
            return working[-1], down[0] + (working[:-1] * down[1:]).sum(axis=0)
        holds, lacks = self.events(up.reshape(len(up), -1), down.reshape(len(up), -1))
        if not np.iscomplexobj(up):
            fails, works = self.diagram.probabilities(holds, lacks)
        else:
            fails, works = self.diagram.at_root(holds, lacks)
        return works.reshape(up.shape[1:]), fails.reshape(up.shape[1:])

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
        cases = up.shape[1] // self.others_up.shape[1]
        holds, lacks = (np.tile(each, cases) for each in (self.others_down, self.others_up))
        if not np.iscomplexobj(up):
            holds, lacks = holds.real, lacks.real
        return np.vstack([down, holds]), np.vstack([up, lacks])


def _fails_with_any(diagram: Diagram, layers: Sequence[Layer]) -> bool:
    """Whether the top event is the or of all the variables that some layers test."""
    return not diagram.root & 1 and all(
        stop - start == 2 and diagram.high[start] == ALWAYS for _, start, stop in layers
    )
