"""The problem of the means over common draws, and of limits that must hold with a confidence."""

import itertools
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.core.problem import Explanation, Problem
from reliopt.core.sampling import average, batch_sizes
from reliopt.search.uncertainty.draws import draws_of
from reliopt.search.uncertainty.rebuilt import scenarios_of
from reliopt.search.uncertainty.tables import holds

_LARGEST_BATCH = 4_096


def chance_metric(metric: str) -> str:
    """The name of the metric that is the chance that the limit on another holds."""
    return f"{metric}_chance"


class MeanObjective(Objective):
    """The mean of each metric over the draws, and the chance of each limit with a confidence.

    Its replications are the draws. A metric that no draw changes is exact.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scenarios = scenarios_of(problem)
        self.replications = self.scenarios.draws
        self.complements = problem.objective.complements
        self.sure_limits = {m: e for m, e in problem.goals.limits.items() if e.confidence}
        self._draws: dict[tuple[Effort, bool], Floats2D] = {}

    def aim_at(self, goals: Goals) -> None:
        """The problem's own objective has checked the goals."""

    def draws(self, effort: Effort, with_fits: bool) -> Floats2D:
        """The common draws of a stage of the search."""
        if (effort, with_fits) not in self._draws:
            self._draws[effort, with_fits] = draws_of(
                self.problem.figures, effort.replications, [effort.seed, effort.stage], with_fits
            )
        return self._draws[effort, with_fits]

    def _batch(self, design: Floats, rows: range, effort: Effort) -> dict[str, Floats]:
        """The metrics under some draws. Fits are drawn only for the chances."""
        runs = -(-self.problem.objective.replications // self.replications)
        inner = Effort(Stage.SEARCH, effort.seed, runs)
        found = self.scenarios.metrics(design, self.draws(effort, False)[rows], inner)
        judged = found
        if self.sure_limits and any(each.is_fitted for each in self.problem.figures):
            judged = self.scenarios.metrics(design, self.draws(effort, True)[rows], inner)
        chances = {chance_metric(m): holds(e, judged[m]) for m, e in self.sure_limits.items()}
        return found | chances

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        return [self._evaluate(*each, effort) for each in zip(designs, cutoffs, strict=True)]

    def _evaluate(self, design: Floats, cutoff: Cutoff, effort: Effort) -> Evaluation:
        draws = effort.replications
        batches = (self._batch(design, rows, effort) for rows in batch_sizes(draws, _LARGEST_BATCH))
        first = next(batches)
        names = list(first)
        chances = [*map(chance_metric, self.sure_limits)]
        shares = [*chances, *self.complements, *self.complements.values()]
        columns = (
            np.column_stack([each[name] for name in names])
            for each in itertools.chain([first], batches)
        )
        found = average(names, columns, draws, cutoff, dict.fromkeys(shares, (0.0, 1.0)), True)
        for name, sample in list(found.samples.items()):
            if name in chances:
                found.samples[name] = sample._replace(least=0.0, most=1.0)
            elif sample.least == sample.most:
                del found.samples[name], found.standard_errors[name]
        return found


class SampledProblem(Problem):
    """A problem under its uncertain figures, with the designs and the operators of its kind."""

    def __init__(self, problem: Problem) -> None:
        self.nominal = problem
        objective = MeanObjective(problem)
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
        """The kind's own tables, with every figure at its mean."""
        own = self.nominal.objective.effort(effort.stage, effort.seed)
        return self.nominal.explain(design, own)


def posed(problem: Problem) -> Problem:
    """The problem whose metrics are the means over the uncertain figures of this one."""
    has_confidence = any(limit.confidence for limit in problem.goals.limits.values())
    if problem.figures and has_confidence:
        return SampledProblem(problem)
    if all(each.is_fitted for each in problem.figures):
        return problem
    return problem.averaged() or SampledProblem(problem)
