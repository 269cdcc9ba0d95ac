"""Mixed variables as the unit cube, and ranks as pymoo takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymoo.core.problem
from pymoo.config import Config

from reliopt._support.arrays import Floats
from reliopt.core.problem import Problem
from reliopt.core.ranking import Rank

Config.warnings["not_compiled"] = False  # it would print to standard output


class Cube:
    """Each gene that can vary is an axis, and each value of a discrete one an equal stretch.

    The axes of a permutation are random keys: its items go in the order of their coordinates.
    """

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        self.problem = problem
        self.free = np.flatnonzero(space.low < space.high)
        self.discrete = space.discrete[self.free]
        self.origin = space.low[self.free] - self.discrete / 2
        self.extent = (space.high - space.low)[self.free] + self.discrete

    def __len__(self) -> int:
        return len(self.free)

    def points(self, designs: Floats, rng: np.random.Generator) -> Floats:
        within = rng.uniform(-0.49, 0.49, (len(designs), len(self))) * self.discrete
        points: Floats = (designs[:, self.free] + within - self.origin) / self.extent
        return points

    def designs(self, points: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The repaired designs at these points, and the points moved to match them."""
        genes = np.tile(self.problem.space.low, (len(points), 1))
        genes[:, self.free] = self.origin + points * self.extent
        nearest = self.problem.space.snap(genes)
        designs = self.problem.repair(nearest, rng)
        changed = designs != nearest
        if not changed.any():
            return designs, points
        for span in self.problem.space.orders:  # whose keys mean something only together
            changed[:, span] = changed[:, span].any(axis=1, keepdims=True)
        return designs, np.where(changed[:, self.free], self.points(designs, rng), points)


def shell(axes: int) -> Any:
    """A pymoo problem that only has a shape. Its one constraint is the violation of the limits."""
    return pymoo.core.problem.Problem(n_var=axes, n_ieq_constr=1, xl=0.0, xu=1.0)


def tell(algorithm: Any, population: Any, ranks: Sequence[Rank]) -> None:
    losses = np.array([rank.losses for rank in ranks], float)
    violations = np.array([[rank.violation] for rank in ranks])
    for member, loss, violation in zip(population, losses, violations, strict=True):
        member.F, member.G, member.CV = loss, violation, violation
    algorithm.tell(infills=population)
