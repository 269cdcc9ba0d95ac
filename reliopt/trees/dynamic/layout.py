"""A dynamic module as arrays. Its basic events come first, and each gate after its inputs."""

import itertools
import math
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints, Ints2D, by_reference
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


@by_reference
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


def check_gates(module: FaultTree) -> None:
    """Refuse the gates that a dynamic module cannot hold."""
    for name, gate in module.gates.items():
        if gate.connective in ("not", "xor"):
            what = "a negation"
        elif gate.connective == "spare" and len(gate.inputs) > NEXT:
            what = f"a spare gate of over {NEXT} inputs"
        else:
            continue
        cause = f"{quote(name)} is {what}, and lies within the dynamic part {quote(module.top)}"
        raise InputError(f"{cause}; there is no model for that", place=gate.place)


def layout_of(tree: FaultTree, awake: Container[str]) -> Layout:
    """The layout of a module. `awake` has the nodes that are in use from the start."""
    events = list(tree.events)
    names = [*events, *children_first(tree.gates, [tree.top, *tree.gates])]
    places, gates = {name: at for at, name in enumerate(names)}, names[len(events) :]
    kinds, needed, lists = [VOTE] * len(events), [1] * len(events), [list[int]()] * len(events)
    for name in gates:
        gate = tree.gates[name]
        kinds.append({"pand": PAND, "spare": SPARE}.get(gate.connective, VOTE))
        needed.append({"or": 1, "atleast": gate.k}.get(gate.connective, len(gate.inputs)))
        lists.append([places[each] for each in gate.inputs])

    def pairs(given: Iterable[Sequence[str]]) -> Ints:
        rows = [(places[one], places[other]) for one, other in given]
        return np.array(rows, np.int64).reshape(-1, 2)

    dormancies = np.array([tree.events[name].dormancy or 0.0 for name in events])
    initial = [ACTIVE * (name in awake) for name in names]
    for kind, inputs in zip(kinds, lists, strict=True):
        if kind == SPARE:
            initial[inputs[0]] |= TAKEN
    dependencies = pairs(tree.dependencies)
    models = {name: model for name in events if (model := tree.events[name].model)}
    may_tie = [name for name, model in models.items() if math.isnan(rate_of(model))]
    conflicting = conflicting_dependents(tree, may_tie)
    return Layout(
        len(events),
        places[tree.top],
        np.array(kinds),
        np.array(needed),
        np.array([0, *itertools.accumulate(map(len, lists))]),
        np.array([each for inputs in lists for each in inputs], np.int64),
        dormancies,
        dependencies,
        np.array([name in conflicting for name in names]),
        pairs(tree.sequences),
        np.concatenate([dependencies[:, ::-1], pairs(ties(tree))]),
        np.array(initial, np.uint8),
    )


def always_awake(tree: FaultTree) -> set[str]:
    """The basic events and spare gates that never wait: they are hot, or under no spare gate."""
    spares = {name: gate for name, gate in tree.gates.items() if gate.connective == "spare"}
    hidden = under(tree, (each for gate in spares.values() for each in gate.inputs))
    hidden -= under(tree, [tree.top], past_spares=False)
    hot = {name for name, event in tree.events.items() if event.dormancy == 1}
    return ({*tree.events, *spares} - hidden) | hot
