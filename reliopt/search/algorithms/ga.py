"""`ga`: a (mu + lambda) genetic algorithm on DEAP.

Children compete with their parents, and the best distinct designs survive. A child that is worse
than the worst design kept cannot survive, so that design's rank is the bar for early rejection.
"""

import random

import numpy as np
from deap import base, tools

from reliopt._support.arrays import Floats
from reliopt.search.algorithms.operators import Operators, PrivateRandom
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_POPULATION = 100
_CROSSOVER_RATE = 0.5


class _Fitness(base.Fitness):  # type: ignore[misc]
    weights = (-1.0, -1.0)  # the violation of the limits first, then the objective


class _Member:
    def __init__(self, scored: Scored) -> None:
        self.rank = scored.rank
        self.key = scored.design.tobytes()
        self.genes: list[float] = scored.design.tolist()
        self.fitness = _Fitness((scored.rank.violation, *scored.rank.losses))


def search(run: Run) -> None:
    """Evolve one population until its best design stops improving."""
    problem, size = run.problem, run.settings.population or _POPULATION
    operators = Operators(problem.space, run.settings.mutation_rate)
    stream = PrivateRandom(run.rng)
    population = _survivors([], run.evaluate(run.first_designs(size)), size)
    patience = Patience.of(run.problem, 20 + len(problem.space) // 2)
    while patience.lasts([population[0].rank]):
        with stream.installed():
            children = _breed(population, size, operators, run.settings.crossover_rate)
        children = problem.repair(problem.space.snap(children), run.rng)
        if len(population) < size:
            scored = run.evaluate(children)
        else:
            bar = population[-1].rank
            scored = [child for child in run.evaluate(children, [bar] * size) if child.rank <= bar]
        population = _survivors(population, scored, size)


def _breed(
    population: list[_Member], count: int, operators: Operators, crossover_rate: float | None
) -> Floats:
    rate = _CROSSOVER_RATE if crossover_rate is None else crossover_rate
    children = [list(parent.genes) for parent in tools.selTournament(population, count, 2)]
    for first, second in zip(children[::2], children[1::2], strict=False):
        if random.random() < rate:
            operators.cross(first, second)
    for child in children:
        operators.mutate(child)
    return np.array(children, float)


def _survivors(population: list[_Member], children: list[Scored], size: int) -> list[_Member]:
    """The best distinct designs. Children win ties, so that a search can cross a plateau."""
    distinct = {member.key: member for member in [*map(_Member, children), *population]}
    best: list[_Member] = tools.selBest(list(distinct.values()), size)
    return best
