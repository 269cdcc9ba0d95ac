"""A fault tree as a problem with nothing to choose, so that it can be saved and reported."""

from collections.abc import Callable, Sequence
from typing import Any

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted
from reliopt.core.designs import DesignFormat
from reliopt.core.errors import quote
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.plots import Plots
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.core.variables import Space
from reliopt.models.structure.formats.tree import FaultTree
from reliopt.trees.result import TreeResult


class GivenTree(Problem):
    """The tree of an analysis, with what was found and the command that repeats it."""

    def __init__(self, tree: FaultTree, found: TreeResult, command: str) -> None:
        super().__init__(_Found(found), Space({}))
        self.format, self.command = _GivenFormat(tree, found), command
        self.files += tree.files


class _Found(Objective):
    def __init__(self, found: TreeResult) -> None:
        self.found = found

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(self.found.metrics)

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        return [Evaluation(self.found.metrics, self.found.bounds) for _ in designs]


class _GivenFormat(DesignFormat):
    def __init__(self, tree: FaultTree, found: TreeResult) -> None:
        super().__init__(Space({}))
        self.tree, self.found = tree, found

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        gates = self.tree.gates.values()
        count = sum(bool(gate.named and gate.inputs and not gate.group) for gate in gates)
        events = counted(len(self.tree.events), "basic event")
        return f"The top event {quote(self.tree.top)}, from {counted(count, 'gate')} and {events}."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        return self.found._plots()
