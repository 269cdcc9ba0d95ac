"""An algorithm of pymoo or a sampler of Optuna that the user gives as the solver."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager

from reliopt.core.errors import InputError, quote
from reliopt.core.problem import Problem
from reliopt.core.solver import Solver
from reliopt.core.stops import ObjectiveError
from reliopt.search.run import Stop

_MODULES = {
    ("pymoo", "Algorithm"): "reliopt.search.algorithms.given_pymoo",
    ("optuna", "BaseSampler"): "reliopt.search.algorithms.given_sampler",
}


def solver_of(guest: object, problem: Problem) -> Solver:
    """The solver that runs it. Its class is told by name, so that neither library is imported."""
    if isinstance(guest, type):
        cause = f"give an instance, such as {guest.__name__}(), and not the class"
        raise InputError(cause, key="solver")
    bases = [(each.__module__.partition(".")[0], each.__name__) for each in type(guest).__mro__]
    base = next((each for each in bases if each in _MODULES), None)
    if base is None:
        cause = f"{quote(guest)} is no name of a solver, algorithm of pymoo or sampler of Optuna"
        raise InputError(cause, key="solver")
    takes_one = type(guest).__module__.startswith("pymoo.algorithms.soo.")
    objection = "it takes one objective" if takes_one and len(problem.goals.objectives) > 1 else ""
    return Solver(type(guest).__name__, _MODULES[base], objection, guest=guest, library=base[0])


def defaults_of(guest: object) -> list[object]:
    """The default of each argument of a guest's class, and of its base classes."""
    return [
        parameter.default
        for each in type(guest).__mro__
        for parameter in inspect.signature(each.__init__).parameters.values()  # type: ignore[misc]
    ]


@contextmanager
def blaming(guest: object) -> Iterator[None]:
    """Turn a failure inside the guest into an error that names it, and keeps the cause."""
    try:
        yield
    except (Stop, ObjectiveError, InputError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split()) or type(error).__name__
        if isinstance(error, ImportError):
            verdict = "needs a package that is not installed"
        elif isinstance(error, AssertionError | ValueError) or type(error) is Exception:
            verdict = "cannot take this problem"  # which is how both libraries refuse one
        else:
            verdict = f"failed with {type(error).__name__}"
        cause = f"{type(guest).__name__} {verdict}: {reason}"
        raise InputError(cause, key="solver") from error
