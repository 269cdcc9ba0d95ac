"""A kind's genetic operators, as every solver and export calls them."""

from dataclasses import dataclass

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.breeding import mutated_at_rate
from reliopt.core.problem import Problem

CROSSOVER_RATE = 0.5
"""The usual share of children that have two parents."""


@dataclass
class Operators:
    """Each takes rows of any genes, and gives a design for each row.

    With a `mutation_rate`, each gene changes by that chance, in place of the kind's own moves.
    """

    problem: Problem
    mutation_rate: float | None = None

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        snap = self.problem.space.snap
        return snap(self.problem.cross(snap(firsts), snap(seconds), rng))

    def mutate(self, genes: Floats, rng: np.random.Generator) -> Floats:
        space = self.problem.space
        if self.mutation_rate is None:
            return space.snap(self.problem.mutate(space.snap(genes), rng))
        return space.snap(mutated_at_rate(space, genes, self.mutation_rate, rng))

    def repair(self, genes: Floats, rng: np.random.Generator) -> Floats:
        return self.problem.repair(self.problem.space.snap(genes), rng)
