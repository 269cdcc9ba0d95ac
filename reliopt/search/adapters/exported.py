"""A problem as a function of genes, which is what other optimisers call."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.objective import NO_CUTOFF, Evaluation, Stage
from reliopt.core.problem import Problem, checked

WORST = 1e100  # finite, so that the libraries can still take distances and squares


class Exported:
    """A problem as a function of genes, which are rounded and clipped to the nearest design."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem = checked(problem)
        problem.require_objective()
        self.objectives = problem.goals.objectives
        self._effort = problem.objective.effort(Stage.SEARCH, seed, problem.settings.replications)

    def designs(self, genes: Any) -> Floats:
        rows, space = np.atleast_2d(np.asarray(genes, float)), self.problem.space
        if rows.shape[1:] != (len(space),) or np.isnan(rows).any():
            raise InputError(f"a design is {len(space)} numbers, not {rows.shape[1:]} or with NaN")
        return space.snap(rows)

    def evaluate(self, genes: Any) -> list[Evaluation]:
        designs = self.designs(genes)
        return self.problem.objective.evaluate(designs, [NO_CUTOFF] * len(designs), self._effort)

    def is_flawed(self, genes: Any) -> bool:
        """Whether the design is not valid for its kind, as a disconnected network is not."""
        return bool(self.problem.flaw(self.designs(genes)[0]))

    def rows(self, genes: Any) -> list[dict[str, Any]]:
        return self.problem.format.rows(self.designs(genes)[0])
