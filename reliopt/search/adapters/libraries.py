"""Any problem, for those who run pymoo, DEAP or Optuna themselves."""

from typing import TYPE_CHECKING

from reliopt.core.problem import Problem
from reliopt.search.adapters.exported import Exported

if TYPE_CHECKING:
    from reliopt.search.adapters.deap_fitness import DeapFitness
    from reliopt.search.adapters.optuna_objective import OptunaObjective
    from reliopt.search.adapters.pymoo_problem import PymooProblem


def to_pymoo(problem: Problem, *, seed: int = 0, early_rejection: bool = True) -> "PymooProblem":
    """A problem in the form that pymoo's algorithms take.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares.
    early_rejection : bool, default True
        Whether to stop evaluating a design once it cannot join the running algorithm's population,
        or is proven to meet its limits. A call from outside an algorithm evaluates in full.
        An algorithm of your own says what each design must beat by its attribute `beat`.

    Returns
    -------
    pymoo.core.problem.Problem
        It has a real gene for each variable, which it rounds where the variable is discrete. `F`
        has a column for each name in its `objectives`, negated where that is maximised, and `G`
        one for each side of a limit. Its `design(x)` gives the rows of a design. Its
        `operators` are the kind's sampling, crossover, mutation and repair, as arguments of a
        genetic algorithm.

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
    >>> native.design(minimize(native, GA(30, **native.operators), ("n_gen", 3), seed=1).X)
    [{'variable': 'n', 'value': 3}]
    """
    from reliopt.search.adapters.pymoo_problem import PymooProblem

    return PymooProblem(Exported(problem, seed, early_rejection))


def to_deap(problem: Problem, *, seed: int = 0, early_rejection: bool = True) -> "DeapFitness":
    """A problem as a function to register as a DEAP toolbox's `evaluate`.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares.
    early_rejection : bool, default True
        Whether to stop evaluating a design once it is proven not to beat the fitness given as
        `beat`, or to meet its limits.

    Returns
    -------
    callable
        It takes an individual, a sequence of genes between its `low` and `high`, and returns a
        fitness for its `weights`: the metrics in its `objectives`, after the violation of the
        limits if there are any. A design that is not feasible has the worst value, 1e100 or
        -1e100, for each metric, so that every feasible one dominates it. Its `design(individual)`
        gives the rows of a design. Its `toolbox` has `population`, `mate`, `mutate` and
        `evaluate`, with the kind's operators.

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
    from reliopt.search.adapters.deap_fitness import DeapFitness

    return DeapFitness(Exported(problem, seed, early_rejection))


def to_optuna(
    problem: Problem, *, seed: int = 0, early_rejection: bool = True
) -> "OptunaObjective":
    """A problem as a function for Optuna's `study.optimize`.

    Parameters
    ----------
    problem : Problem
        A problem of any kind, with at least one objective.
    seed : int, default 0
        The seed of a simulation's random numbers, which every design shares, and of `operators`.
    early_rejection : bool, default True
        Whether to stop evaluating a design once its limits are settled, or the study's pruner
        prunes it. The pruner is told the better bound of a single objective, as that tightens.

    Returns
    -------
    callable
        Its `directions` are those for the study. Limits become a trial's constraints, and all
        metrics its user attributes. Its `design(trial.params)` gives the rows of a design. Its
        `starts(count)` gives the kind's first designs, for `study.enqueue_trial`, and its
        `operators` are arguments for `NSGAIISampler` or `NSGAIIISampler`.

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
    from reliopt.search.adapters.optuna_objective import OptunaObjective

    return OptunaObjective(Exported(problem, seed, early_rejection), seed)
