"""The class behind `to_pymoo`, apart so that the other exports do not import pymoo."""

from typing import Any

import numpy as np
import pymoo.core.problem

from reliopt._support.arrays import Floats
from reliopt.core.ranking import FLAW_VIOLATION
from reliopt.search.adapters.exported import WORST, Exported


class PymooProblem(pymoo.core.problem.Problem):  # type: ignore[misc]
    def __init__(self, exported: Exported) -> None:
        problem = exported.problem
        slack = 0.4999 * problem.space.discrete  # gives the end values their share after rounding
        super().__init__(
            n_var=len(problem.space),
            n_obj=len(exported.objectives),
            n_ieq_constr=len(problem.ranking.constraints),
            xl=problem.space.low - slack,
            xu=problem.space.high + slack,
        )
        self._exported = exported
        self.objectives = exported.objectives

    def _evaluate(self, genes: Floats, out: dict[str, Floats], *_: Any, **__: Any) -> None:
        problem, evaluations = self._exported.problem, self._exported.evaluate(genes)
        signs, constraints = problem.goals.signs.items(), problem.ranking.constraints
        losses = [[sign * each.metrics[name] for name, sign in signs] for each in evaluations]
        out["F"] = np.array(losses, float)
        flawed = np.array([self._exported.is_flawed(row) for row in genes])
        out["F"][flawed] = WORST
        if constraints:
            out["G"] = np.array(
                [[constraint.excess(each) for constraint in constraints] for each in evaluations]
            )
            out["G"][flawed & (out["G"] <= 0).all(axis=1)] = FLAW_VIOLATION

    def design(self, genes: Floats) -> list[dict[str, Any]]:
        return self._exported.rows(genes)
