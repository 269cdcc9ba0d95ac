"""A solver as the table of solvers lists it."""

import functools
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, NamedTuple


class Solver(NamedTuple):
    name: str
    module: str
    """Imported only when used. Its `search(run)` returns once it stops improving.

    It may have a `prepare(problem)`, which runs before the clock and any workers start.
    """
    objection: str = ""
    """Why it does not suit the problem at hand."""
    automatic: bool = True
    """Whether `auto` may choose it for the problem at hand."""
    tuning: Sequence[str] = ()
    """The settings that it uses, of those that only some solvers do."""
    least_population: int = 4
    guest: object = None
    """The user's own algorithm or sampler, which `search` then takes before the run."""
    library: str = ""
    """The guest's library: "pymoo" or "optuna"."""

    def steering(self) -> dict[str, object]:
        """What a checkpoint knows it by: its name, and the plain settings of a pymoo algorithm."""
        settings = vars(self.guest).items() if self.library == "pymoo" else ()
        plain = {name: each for name, each in settings if isinstance(each, int | float | str)}
        return {"solver": self.name} | {f"solver's {name}": each for name, each in plain.items()}

    def load(self, problem: object) -> Callable[[Any], None]:
        module = import_module(self.module)
        if hasattr(module, "prepare"):
            module.prepare(problem)
        search: Callable[..., None] = module.search
        return search if self.guest is None else functools.partial(search, self.guest)
