"""The table of general solvers, and the choice among them."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.problem import Problem
from reliopt.search.run import Run


class Solver(NamedTuple):
    name: str
    module: str
    """Imported only when used. Its `search(run)` returns once it stops improving."""

    def load(self) -> Callable[[Run], None]:
        search: Callable[[Run], None] = import_module(self.module).search
        return search


SOLVERS = {solver.name: solver for solver in [Solver("ga", "reliopt.search.ga")]}


def choose(problem: Problem, name: str) -> Solver:
    if len(problem.goals.objectives) != 1:
        raise InputError("name one metric to minimize or maximize", key="minimize")
    if name == "auto":
        return SOLVERS["ga"]
    if name not in SOLVERS:
        cause = f"there is no solver {quote(name)}; {suggest(name, ['auto', *SOLVERS])}"
        raise InputError(cause, key="solver")
    return SOLVERS[name]
