"""`de`: differential evolution on pymoo.

Each trial competes with one parent alone, so that parent's rank is its bar for early rejection.
"""

import math

from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.termination import NoTermination

from reliopt.core.ranking import Rank
from reliopt.search.algorithms.unit_cube import Cube, ranks_of, shell, tell
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_LOSER = Rank(math.inf, (math.inf,))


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
    bars: list[Rank] = []
    best = None
    while True:
        trials = algorithm.ask()
        designs, points = cube.designs(trials.get("X"), run.rng)
        scored = run.evaluate(designs, bars)
        ranks = [each.rank for each in scored]
        if bars:
            ranks = [rank if rank <= bar else _LOSER for rank, bar in zip(ranks, bars, strict=True)]
        trials.set("X", points)
        tell(algorithm, trials, ranks)
        best = min([best, *scored] if best else scored, key=lambda each: each.rank)
        bars = ranks_of(algorithm.pop)
        if algorithm.n_iter > generations or not patience.lasts(bars):
            return best
