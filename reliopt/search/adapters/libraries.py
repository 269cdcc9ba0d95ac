"""Any problem, for those who run pymoo, DEAP or Optuna themselves."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from reliopt.core.problem import Problem
from reliopt.core.ranking import FLAW_VIOLATION
from reliopt.search.adapters.exported import WORST, Exported

if TYPE_CHECKING:
    from reliopt.search.adapters.pymoo_problem import PymooProblem


def to_pymoo(problem: Problem, *, seed: int = 0) -> "PymooProblem":
    """A problem in the form that pymoo's algorithms take.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares.

    Returns
    -------
    pymoo.core.problem.Problem
        It has a real gene for each variable, which it rounds where the variable is discrete. `F`
        has a column for each name in its `objectives`, negated where that is maximised, and `G`
        one for each side of a limit. Its `design(x)` gives the rows of a design.

    Raises
    ------
    InputError
        If the problem has no objective.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"n": reliopt.Integer(1, 8)}
    >>> problem = reliopt.Problem(lambda n: {"cost": n + 9 / n}, variables, minimize="cost")
    >>> from pymoo.algorithms.soo.nonconvex.ga import GA
    >>> from pymoo.optimize import minimize
    >>> native = reliopt.to_pymoo(problem)
    >>> native.design(minimize(native, GA(30), ("n_gen", 3), seed=1).X)
    [{'variable': 'n', 'value': 3}]
    """
    from reliopt.search.adapters.pymoo_problem import PymooProblem

    return PymooProblem(Exported(problem, seed))


def to_deap(problem: Problem, *, seed: int = 0) -> "DeapFitness":
    """A problem as a function to register as a DEAP toolbox's `evaluate`.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares.

    Returns
    -------
    callable
        It takes an individual, a sequence of genes between its `low` and `high`, and returns a
        fitness for its `weights`: the metrics in its `objectives`, after the violation of the
        limits if there are any. A design that is not feasible has the worst value, 1e100 or
        -1e100, for each metric, so that every feasible one dominates it. Its `design(individual)`
        gives the rows of a design.

    Raises
    ------
    InputError
        If the problem has no objective.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"n": reliopt.Integer(1, 8)}
    >>> problem = reliopt.Problem(lambda n: {"cost": n + 9 / n}, variables, minimize="cost")
    >>> evaluate = reliopt.to_deap(problem)
    >>> evaluate([3]), evaluate.weights
    ((6.0,), (-1.0,))
    """
    return DeapFitness(Exported(problem, seed))


def to_optuna(problem: Problem, *, seed: int = 0) -> "OptunaObjective":
    """A problem as a function for Optuna's `study.optimize`.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares.

    Returns
    -------
    callable
        Its `directions` are those for the study. Limits become a trial's constraints, and all
        metrics its user attributes. Its `design(trial.params)` gives the rows of a design.

    Raises
    ------
    InputError
        If the problem has no objective.

    Examples
    --------
    >>> import reliopt
    >>> variables = {"n": reliopt.Integer(1, 8)}
    >>> problem = reliopt.Problem(lambda n: {"cost": n + 9 / n}, variables, minimize="cost")
    >>> import optuna
    >>> objective = reliopt.to_optuna(problem)
    >>> study = optuna.create_study(directions=objective.directions)
    >>> study.enqueue_trial({"n": 3})
    >>> study.optimize(objective, n_trials=5)
    >>> objective.design(study.best_params)
    [{'variable': 'n', 'value': 3}]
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
            end = "max" if constraint.sign > 0 else "min"
            name = f"{constraint.metric} {end} ({constraint.limit})"
            trial.set_constraint(name, constraint.excess(evaluation))
        if not self._exported.problem.every_design_is_valid:
            trial.set_constraint("validity", FLAW_VIOLATION * self._exported.is_flawed(genes))
        values = tuple(evaluation.metrics[name] for name in self.objectives)
        return values if len(values) > 1 else values[0]

    def design(self, parameters: Mapping[str, Any]) -> list[dict[str, Any]]:
        return self._exported.rows(self._parameters.design(parameters))
