"""`de`: differential evolution on pymoo.

Each trial competes with one parent alone, so that parent's rank is its bar for early rejection.
"""

import math
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.termination import NoTermination

from reliopt.core.ranking import Rank
from reliopt.search.algorithms.unit_cube import Cube, shell, tell
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run


def search(run: Run) -> None:
    evolve(run, math.inf)


def evolve(run: Run, generations: float) -> Scored:
    """Evolve one population for so long, or until it stops improving, and return its best."""
    cube, settings = Cube(run.problem), run.settings
    size = settings.population or min(100, 20 + 4 * len(cube))
    algorithm = DE(
        size,
        sampling=cube.points(run.first_designs(size), run.rng),
        variant="DE/rand/1/bin",
        F=0.6,
        CR=0.9 if settings.crossover_rate is None else settings.crossover_rate,
        prob_mut=0.1 if settings.mutation_rate is None else settings.mutation_rate,
    ).setup(
        shell(len(cube)),
        seed=run.rng.integers(2**31),
        termination=NoTermination(),
    )
    patience = Patience.of(run.problem, 60 + 4 * len(cube))
    population = algorithm.ask()
    members = _evaluated(run, cube, population, [])
    tell(algorithm, population, [each.rank for each in members])
    algorithm.pop = population  # in the order of `members`, which take the place of its survival
    while generations > 1 and patience.lasts(bars := [each.rank for each in members]):
        trials = algorithm.ask()
        for at, trial in enumerate(_evaluated(run, cube, trials, bars)):
            if trial.rank < bars[at] and not trial.evaluation.rejected:
                population[at] = trials[at]
                members[at] = trial
        generations -= 1
    return min(members, key=lambda each: each.rank)


def _evaluated(run: Run, cube: Cube, trials: Any, bars: list[Rank]) -> list[Scored]:
    """Score pymoo's individuals, and move them to the points of their repaired designs."""
    designs, points = cube.designs(np.array([each.X for each in trials]), run.rng)
    for trial, point in zip(trials, points, strict=True):
        trial.X = point
    return run.evaluate(designs, bars)
