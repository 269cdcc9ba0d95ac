"""A user's Python function as an objective."""

from collections.abc import Callable, Sequence
from typing import Any

from reliopt.core.arrays import Floats
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.core.variables import Space


class FunctionObjective(Objective):
    def __init__(self, function: Callable[..., Any], space: Space, goals: Goals) -> None:
        self.function = function
        self.space = space
        self.goals = goals

    def describe(self) -> object:
        return [getattr(self.function, "__qualname__", ""), self.space.variables]

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        answers = [dict(self.function(**self.space.decode(design))) for design in designs]
        for metrics in answers:
            self.goals.check_names(metrics)
        return [Evaluation(metrics) for metrics in answers]
