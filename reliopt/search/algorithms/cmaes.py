"""`cmaes`: the covariance matrix adaptation evolution strategy, on pymoo.

It learns from the order of a whole generation, so only limits are cut short. Being told places in
that order, not values, it handles limits as the other solvers do.
"""

import warnings

import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import SimpleCMAES

from reliopt.core.ranking import Rank
from reliopt.search.algorithms.private_random import PrivateRandom
from reliopt.search.algorithms.unit_cube import Cube, shell, tell
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_FIRST_SAMPLE = 20
_LEAST_STEP = 0.2  # of a discrete gene, in values: with less it would never change again


def search(run: Run) -> None:
    """One descent. Each restart has a larger population (Auger and Hansen, 2005)."""
    cube = Cube(run.problem)
    axes = max(2, len(cube))  # the method needs two, so a lone variable gets an idle companion
    least_steps = np.resize(_LEAST_STEP * cube.discrete / cube.extent, axes)
    size = run.settings.population or int(8 + 3 * np.log(axes)) << min(run.restarts, 4)
    starts = cube.points(run.first_designs(_FIRST_SAMPLE), run.rng)
    algorithm = SimpleCMAES(
        sigma=0.25,
        x0=np.pad(starts, [(0, 0), (0, axes - len(cube))], constant_values=0.5),
        opts={"popsize": size, "minstd": least_steps, "verbose": -9, "verb_log": 0},
    ).setup(shell(axes), seed=int(run.rng.integers(1, 2**31)))
    stream, patience = PrivateRandom(run.rng), Patience.of(run.problem, 40 + 4 * axes)
    while True:
        with stream.installed():
            population = algorithm.ask()
        designs, _ = cube.designs(population.get("X")[:, : len(cube)], run.rng)
        ranks = [each.rank for each in run.evaluate(designs)]
        places = {rank: float(place) for place, rank in enumerate(sorted(set(ranks)))}
        with stream.installed(), warnings.catch_warnings(action="ignore"):
            tell(algorithm, population, [Rank(0.0, (places[rank],)) for rank in ranks])
        if not patience.lasts(ranks):
            return
