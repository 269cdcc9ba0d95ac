"""Folds a fault tree into a plot that stays legible on a page."""

import math
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import cast

from reliopt._support.numbers import counted
from reliopt.core.plots import Symbol, Tree, TreeNode
from reliopt.models.structure.formats.tree import FaultTree, Gate

_MOST_COLUMNS, _MOST_LEVELS = 7, 6
_MOST_INPUTS = 16
_PAGE = 24  # the height of a page, in leaves
_GATE_HEIGHT = 2.5


@dataclass
class _Use:
    """One place in the drawing at which an event stands. A folded gate has no inputs yet."""

    name: str
    level: int
    parent: "_Use | None" = None
    inputs: list["_Use"] = field(default_factory=list)
    left_out: int = 0

    @property
    def leaves(self) -> int:
        return sum(not each.inputs for each in self.inputs) + bool(self.left_out)


def tree_plot(
    tree: FaultTree, probabilities: Mapping[str, float], title: str, marked: Collection[str] = ()
) -> Tree:
    """The plot of a tree, whose gates are opened breadth first for as long as they fit.

    `probabilities` are written beside the events and gates that they name. A wide gate shows the
    inputs that are `marked` or lead to a marked event, and then the likeliest.
    """
    marked = set(marked)
    ranks = _ranks(tree, probabilities, marked)
    top, opened, columns = _Use(tree.top, 0), set[str](), 0
    waiting = deque([top])
    while waiting:
        use = waiting.popleft()
        gate = tree.gates.get(use.name)
        if not gate or not gate.inputs or use.name in opened or use.level >= _MOST_LEVELS:
            continue
        wider = columns + (not use.parent or use.parent.leaves > 1)
        if wider > _MOST_COLUMNS:
            continue
        room = min(_MOST_INPUTS, int(_PAGE - _GATE_HEIGHT * (use.level + 1)))
        ranked = sorted(range(len(gate.inputs)), key=lambda at: ranks[gate.inputs[at]])
        shown = ranked if len(ranked) <= room else ranked[: room - 1]
        uses = {at: _Use(gate.inputs[at], use.level + 1, use) for at in sorted(shown)}
        use.inputs, use.left_out, columns = list(uses.values()), len(ranked) - len(shown), wider
        opened.add(use.name)
        waiting.extend(uses[at] for at in shown)

    def node(use: _Use) -> TreeNode:
        name, gate, is_marked = use.name, tree.gates.get(use.name), use.name in marked
        note = _briefly(probabilities[name]) if name in probabilities else ""
        if gate is None:
            return TreeNode(name, "event", note, marked=is_marked)
        if not gate.inputs:
            truth = "true" if gate.connective == "and" else "false"
            return TreeNode(name if gate.named else "constant", "house", truth, marked=is_marked)
        if not use.inputs:
            under = _events_under(tree, name)
            is_marked |= name not in opened and not marked.isdisjoint(under)
            note = "repeated" if name in opened else counted(len(under), "event")
            return TreeNode(
                name if gate.named else gate.connective, "transfer", note, (), "", is_marked
            )
        inputs = [*map(node, use.inputs)]
        if use.left_out:
            inputs.append(TreeNode(f"{use.left_out:,} more", "more"))
        vote = f"{gate.k}/{len(gate.inputs)}" if gate.connective == "atleast" else ""
        return TreeNode(
            name * gate.named, cast(Symbol, gate.connective), note, inputs, vote, is_marked
        )

    return Tree(title, node(top))


def _briefly(probability: float) -> str:
    """Three digits, or as many as tell it from 1."""
    return f"{probability:.3g}" if probability < 0.999 else f"{probability:.9g}"


def _ranks(
    tree: FaultTree, probabilities: Mapping[str, float], marked: set[str]
) -> dict[str, tuple[bool, float]]:
    """For each name, a key that sorts what leads to a marked event first, then the likeliest."""
    chances = {name: probabilities.get(name, 0.0) for name in tree.events}
    leading = set(marked)
    for name, gate in tree.gates.items():
        chances[name] = _rough_probability(gate, [chances[each] for each in gate.inputs])
        if not leading.isdisjoint(gate.inputs):
            leading.add(name)
    return {name: (name not in leading, -chance) for name, chance in chances.items()}


def _rough_probability(gate: Gate, inputs: list[float]) -> float:
    """A guess that is good enough to rank gates by. It is never shown."""
    match gate.connective:
        case "and":
            return math.prod(inputs)
        case "not":
            return 1 - inputs[0]
        case "atleast":
            return math.prod(sorted(inputs)[-gate.k :])
    return min(sum(inputs), 1.0)


def _events_under(tree: FaultTree, name: str) -> set[str]:
    seen, stack = {name}, [name]
    while stack:
        if gate := tree.gates.get(stack.pop()):
            stack += (new := set(gate.inputs) - seen)
            seen |= new
    return {each for each in seen if each in tree.events}
