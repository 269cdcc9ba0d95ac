"""Which failures of its parts bring a system down, whatever the form in which that was given."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote
from reliopt.core.stops import TooLarge
from reliopt.models.structure.builder.construction import Budget, Construction
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import EventModel, FaultTree
from reliopt.models.structure.logic import Logic, event_literal

_BUDGET = Budget(steps=100_000_000)


@dataclass(frozen=True)
class Structure:
    """Cut sets, a graph or a fault tree over some numbered parts.

    With `cut_sets`, the system is down when all the parts of one are. With `ends`, each part is a
    link between two `nodes`, and the system is down when no working links join node 0 to node 1.
    With a `tree`, it is down when the top event holds. Blocks and path sets are held as trees.
    """

    cut_sets: Sequence[Sequence[int]] = ()
    ends: Sequence[tuple[int, int]] = ()
    nodes: Sequence[str] = ()
    tree: FaultTree | None = None
    events: Sequence[str] = ()
    """For each part, the name of the tree's event that its failure is. The tree may lack it."""

    @property
    def files(self) -> list[Path]:
        return self.tree.files if self.tree else []

    @property
    def other_events(self) -> dict[str, EventModel]:
        """The events of a tree that are no parts. In the diagram, they follow the parts."""
        parts, events = set(self.events), self.tree.events if self.tree else {}
        return {n: each.model for n, each in events.items() if n not in parts and each.model}

    def other_probabilities(self, time: float | None, key: str) -> tuple[Floats, Floats]:
        """The probability that each of the other events holds at a time, and that it does not.

        Without a time, an event that needs one is an error about `key`.
        """
        found = np.zeros((2, len(events := self.other_events)))
        for at, (name, model) in enumerate(events.items()):
            if time is None and model.depends_on_time:
                cause = f"the event {quote(name)} depends on time; give the time to evaluate it at"
                raise InputError(cause, key=key)
            found[:, at : at + 1] = model.probabilities(np.array([time or 0.0]))
        return found[0], found[1]

    def with_names(self, parts: Sequence[str]) -> dict[str, Any]:
        """Cut sets or a graph as plain data, with the names of the parts and nodes."""
        if not self.ends:
            return {"cut_sets": [[parts[part] for part in cut] for cut in self.cut_sets]}
        links = {p: [self.nodes[n] for n in ends] for p, ends in zip(parts, self.ends, strict=True)}
        return {"source": self.nodes[0], "sink": self.nodes[1], "links": links}

    def diagram(self, parts: int, key: str = "structure") -> Diagram:
        """The decision diagram, whose first events are the failures of so many parts."""
        try:
            if self.ends:
                from reliopt.models.structure.builder.graphs import graph_diagram

                return graph_diagram(self.ends)
            return Construction(self._logic(parts)).exact(_BUDGET, smallest=True)
        except TooLarge:
            other = "for a network of links, use the kind network"
            fix = "`reliopt tree` can bound its probability" if self.files else other
            raise InputError(f"it is too meshed to evaluate; {fix}", key=key) from None

    def _logic(self, parts: int) -> Logic:
        if self.tree:
            return logic_of(self.tree, self.events)[0]
        logic = Logic(parts)
        logic.top = logic.any_of(logic.all_of(map(event_literal, cut)) for cut in self.cut_sets)
        return logic


@gc_paused()
def logic_of(tree: FaultTree, first: Sequence[str] = ()) -> tuple[Logic, list[str]]:
    """The gates of a tree in numbers, and the name of each event, beginning with `first`."""
    names = list(dict.fromkeys([*first, *tree.events]))
    logic = Logic(len(names))
    literals = {name: event_literal(at) for at, name in enumerate(names)}
    for name, gate in tree.gates.items():
        inputs = [literals[each] for each in gate.inputs]
        match gate.connective:
            case "and":
                literals[name] = logic.all_of(inputs)
            case "or":
                literals[name] = logic.any_of(inputs)
            case "not":
                literals[name] = inputs[0] ^ 1
            case "xor":
                literals[name] = logic.odd_of(inputs)
            case "atleast":
                literals[name] = logic.at_least(gate.k, inputs)
    logic.top = literals[tree.top]
    return logic, names
