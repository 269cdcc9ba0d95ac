"""`nsga2`: NSGA-II (Deb and others, 2002). Designs survive by their front, then by crowding."""

import moocore
import numpy as np
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from reliopt._support.arrays import Floats
from reliopt.search.algorithms.evolution import evolve
from reliopt.search.archive import Scored
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_CROSSOVER_RATE = 0.9


def search(run: Run) -> None:
    """Evolve one population until its front stops growing."""
    patience = Patience.of(run.problem, 30 + len(run.problem.space) // 2)
    evolve(run, _by_front_and_crowding, _CROSSOVER_RATE, patience)


def _by_front_and_crowding(designs: list[Scored], count: int) -> list[Scored]:
    """The feasible designs front by front, and then the others by how far they miss."""
    feasible = [each for each in designs if each.rank.violation == 0]
    others = sorted((each for each in designs if each.rank.violation), key=lambda each: each.rank)
    if not feasible:
        return others[:count]
    losses = np.array([each.rank.losses for each in feasible], float)
    fronts = moocore.pareto_rank(losses)
    room = np.zeros(len(feasible))
    for front in np.unique(np.sort(fronts)[:count]):
        room[fronts == front] = _crowding_distances(losses[fronts == front])
    return [*(feasible[at] for at in np.lexsort((-room, fronts))), *others][:count]


def _crowding_distances(losses: Floats) -> Floats:
    """The room around each point of a front. A point that repeats an earlier one has none."""
    distinct, firsts = np.unique(losses, axis=0, return_index=True)
    room = np.zeros(len(losses))
    room[firsts] = calc_crowding_distance(distinct) if len(distinct) > 2 else np.inf
    return room
