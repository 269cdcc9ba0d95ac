"""The loop of `ga` and `nsga2`: a (mu + lambda) genetic algorithm with the kind's operators.

Children compete with their parents. One that is worse than the worst design kept is dropped, so
that design, or the last front, is the bar for early rejection.
"""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.problem import Problem
from reliopt.core.ranking import Bar, Rank
from reliopt.search.archive import Scored
from reliopt.search.operators import Operators
from reliopt.search.patience import Patience
from reliopt.search.run import Run

Survival = Callable[[list[Scored], int], list[Scored]]
"""Gives so many of the designs, best first. Of two that tie, the earlier one wins."""

_POPULATION = 100
_SLOW_POPULATION = 12  # for each objective
_FEWEST_CHILDREN = 30


def evolve(run: Run, survival: Survival, crossover_rate: float, patience: Patience) -> None:
    """Evolve one population until it stops improving."""
    settings, ranking = run.settings, run.problem.ranking
    size = settings.population or _usual_population(run.problem)
    brood = settings.population or max(size, _FEWEST_CHILDREN)
    if settings.crossover_rate is not None:
        crossover_rate = settings.crossover_rate
    operators = Operators(run.problem, settings.mutation_rate)
    population = survival(_distinct(run.evaluate(run.first_designs(size))), size)
    while patience.lasts(member.rank for member in population):
        children = _children(population, brood, operators, crossover_rate, run.rng)
        if len(population) < size:
            scored = run.evaluate(children)
        else:
            bar = ranking.bar([member.rank for member in population])
            scored = _not_beaten(run.evaluate(children, [bar] * brood), bar)
        population = survival(_distinct([*scored, *population]), size)


def _usual_population(problem: Problem) -> int:
    """A slow objective gets few survivors, which set a high bar for their children."""
    if not problem.objective.is_slow:
        return _POPULATION
    return min(_SLOW_POPULATION, 4 + 2 * len(problem.space)) * len(problem.goals.objectives)


def _children(
    population: list[Scored],
    count: int,
    operators: Operators,
    crossover_rate: float,
    rng: np.random.Generator,
) -> Floats:
    """Breed from parents that win tournaments of two. The population is sorted, best first."""
    designs = np.array([member.design for member in population])
    firsts, seconds = rng.integers(len(designs), size=(2, count, 2)).min(axis=2)
    children: Floats = designs[firsts]
    rows = np.flatnonzero(rng.random(count) < crossover_rate)
    if len(rows):
        children[rows] = operators.cross(children[rows], designs[seconds[rows]], rng)
    return operators.repair(operators.mutate(children, rng), rng)


def _not_beaten(children: list[Scored], bar: Bar) -> list[Scored]:
    """The children that the bar does not beat, whether or not the others were cut short."""
    children = [child for child in children if not child.evaluation.rejected]
    if isinstance(bar, Rank) and len(bar.losses) == 1:
        return [child for child in children if child.rank <= bar]
    if isinstance(bar, Rank):
        return [child for child in children if child.rank.violation <= bar.violation]
    feasible = [child for child in children if child.rank.violation == 0]
    losses = np.array([child.rank.losses for child in feasible]).reshape(-1, len(bar.aims))
    return [feasible[at] for at in np.flatnonzero(~bar.dominate(losses))]


def _distinct(designs: Sequence[Scored]) -> list[Scored]:
    return list({each.design.tobytes(): each for each in designs}.values())
