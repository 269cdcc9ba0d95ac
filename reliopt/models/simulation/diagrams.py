"""Decision diagrams whose parts read counters, and the walk that evaluates one.

The counts decide each node that tests a counter, so the walk follows one of its edges. It follows
both only at another event of a fault tree, or at a module that holds such an event.
"""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import inner
from reliopt.models.structure.diagram import Diagram

_NONE = -1
_WHOLE = ("counter", "least", "tested", "low", "high", "stamp", "parent")
_REAL = ("holds", "lacks", "weight", "low_weight")
NODE = np.dtype((np.record, [(n, np.int64) for n in _WHOLE] + [(n, float) for n in _REAL]))
"""A node tests whether a `counter` has reached `least`, or else the literal `tested`. A leaf tests
neither. `holds` and `lacks` are the probabilities of a leaf, or of a node with the latest `stamp`.

While a walk is below a node, `parent` leads back from it, `weight` is the probability of the edge
that is being followed, and `low_weight` that of the low edge if it is still to come.
"""


def nodes_of(
    diagram: Diagram, parts: Sequence[tuple[int, int]], others: tuple[Floats, Floats], offset: int
) -> np.ndarray:
    """A NODE for each slot of a diagram, for a table in which they begin at the row `offset`.

    `parts` has a counter and its least count for each of the first events. `others` has the
    probability that each further event holds, and that it does not.
    """
    nodes = np.zeros(len(diagram.variables), NODE)
    of_parts, of_others = slice(1, 1 + len(parts)), slice(1 + len(parts), 1 + diagram.events)
    decisions = slice(of_others.stop, None)
    nodes["counter"] = nodes["tested"] = _NONE
    nodes["lacks"][0] = 1.0
    nodes["holds"][of_others], nodes["lacks"][of_others] = others
    nodes["counter"][of_parts], nodes["least"][of_parts] = np.transpose(parts)
    nodes["low"][of_parts], nodes["high"][of_parts] = 2 * offset, 2 * offset + 1
    edges = {"tested": diagram.variables, "low": diagram.low[::2], "high": diagram.high[::2]}
    for name, literals in edges.items():
        nodes[name][decisions] = literals[decisions].astype(np.int64) + 2 * offset
    for name in ("counter", "least"):
        nodes[name][decisions] = nodes[name][diagram.variables[decisions] >> 1]
    return nodes


@inner
def walk(nodes: np.ndarray, literal: int, counts: Ints) -> tuple[float, float]:
    """The probability that a literal holds at these counts, and that it does not."""
    nodes[0].stamp += 1  # the first row is a leaf, whose stamp counts the walks
    stamp, parent = nodes[0].stamp, _NONE
    while True:
        node = nodes[literal >> 1]
        if node.counter != _NONE:
            edge = node.high if counts[node.counter] >= node.least else node.low
            literal = edge ^ (literal & 1)
            continue
        if node.tested != _NONE and node.stamp != stamp:
            node.parent, node.weight, node.holds, node.lacks = parent, 0.0, 0.0, 0.0
            parent, literal = literal, node.tested
            continue
        holds, lacks = (node.lacks, node.holds) if literal & 1 else (node.holds, node.lacks)
        if parent == _NONE:
            return holds if lacks > 0 else 1.0, lacks if holds > 0 else 1.0
        node = nodes[parent >> 1]
        if node.weight > 0:
            node.holds += node.weight * holds
            node.lacks += node.weight * lacks
        else:  # these are the probabilities of what it tests
            node.low_weight = lacks
            if holds > 0:
                node.weight, literal = holds, node.high
                continue
        if node.low_weight > 0:
            node.weight, node.low_weight, literal = node.low_weight, 0.0, node.low
        else:
            node.stamp, literal, parent = stamp, parent, node.parent
