"""The probability of the top event given each event, from one pass back through the diagram."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.structure.diagram import Diagram


class Conditionals(NamedTuple):
    """The paths to the top event, by what they make of each event. Nothing is subtracted.

    Given that an event holds, the top has the probability `through_holds + around`; given that it
    does not, `through_lacks + around`.
    """

    probability: Floats
    through_holds: Floats
    """The probability of the paths on which an event holds, with its own left out."""
    through_lacks: Floats
    around: Floats
    """The probability of the paths that never test it."""


def conditionals(diagram: Diagram, holds: Floats, lacks: Floats) -> Conditionals:
    """The conditional probabilities, where `holds` and `lacks` have an entry for each event.

    They may have a row for each event instead, and the results then have the same columns.
    """
    values = diagram.values(holds, lacks)
    reach, around = np.zeros_like(values), np.full_like(values[::2], values[diagram.root])
    reach[diagram.root] = 1.0
    for module in reversed(diagram.modules):
        root, starts = module[-1].start, np.array([layer.start for layer in module])
        outside = around[root >> 1] if root >> 1 != diagram.root >> 1 else 0.0
        heading = np.zeros((len(module) + 1, *values.shape[1:]))  # paths, by the layer they lead to
        for depth in reversed(range(len(module))):
            variable, start, stop = module[depth]
            around[variable >> 1] = outside + heading[: depth + 1].sum(axis=0)
            for side, following in ((variable, diagram.high), (variable + 1, diagram.low)):
                targets = following[start:stop]
                onward = reach[start:stop] * values[targets]
                reach[side] = onward.sum(axis=0)
                np.add.at(reach, targets, reach[start:stop] * values[side])
                np.add.at(heading, starts.searchsorted(targets, "right"), onward * values[side])
    sides = reach[2 : 2 * diagram.events + 2]
    return Conditionals(
        values[diagram.root], sides[::2], sides[1::2], around[1 : diagram.events + 1]
    )
