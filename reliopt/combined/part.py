"""One part of a combined problem: a private copy of a problem, with the goals of the whole."""

import copy
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar, cast

import numpy as np

from reliopt._support.numbers import show
from reliopt.core.errors import InputError
from reliopt.core.function.objective import FunctionObjective
from reliopt.core.goals import Goals, Limit
from reliopt.core.objective import EVERYTHING, Effort
from reliopt.core.problem import Problem
from reliopt.core.stops import ObjectiveError
from reliopt.core.types import Interval

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Part:
    """One named problem of the whole. It is never changed: other goals make another part."""

    name: str
    problem: Problem
    genes: slice
    """Where its genes lie in a design of the whole."""
    given: Goals
    """The goals that the problem came with."""

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def replications(self) -> int:
        """The runs that it would make by itself for each design of a search."""
        usual = self.problem.objective.replications
        return (self.problem.settings.replications or usual) if usual else 0

    def named(self, own: Mapping[str, Value]) -> dict[str, Value]:
        """Values by the part's own names, under the names that they have in the whole."""
        return {f"{self.name}.{name}": value for name, value in own.items()}

    def own(self, named: Mapping[str, Value], separator: str = ".") -> dict[str, Value]:
        """Those values of the whole that are this part's, under its own names."""
        prefix = self.name + separator
        return {name[len(prefix) :]: v for name, v in named.items() if name.startswith(prefix)}

    def effort(self, whole: Effort, most_replications: int) -> Effort:
        """Its share of an effort, on random numbers that no other part draws."""
        entropy = [whole.seed, zlib.crc32(self.name.encode())]
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        if not self.replications:
            return Effort(whole.stage, seed)
        runs = whole.replications * self.replications // most_replications
        return Effort(whole.stage, seed, max(runs, 2))

    def blame(self, error: ObjectiveError) -> None:
        """Make an error of the part's objective one of the whole."""
        error.args = (f"in the part {self.name}, {error}",)
        error.finished = []

    def aimed(
        self, signs: Mapping[str, int], limits: Mapping[str, Limit], windows: Mapping[str, Interval]
    ) -> Self:
        """A copy with these objectives, and with these limits cut to these windows.

        Solvers and reports need an objective, so without any it keeps the first that it came with.
        """
        limits = dict(limits)
        for metric, (floor, ceiling) in windows.items():
            least, most = limits[metric].window if metric in limits else EVERYTHING
            floor, ceiling = max(floor, least), min(ceiling, most)
            if floor > ceiling:
                cause = (
                    f"{metric} would have to be at least {show(floor)} and at most {show(ceiling)}"
                )
                raise InputError(cause, key=f"limits.{metric}")
            ends = {"min": floor, "max": ceiling}
            stated = {k: v for k, v in ends.items() if math.isfinite(v)}
            if metric in limits and limits[metric].confidence:
                stated["confidence"] = cast(float, limits[metric].confidence)
            limits[metric] = Limit.check(stated)
        of_limits = {metric: -1 if limit.max is None else 1 for metric, limit in limits.items()}
        signs = signs or dict(list((self.given.signs or of_limits).items())[:1])
        problem = private_copy(self.problem)
        problem.set_goals(
            Goals(
                minimize=tuple(metric for metric, sign in signs.items() if sign > 0),
                maximize=tuple(metric for metric, sign in signs.items() if sign < 0),
                limits=limits,
            )
        )
        return replace(self, problem=problem)


def private_copy(problem: Problem) -> Problem:
    """A copy that may be given other goals. A user's function and its data stay the same ones."""
    shared: dict[int, object] = {id(problem.space): problem.space}
    if isinstance(objective := problem.objective, FunctionObjective):
        twin = object.__new__(type(objective))
        vars(twin).update(vars(objective))
        shared[id(objective)] = twin
    return copy.deepcopy(problem, shared)
