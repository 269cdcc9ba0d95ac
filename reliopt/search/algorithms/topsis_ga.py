"""`topsis-ga`: the genetic algorithm of Zarinchang, Faghih and Zarinchang (2012), on DEAP.

Fitness is the TOPSIS score within the generation, which needs every objective, so only limits are
cut short. The best are carried over unchanged; the rest are bred by roulette selection, one-point
crossover, and a mutation that steps a gene to its next value. The paper has no limits and no real
variables: here a design that misses a limit is less fit than any that does not, and a real gene
takes a small random step. Permutations are crossed as keys, and mutated by moving an item.
"""

import random
from typing import NamedTuple

import numpy as np
from deap import base, tools

from reliopt._support.arrays import Floats
from reliopt.core.breeding import with_changes
from reliopt.core.goals import Goals
from reliopt.core.variables import Space
from reliopt.search.algorithms.private_random import PrivateRandom
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run
from reliopt.search.topsis import closeness

_POPULATION = 40
_ELITE_SHARE = 0.1


class _Fitness(base.Fitness):  # type: ignore[misc]
    weights = (1.0,)


class _Member(NamedTuple):
    scored: Scored
    fitness: _Fitness


def search(run: Run) -> None:
    problem, settings = run.problem, run.settings
    size = settings.population or _POPULATION
    stream, patience = PrivateRandom(run.rng), Patience.of(run.problem, 100 + len(problem.space))
    crossover_rate = 1.0 if settings.crossover_rate is None else settings.crossover_rate
    generation = run.evaluate(run.first_designs(size))
    while patience.lasts(each.rank for each in generation):
        fitnesses = _fitnesses(generation, problem.goals).tolist()
        members = [_Member(s, _Fitness((f,))) for s, f in zip(generation, fitnesses, strict=True)]
        elite = tools.selBest(members, max(1, round(_ELITE_SHARE * size)))
        with stream.installed():
            parents = tools.selRoulette(members, size - len(elite))
            children = [parent.scored.design.tolist() for parent in parents]
            for first, second in zip(children[::2], children[1::2], strict=False):
                if len(first) > 1 and random.random() < crossover_rate:
                    tools.cxOnePoint(first, second)
        crossed = problem.space.snap(np.array(children))
        stepped = _stepped(problem.space, crossed, settings.mutation_rate, run.rng)
        designs = problem.repair(problem.space.snap(stepped), run.rng)
        generation = [member.scored for member in elite] + run.evaluate(designs)


def _stepped(space: Space, designs: Floats, rate: float | None, rng: np.random.Generator) -> Floats:
    """Move each gene to its next value at the mutation rate, or else one gene on average."""
    if rate is None:
        rate = 1 / max(2, int((space.low < space.high).sum()))
    moves = rng.random(designs.shape) < rate
    next_values = np.where(designs < space.high, designs + 1, space.low)
    has_next = space.discrete & ~space.permuted
    designs = np.where(moves & has_next, next_values, designs)
    return with_changes(space, designs, moves & ~has_next, rng)


def _fitnesses(generation: list[Scored], goals: Goals) -> Floats:
    violations = np.array([each.rank.violation for each in generation])
    feasible, fitnesses = violations == 0, np.empty(len(generation))
    if feasible.any():
        values = [[e.evaluation.metrics[name] for name in goals.objectives] for e in generation]
        fitnesses[feasible] = closeness(np.array(values, float)[feasible], goals)
    if not feasible.all():
        fitnesses[feasible] += 1
        fitnesses[~feasible] = 0.5 * violations[~feasible].min() / violations[~feasible]
    return fitnesses
