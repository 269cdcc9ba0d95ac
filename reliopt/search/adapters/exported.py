"""A problem as a function of genes, which is what other optimisers call."""

import copy
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.core.objective import NO_CUTOFF, Cutoff, Evaluation, Stage
from reliopt.core.problem import Problem, checked
from reliopt.core.ranking import Bar
from reliopt.search.operators import Operators
from reliopt.search.uncertainty.sampled import posed

WORST = 1e100  # finite, so that the libraries can still take distances and squares


class Exported:
    """A problem as a function of genes, which are rounded and clipped to the nearest design."""

    def __init__(self, problem: Problem, seed: int, early_rejection: bool) -> None:
        problem = self.problem = posed(checked(problem))
        problem.require_objective()
        self.objectives = problem.goals.objectives
        self.operators = Operators(problem)
        self.early_rejection = early_rejection
        self.ranking = copy.copy(problem.ranking)
        """It ranks by the objectives as they are named, which is how other optimisers see them."""
        self.ranking.aims = list(problem.goals.signs.items())
        self._effort = problem.objective.effort(Stage.SEARCH, seed, problem.settings.replications)

    def designs(self, genes: Any) -> Floats:
        rows, space = np.atleast_2d(np.asarray(genes, float)), self.problem.space
        if rows.shape[1:] != (len(space),) or np.isnan(rows).any():
            raise InputError(f"a design is {len(space)} numbers, not {rows.shape[1:]} or with NaN")
        return space.snap(rows)

    def cutoff(self, bar: Bar | None) -> Cutoff:
        """The cutoff for a bar in this `ranking`, unless early rejection is off."""
        return self.ranking.cutoff(bar) if self.early_rejection else NO_CUTOFF

    def evaluate(self, designs: Floats, cutoff: Cutoff) -> list[Evaluation]:
        return self.problem.objective.evaluate(designs, [cutoff] * len(designs), self._effort)

    def evaluate_against(self, designs: Floats, bars: list[Bar | None]) -> list[Evaluation]:
        """Like `evaluate`, with a bar for each design."""
        cutoffs = {bar: self.cutoff(bar) for bar in set(bars)}
        return self.problem.objective.evaluate(designs, [cutoffs[b] for b in bars], self._effort)

    def is_flawed(self, design: Floats, evaluation: Evaluation) -> bool:
        """Whether a design that has not lost yet is invalid, as a disconnected network is."""
        return not evaluation.rejected and bool(self.problem.flaw(design))

    def rows(self, genes: Any) -> list[dict[str, Any]]:
        return self.problem.format.rows(self.designs(genes)[0])
