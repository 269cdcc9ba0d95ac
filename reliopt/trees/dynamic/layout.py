"""A dynamic module as arrays. Its basic events come first, and each gate after its inputs."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints, Ints2D
from reliopt.core.errors import InputError, quote
from reliopt.models.structure.formats.dynamic import under
from reliopt.models.structure.formats.events import rate_of
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.trees.dynamic.conflicts import conflicting_dependents
from reliopt.trees.dynamic.modules import children_first, ties

VOTE, PAND, SPARE = range(3)
WORKING, FAILED, SAFE, GONE = range(4)
"""The status of a node: a SAFE one can never fail, and a GONE one no longer matters."""
STATUS, TAKEN, ACTIVE, NEXT = 3, 4, 8, 16
"""The parts of a node's byte. A spare gate holds which input it uses, as a multiple of NEXT."""

Bytes = NDArray[np.uint8]


class Layout(NamedTuple):
    events: int
    top: int
    kinds: Ints
    needed: Ints
    """How many of a gate's inputs must fail."""
    starts: Ints
    inputs: Ints
    """The inputs of node i lie from `starts[i]` up to `starts[i + 1]`."""
    dormancies: Floats
    dependencies: Ints2D
    conflicting: Flags
    """For each node, whether it is a dependent whose turn to fail may change the outcome."""
    sequences: Ints2D
    ties: Ints2D
    """Rows of a node, and another that matters as long as the first one does."""
    initial: Bytes


def layout_of(tree: FaultTree, top: str, own: Collection[str]) -> tuple[Layout, list[str]]:
    """The layout of the module that has these events, and the names of its nodes."""
    events = [name for name in tree.events if name in own]
    names = [*events, *children_first(tree.gates, [top, *(n for n in tree.gates if n in own)])]
    places, gates = {name: at for at, name in enumerate(names)}, names[len(events) :]
    kinds, needed, lists = [VOTE] * len(events), [1] * len(events), [list[int]()] * len(events)
    for name in gates:
        gate = tree.gates[name]
        if gate.connective in ("not", "xor") or (gate.connective == "spare" and gate.inputs[NEXT:]):
            what = (
                f"a spare gate of over {NEXT} inputs"
                if gate.connective == "spare"
                else "a negation"
            )
            cause = f"{quote(name)} is {what}, and lies within the dynamic part {quote(top)}"
            raise InputError(f"{cause}; there is no model for that", place=gate.place)
        kinds.append({"pand": PAND, "spare": SPARE}.get(gate.connective, VOTE))
        needed.append({"or": 1, "atleast": gate.k}.get(gate.connective, len(gate.inputs)))
        lists.append([places[each] for each in gate.inputs])

    def pairs(given: Iterable[Sequence[str]]) -> Ints:
        rows = [(places[one], places[other]) for one, other in given if one in own and other in own]
        return np.array(rows, np.int64).reshape(-1, 2)

    dormancies = np.array([tree.events[name].dormancy or 0.0 for name in events])
    awake = _awake(tree) | {name for name in events if tree.events[name].dormancy == 1}
    initial = np.array([ACTIVE * (name in awake) for name in names], np.uint8)
    for kind, inputs in zip(kinds, lists, strict=True):
        initial[inputs[: int(kind == SPARE)]] |= TAKEN
    dependencies = pairs(tree.dependencies)
    models = {name: model for name in events if (model := tree.events[name].model)}
    may_tie = [name for name, model in models.items() if math.isnan(rate_of(model))]
    conflicting = conflicting_dependents(tree, own, may_tie)
    layout = Layout(
        len(events),
        places[top],
        np.array(kinds),
        np.array(needed),
        np.cumsum([0, *map(len, lists)]),
        np.array([each for inputs in lists for each in inputs], np.int64),
        dormancies,
        dependencies,
        np.array([name in conflicting for name in names]),
        pairs(tree.sequences),
        np.vstack([dependencies[:, ::-1], pairs(ties(tree))]),
        initial,
    )
    return layout, names


def _awake(tree: FaultTree) -> set[str]:
    """The basic events and spare gates that never wait: those that no spare gate hides."""
    spares = {name: gate for name, gate in tree.gates.items() if gate.connective == "spare"}
    hidden = under(tree, (each for gate in spares.values() for each in gate.inputs))
    hidden -= under(tree, [tree.top], past_spares=False)
    return {*tree.events, *spares} - hidden
