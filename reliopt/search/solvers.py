"""The table of general solvers, and the choice among them and a kind's own."""

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.problem import Problem
from reliopt.core.settings import TUNING, Settings
from reliopt.core.solver import Solver
from reliopt.search.algorithms.guests import solver_of
from reliopt.search.evaluator import MOST_CACHED

_FEW_DESIGNS = 5000
_RATES = ("population", "crossover_rate", "mutation_rate")


def solvers_for(problem: Problem) -> dict[str, Solver]:
    """Every solver, with what it makes of this problem, in the order that `auto` tries them."""
    space, objective = problem.space, problem.objective
    single = "it takes one objective" if len(problem.goals.objectives) > 1 else ""
    continuous = space.continuous
    sampled = "the objective is sampled" if objective.replications else ""
    general = [
        Solver(
            "exact",
            "reliopt.search.algorithms.enumeration",
            objection=sampled or _why_not_enumerate(problem),
            automatic=space.size <= _FEW_DESIGNS,
        ),
        Solver(
            "local",
            "reliopt.search.algorithms.polish",
            objection=single or sampled or ("" if continuous else "it needs a real variable"),
            tuning=(*_RATES, "admission"),
        ),
        Solver("de", "reliopt.search.algorithms.de", single, continuous, (*_RATES, "admission")),
        Solver("ga", "reliopt.search.algorithms.ga", single, tuning=(*_RATES, "admission")),
        Solver("nsga2", "reliopt.search.algorithms.nsga2", tuning=_RATES),
        Solver("topsis-ga", "reliopt.search.algorithms.topsis_ga", tuning=_RATES),
        Solver("cmaes", "reliopt.search.algorithms.cmaes", single, tuning=("population",)),
        Solver("tpe", "reliopt.search.algorithms.tpe", tuning=("population",)),
    ]
    solvers = {solver.name: solver for solver in problem.solvers()}
    return solvers | {solver.name: solver for solver in general if solver.name not in solvers}


def _why_not_enumerate(problem: Problem) -> str:
    if not problem.every_design_is_valid:
        return "this kind of problem has no exact method"
    if problem.space.size > MOST_CACHED:
        return f"it tries every design, and there are more than {MOST_CACHED:,}"
    return ""


def choose(problem: Problem, settings: Settings, guest: object = None) -> Solver:
    """The solver that the settings name, which may be a `guest` of pymoo's or Optuna's."""
    problem.require_objective()
    solvers, name = solvers_for(problem), settings.name
    suited = [solver for solver in solvers.values() if not solver.objection]
    if guest is not None:
        solvers[name] = solver_of(guest, problem)
    if name == "auto":
        solver = next(solver for solver in suited if solver.automatic)
    elif name not in solvers:
        cause = f"there is no solver {quote(name)}; {suggest(name, ['auto', *solvers])}"
        raise InputError(cause, key="solver")
    elif (solver := solvers[name]).objection:
        others = ", ".join(each.name for each in suited)
        cause = f"{name} does not suit this problem: {solver.objection}; use {others} or auto"
        raise InputError(cause, key="solver")
    for setting in TUNING:
        given = getattr(settings, setting) != Settings.model_fields[setting].default
        if given and setting not in solver.tuning:
            warn(f"the solver {solver.name} makes no use of the setting {setting}")
    if "population" in solver.tuning and 0 < (settings.population or 0) < solver.least_population:
        cause = f"{settings.population} is too few for {solver.name}"
        raise InputError(f"{cause}; give {solver.least_population} or more", key="population")
    if settings.replications and not problem.objective.replications:
        warn("the setting replications is not used, as the objective is not a simulation")
    return solver
