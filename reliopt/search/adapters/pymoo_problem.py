"""The class behind `to_pymoo`."""

from typing import Any

import numpy as np
import pymoo.core.problem

from reliopt._support.arrays import Floats
from reliopt.core.objective import NO_CUTOFF
from reliopt.core.ranking import FLAW_VIOLATION
from reliopt.search.adapters.exported import WORST, Exported
from reliopt.search.adapters.pymoo_parts import bars_of, gene_ranges, operators_of


class PymooProblem(pymoo.core.problem.Problem):  # type: ignore[misc]
    """A problem of pymoo's. A metric that is only bounded counts at its worse end."""

    def __init__(self, exported: Exported) -> None:
        problem = exported.problem
        super().__init__(
            n_var=len(problem.space),
            n_obj=len(exported.objectives),
            n_ieq_constr=len(problem.ranking.constraints),
            requires_kwargs=True,  # which brings the running algorithm
            **gene_ranges(problem.space),
        )
        self._exported = exported
        self.objectives = exported.objectives
        self.operators = operators_of(problem, problem.start)

    def _evaluate(
        self, genes: Floats, out: dict[str, Floats], *_: Any, algorithm: Any = None, **__: Any
    ) -> None:
        exported, ranking = self._exported, self._exported.ranking
        designs = exported.designs(genes)
        # A wrapper around this problem, such as a penalty, may rank designs in another way.
        if exported.early_rejection and getattr(algorithm, "problem", None) is self:
            bars = bars_of(algorithm, ranking, len(designs))
            evaluations = exported.evaluate_against(designs, bars)
        else:
            evaluations = exported.evaluate(designs, NO_CUTOFF)
        flawed = np.array(list(map(exported.is_flawed, designs, evaluations)))
        losses = np.array([ranking.rank(each).losses for each in evaluations], float)
        out["F"] = np.where(flawed[:, None], WORST, losses.clip(-WORST, WORST))
        if ranking.constraints:
            excesses = [[c.excess(each) for c in ranking.constraints] for each in evaluations]
            out["G"] = np.array(excesses).clip(-WORST, WORST)
            out["G"][flawed & (out["G"] <= 0).all(axis=1)] = FLAW_VIOLATION

    def design(self, genes: Floats) -> list[dict[str, Any]]:
        """The rows of the design that some genes stand for."""
        return self._exported.rows(genes)
