"""`nsga2`: NSGA-II on pymoo. Its sorting uses every value, so it gives no cutoffs."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.duplicate import DuplicateElimination
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.search.algorithms.operators import Operators, PrivateRandom
from reliopt.search.algorithms.unit_cube import ranks_of, shell, tell
from reliopt.search.patience import Patience
from reliopt.search.run import Run

_POPULATION = 100
_MATING_ATTEMPTS = 5  # to find children that are not duplicates


class _MixedMutation(Mutation):  # type: ignore[misc]
    """pymoo's own would seldom move a gene far enough to change a whole number or a switch."""

    def __init__(self, operators: Operators) -> None:
        super().__init__()
        self.operators = operators

    def _do(self, _: Any, children: Floats, **__: Any) -> Floats:
        rows = children.tolist()
        for genes in rows:
            self.operators.mutate(genes)
        return np.array(rows)


class _Repair(Repair):  # type: ignore[misc]
    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run

    def _do(self, _: Any, children: Floats, **__: Any) -> Floats:
        problem = self.run.problem
        return problem.repair(problem.space.snap(children), self.run.rng)


class _Distinct(DuplicateElimination):  # type: ignore[misc]
    """Finds duplicates by hashing, where pymoo's own measures every distance."""

    def _do(self, children: Any, others: Any, duplicate: Flags) -> Flags:
        seen = set() if others is None else {each.X.tobytes() for each in others}
        for row, child in enumerate(children):
            key = child.X.tobytes()
            duplicate[row] = key in seen
            seen.add(key)
        return duplicate


def _crowded_tournament(population: Any, pairs: Ints, **_: Any) -> Ints:
    """The winner of each pair: by violation, then by front, then by room around it."""
    keys = [
        (each.CV.item(), each.data.get("rank", 0), -each.data.get("crowding", 0))
        for each in population
    ]
    return np.array([[min(pair, key=keys.__getitem__)] for pair in pairs.tolist()])


def search(run: Run) -> None:
    space, goals, settings = run.problem.space, run.problem.goals, run.settings
    size, rate = settings.population or _POPULATION, settings.mutation_rate
    algorithm = NSGA2(
        size,
        sampling=run.first_designs(size),
        crossover=SBX(
            eta=15, prob=0.9 if settings.crossover_rate is None else settings.crossover_rate
        ),
        mutation=_MixedMutation(Operators(space, rate))
        if space.discrete.any()
        else PM(prob_var=rate),
        selection=TournamentSelection(_crowded_tournament),
        repair=_Repair(run),
        eliminate_duplicates=_Distinct(),
    ).setup(
        shell(space.low, space.high, len(goals.objectives), bool(goals.limits)),
        seed=run.rng.integers(2**31),
        termination=NoTermination(),
    )
    algorithm.mating.n_max_iterations = _MATING_ATTEMPTS
    stream, patience = PrivateRandom(run.rng), Patience.of(run.problem, 30 + len(space) // 2)
    while True:
        with stream.installed():
            children = algorithm.ask()
        if children is None:  # it can breed nothing new
            return
        scored = run.evaluate(np.array([child.X for child in children], float))
        with stream.installed():
            tell(algorithm, children, [each.rank for each in scored])
        if not patience.lasts(ranks_of(algorithm.opt)):
            return
