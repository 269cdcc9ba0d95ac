"""The scenarios of any kind of problem, by building it anew for each draw."""

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Scenarios
from reliopt.core.objective import Effort
from reliopt.core.problem import Problem

_DRAWS = 64
_MOST_KEPT = 1_024


def scenarios_of(problem: Problem) -> Scenarios:
    """The kind's own way to evaluate many draws, or else the general one."""
    return problem.scenarios() or Rebuilt(problem)


class Rebuilt(Scenarios):
    """Keeps the problem of each draw, so that all the designs of a search share it."""

    draws = _DRAWS

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._kept: dict[bytes, Problem] = {}

    def _at(self, values: Floats) -> Problem:
        if (key := values.tobytes()) not in self._kept:
            if len(self._kept) == _MOST_KEPT:
                return self.problem.rebuilt(values)
            self._kept[key] = self.problem.rebuilt(values)
        return self._kept[key]

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        found = []
        for row in values:
            own_seed = int(
                np.random.SeedSequence([effort.seed, *row.view(np.uint64)]).generate_state(1)[0]
            )
            objective = self._at(row).objective
            found.append(objective.evaluate_fully(design, effort._replace(seed=own_seed)).metrics)
        names = [name for name in found[0] if all(name in each for each in found)]
        return {name: np.array([each[name] for each in found], float) for name in names}
