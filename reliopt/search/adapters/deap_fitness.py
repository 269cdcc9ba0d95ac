"""The class behind `to_deap`."""

import functools
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from deap import base, creator

from reliopt.core.errors import InputError, quote
from reliopt.core.ranking import FLAW_VIOLATION, Bar, Rank
from reliopt.search.adapters.exported import WORST, Exported

Individual = list[float]


class DeapFitness:
    """A fitness function of DEAP's, with a toolbox of the kind's operators."""

    def __init__(self, exported: Exported) -> None:
        problem = exported.problem
        self._exported = exported
        self._limited = bool(problem.goals.limits)
        self._signs = tuple(problem.goals.signs.values())
        self.objectives = exported.objectives
        weights = tuple(-1.0 * sign for sign in self._signs)
        self.weights = (-1.0, *weights) if self._limited else weights
        self.low, self.high = problem.space.low.tolist(), problem.space.high.tolist()

    def __call__(self, individual: Sequence[float], beat: Any = None) -> tuple[float, ...]:
        """The fitness of an individual, or a worse one than `beat` once it is proven to lose."""
        exported = self._exported
        designs = exported.designs(individual)
        cutoff = exported.cutoff(None if beat is None else self._bar(beat))
        (evaluation,) = exported.evaluate(designs, cutoff)
        violation, losses = exported.ranking.rank(evaluation)
        if not violation and exported.is_flawed(designs[0], evaluation):
            violation = FLAW_VIOLATION
        if violation or evaluation.rejected:
            losses = (WORST,) * len(losses)
        values = tuple(sign * loss for sign, loss in zip(self._signs, losses, strict=True))
        return (min(violation, WORST), *values) if self._limited else values

    def _bar(self, beat: Any) -> Bar:
        fitness = getattr(beat, "fitness", beat)
        values = tuple(getattr(fitness, "values", fitness))
        if len(values) != len(self.weights):
            cause = f"give a fitness of {len(self.weights)} values, not {quote(values)}"
            raise InputError(cause, key="beat")
        violation, values = (values[0], values[1:]) if self._limited else (0.0, values)
        losses = tuple(sign * value for sign, value in zip(self._signs, values, strict=True))
        return self._exported.ranking.bar([Rank(violation, losses)])

    def design(self, individual: Sequence[float]) -> list[dict[str, Any]]:
        """The rows of the design that an individual stands for."""
        return self._exported.rows(individual)

    @functools.cached_property
    def toolbox(self) -> Any:
        """`population`, `mate`, `mutate` and `evaluate`. Like DEAP's, they draw from `random`."""
        toolbox = base.Toolbox()
        toolbox.register("population", self._population)
        toolbox.register("mate", self._mate)
        toolbox.register("mutate", self._mutate)
        toolbox.register("evaluate", self.__call__)
        toolbox.register("clone", _clone)
        return toolbox

    def _population(self, n: int) -> list[Individual]:
        designs = self._exported.problem.start(n, _generator())
        return list(map(_individual_class(self.weights), designs.tolist()))

    def _mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        operators, rng = self._exported.operators, _generator()
        parents = self._exported.designs([first, second])
        children = operators.cross(parents, parents[::-1], rng)
        first[:], second[:] = operators.repair(children, rng).tolist()
        return first, second

    def _mutate(self, individual: Individual) -> tuple[Individual]:
        operators, rng = self._exported.operators, _generator()
        mutant = operators.mutate(self._exported.designs(individual), rng)
        individual[:] = operators.repair(mutant, rng)[0].tolist()
        return (individual,)


def _generator() -> np.random.Generator:
    return np.random.default_rng(random.getrandbits(64))


def _clone(individual: Any) -> Any:
    """Like DEAP's deep copy, which would visit every gene."""
    twin = type(individual)(individual)
    twin.fitness.wvalues = individual.fitness.wvalues
    return twin


@functools.cache
def _individual_class(weights: tuple[float, ...]) -> Any:
    """A list with a fitness, made by DEAP's `creator` so that it can be pickled."""
    name = "Reliopt" + "".join("Max" if weight > 0 else "Min" for weight in weights)
    creator.create(f"{name}Fitness", base.Fitness, weights=weights)
    creator.create(name, list, fitness=getattr(creator, f"{name}Fitness"))
    return getattr(creator, name)
