"""`ga`: the best distinct designs survive. Children win ties, so that it can cross a plateau."""

from reliopt.search.algorithms.evolution import evolve
from reliopt.search.archive import Scored
from reliopt.search.operators import CROSSOVER_RATE
from reliopt.search.patience import Patience
from reliopt.search.run import Run


def search(run: Run) -> None:
    """Evolve one population until its best design stops improving."""
    patience = Patience.of(run.problem, 20 + len(run.problem.space) // 2)
    evolve(run, _fittest, CROSSOVER_RATE, patience)


def _fittest(designs: list[Scored], count: int) -> list[Scored]:
    return sorted(designs, key=lambda each: each.rank)[:count]
