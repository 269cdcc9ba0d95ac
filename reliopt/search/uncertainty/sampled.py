"""The problem of the means over common draws, and of limits that must hold with a confidence."""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import warn
from reliopt.core.objective import Effort
from reliopt.core.problem import Explanation, Problem
from reliopt.core.solver import Solver
from reliopt.search.uncertainty.mean import MeanObjective, chance_metric


class SampledProblem(Problem):
    """A problem under its uncertain figures, with the designs and the operators of its kind."""

    def __init__(self, problem: Problem, certain: Problem | None) -> None:
        self.nominal = problem
        objective = self.means = MeanObjective(problem, certain)
        limits = problem.goals.to_dict()["limits"]
        for metric, limit in objective.sure_limits.items():
            del limits[metric]
            limits[chance_metric(metric)] = {"min": limit.confidence}
        super().__init__(objective, problem.space, **problem.goals.to_dict() | {"limits": limits})
        self.format, self.files, self.settings = problem.format, problem.files, problem.settings
        vars(self).update(kind=problem.kind, every_design_is_valid=problem.every_design_is_valid)

    @property
    def digest(self) -> str:
        return self.nominal.digest

    def solvers(self) -> Sequence[Solver]:
        own = [each for each in self.nominal.solvers_for_draws() if not each.objection]
        return own or [Solver("local", "reliopt.search.deciding.local")]

    def plain_designs(self) -> list[Floats]:
        return self.nominal.plain_designs()

    def starts_at_once(self) -> int:
        return self.nominal.starts_at_once()

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        return self.nominal.start(count, rng)

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        return self.nominal.cross(firsts, seconds, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return self.nominal.mutate(designs, rng)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        return self.nominal.repair(designs, rng)

    def flaw(self, design: Floats) -> str:
        return self.nominal.flaw(design)

    def flaw_size(self, design: Floats) -> float:
        return self.nominal.flaw_size(design)

    def range_limit(self) -> str:
        return self.nominal.range_limit()

    def explain(self, design: Floats, effort: Effort) -> Explanation:
        """The kind's own tables, of its exact means or else with each figure at its mean."""
        problem = self.means.certain or self.nominal
        return problem.explain(design, problem.objective.effort(effort.stage, effort.seed))


def posed(problem: Problem) -> Problem:
    """The problem whose metrics are the means over the uncertain figures of this one."""
    sure = [metric for metric, limit in problem.goals.limits.items() if limit.confidence]
    if not problem.figures:
        for metric in sure:
            warn(f"the confidence of the limit on {metric} is not used, as no figure is uncertain")
        return problem
    certain = problem if all(each.is_fitted for each in problem.figures) else problem.averaged()
    return certain if certain and not sure else SampledProblem(problem, certain)
