"""Solvers that a sweep is given as objects, or under labels of the user's own."""

import collections
import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reliopt.core.errors import InputError, quote
from reliopt.search.algorithms.guests import defaults_of


@dataclass(frozen=True, repr=False)
class Guest:
    """An algorithm of pymoo or a sampler of Optuna, which can be copied and sent to a worker.

    An algorithm gets the kind's operators where it holds the very objects that are its class's
    defaults. A plain copy would hold other objects, and so lose those operators.
    """

    solver: object

    def fresh(self) -> object:
        """A copy for one run, so that no run sees the state that another left."""
        return _restored(self.solver, defaults_of(self.solver)).solver

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.solver, defaults_of(self.solver))

    def __repr__(self) -> str:
        return f"{type(self.solver).__name__}(...)"


def _restored(solver: object, defaults: Sequence[object]) -> Guest:
    """A copy of a solver, with its class's own defaults wherever it holds one of `defaults`."""
    own = dict(zip(map(id, defaults), defaults_of(solver), strict=True))
    return Guest(copy.deepcopy(solver, own))


@dataclass(frozen=True, repr=False)
class Labelled:
    """A value of `solver.name` that results show by a label."""

    label: str
    solver: str | Guest

    def __repr__(self) -> str:
        return repr(self.solver)

    def __str__(self) -> str:
        return self.label


def labelled(solvers: Sequence[object]) -> list[object]:
    """Label each object by its class, and number those of one class. Names stay as they are."""
    counts = collections.Counter(type(each).__name__ for each in solvers)
    seen: collections.Counter[str] = collections.Counter()
    found: list[object] = []
    for solver in solvers:
        name = type(solver).__name__
        seen[name] += 1
        label = f"{name} {seen[name]}" if counts[name] > 1 else name
        found.append(
            solver if isinstance(solver, str | Labelled) else Labelled(label, Guest(solver))
        )
    return found


def labelled_by_key(solvers: Mapping[object, object]) -> list[Labelled]:
    """Label each solver by its key."""
    found = []
    for label, solver in solvers.items():
        if not isinstance(label, str):
            raise InputError(f"the label {quote(label)} of a solver is not text", key="vary")
        found.append(Labelled(label, solver if isinstance(solver, str) else Guest(solver)))
    return found
