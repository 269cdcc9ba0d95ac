"""How much each basic event matters to the top event."""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import significant
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.core.types import Record
from reliopt.models.structure.conditionals import conditionals
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import FaultTree


def importance_rows(
    tree: FaultTree, names: Sequence[str], diagram: Diagram, holds: Floats, lacks: Floats
) -> list[Record]:
    """A row for each event, by falling Fussell-Vesely importance and then by Birnbaum's."""
    given = conditionals(diagram, holds, lacks)
    birnbaum = birnbaum_importance(diagram, holds, lacks)
    top = given.probability if given.probability > LEAST_CHANCE else math.nan
    with np.errstate(all="ignore"):
        shares = np.minimum(holds * (birnbaum / top), 1.0) + 0.0
        columns = {
            "probability": holds,
            "birnbaum": birnbaum,
            "fussell_vesely": shares,
            "risk_achievement_worth": (given.through_holds + given.around) / top,
            "risk_reduction_worth": top / (given.through_lacks + given.around),
        }
    cells = {name: column.tolist() for name, column in columns.items()}
    labels = [tree.events[name].label for name in names]
    labelled, rows = any(labels), []
    for at in np.lexsort([-_rounded(birnbaum), -_rounded(np.nan_to_num(shares))]).tolist():
        row: Record = {"event": names[at]}
        row |= {name: each[at] if math.isfinite(each[at]) else None for name, each in cells.items()}
        rows.append(row | {"label": labels[at]} if labelled else row)
    return rows


def _rounded(values: Floats) -> Floats:
    """To twelve digits, so that events that are alike keep the order of the model."""
    return np.array([significant(value, 12) for value in values.tolist()])


def birnbaum_importance(diagram: Diagram, holds: Floats, lacks: Floats) -> Floats:
    """The slope of the top's probability in that of each event.

    The difference of the two conditional probabilities would lose the digits of an event that
    matters little. Here each node takes the difference of its own two branches, or of their
    complements if those are smaller, and a module's slope multiplies those within it.
    """
    values = diagram.values(holds, lacks)
    slopes = np.zeros(len(values))  # in the probability of each literal, with the others fixed
    slopes[diagram.root] = 1.0
    for variable, start, stop in reversed(diagram.layers):
        own = slopes[start:stop:2] - slopes[start + 1 : stop : 2]
        high, low = diagram.high[start:stop:2], diagram.low[start:stop:2]
        likely = values[high] + values[low] > 1
        gains = np.where(likely, values[low ^ 1] - values[high ^ 1], values[high] - values[low])
        slopes[variable] += own @ gains
        np.add.at(slopes, high, own * values[variable])
        np.add.at(slopes, low, own * values[variable + 1])
    return slopes[2 : 2 * diagram.events + 2 : 2]
