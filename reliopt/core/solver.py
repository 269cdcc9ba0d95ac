"""A solver as the table of solvers lists it."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NamedTuple


class Solver(NamedTuple):
    name: str
    module: str
    """Imported only when used. Its `search(run)` returns once it stops improving."""
    objection: str = ""
    """Why it does not suit the problem at hand."""
    automatic: bool = True
    """Whether `auto` may choose it for the problem at hand."""
    tuning: Sequence[str] = ()
    """The settings that it uses, of those that only some solvers do."""
    least_population: int = 4

    def load(self) -> Callable[[Any], None]:
        search: Callable[[Any], None] = import_module(self.module).search
        return search
