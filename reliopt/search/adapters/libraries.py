"""Any problem, for those who run pymoo, DEAP or Optuna themselves."""

from collections.abc import Mapping, Sequence
from typing import Any

from reliopt.core.problem import Problem
from reliopt.core.ranking import FLAW_VIOLATION
from reliopt.search.adapters.exported import WORST, Exported


def to_pymoo(problem: Problem, *, seed: int = 0) -> Any:
    """A `pymoo.core.problem.Problem` with a real gene for each variable.

    F has a column for each name in `.objectives`, negated where it is maximised, and G one for
    each side of a limit. `.design(x)` gives the rows of a design.
    """
    from reliopt.search.adapters.pymoo_problem import PymooProblem

    return PymooProblem(Exported(problem, seed))


def to_deap(problem: Problem, *, seed: int = 0) -> "DeapFitness":
    """A function to register as a DEAP toolbox's `evaluate`, with `.weights` for its fitness.

    An individual is a sequence of genes between `.low` and `.high`. The fitness is the metrics in
    `.objectives`; where there are limits, their violation comes first, so that DEAP's comparison
    of fitnesses prefers feasible designs. A design that is not feasible has 1e100 in place of each
    metric, or -1e100 where it is maximised, so that every feasible design dominates it.
    `.design(individual)` gives the rows of a design.
    """
    return DeapFitness(Exported(problem, seed))


def to_optuna(problem: Problem, *, seed: int = 0) -> "OptunaObjective":
    """A function for `study.optimize`, with `.directions` for the study.

    Limits become the trial's constraints, and all metrics its user attributes.
    `.design(trial.params)` gives the rows of a design.
    """
    return OptunaObjective(Exported(problem, seed))


class DeapFitness:
    def __init__(self, exported: Exported) -> None:
        problem = exported.problem
        self._exported = exported
        self._limited = bool(problem.goals.limits)
        self.objectives = exported.objectives
        self.weights = (-1.0,) * self._limited + tuple(
            -1.0 * s for s in problem.goals.signs.values()
        )
        self.low, self.high = problem.space.low.tolist(), problem.space.high.tolist()

    def __call__(self, individual: Sequence[float]) -> tuple[float, ...]:
        (evaluation,) = self._exported.evaluate(individual)
        problem = self._exported.problem
        violation = problem.ranking.rank(evaluation).violation
        if not violation and self._exported.is_flawed(individual):
            violation = FLAW_VIOLATION
        values = tuple(
            sign * WORST if violation else evaluation.metrics[name]
            for name, sign in problem.goals.signs.items()
        )
        return (violation, *values) if self._limited else values

    def design(self, individual: Sequence[float]) -> list[dict[str, Any]]:
        return self._exported.rows(individual)


class OptunaObjective:
    def __init__(self, exported: Exported) -> None:
        from reliopt.search.algorithms.optuna_trials import Parameters

        self._exported = exported
        self._parameters = Parameters(exported.problem.space)
        self.objectives = exported.objectives
        signs = exported.problem.goals.signs.values()
        self.directions = ["minimize" if sign > 0 else "maximize" for sign in signs]

    def __call__(self, trial: Any) -> float | tuple[float, ...]:
        genes = self._parameters.suggest(trial)
        (evaluation,) = self._exported.evaluate(genes)
        for name, value in evaluation.metrics.items():
            trial.set_user_attr(name, value)
        for constraint in self._exported.problem.ranking.constraints:
            name = f"{constraint.metric} {'max' if constraint.sign > 0 else 'min'} ({constraint.limit})"
            trial.set_constraint(name, constraint.excess(evaluation))
        if not self._exported.problem.every_design_is_valid:
            trial.set_constraint("validity", FLAW_VIOLATION * self._exported.is_flawed(genes))
        values = tuple(evaluation.metrics[name] for name in self.objectives)
        return values if len(values) > 1 else values[0]

    def design(self, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        return self._exported.rows(self._parameters.design(parameters))
