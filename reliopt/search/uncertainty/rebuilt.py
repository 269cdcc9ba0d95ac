"""The scenarios of any kind of problem, by building it anew for each draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure, Scenarios
from reliopt.core.objective import Effort
from reliopt.core.problem import Problem
from reliopt.search.uncertainty.draws import joined

_MOST_DRAWS, _DRAWS_OF_FITS, _LEAST_DRAWS = 64, 16, 8
_SIZE_OF_A_SEARCH = 64_000  # the cells and genes of all the builds that a search uses
_SIZE_KEPT = 1_000_000
_SIZE_OF_ANY_BUILD = 250
_CELLS_OF_A_ROW = 8


def scenarios_of(problem: Problem) -> Scenarios:
    """The kind's own way to evaluate many draws, or else the general one."""
    return problem.scenarios() or Rebuilt(problem)


def most_builds(figures: Sequence[Figure]) -> int:
    """The most draws of a search, if each is built. Fits alone need few: no mean uses them."""
    return _DRAWS_OF_FITS if all(each.is_fitted for each in figures) else _MOST_DRAWS


def effort_for(values: Floats, effort: Effort) -> Effort:
    """The effort for one draw, with random numbers that all designs share under that draw."""
    words = np.ascontiguousarray(values).view(np.uint32).tolist()
    seed = np.random.SeedSequence([effort.seed, *words]).generate_state(1)[0]
    return effort._replace(seed=int(seed))


class Rebuilt(Scenarios):
    """Keeps the problem of each draw, so that all the designs of a search share it.

    A larger problem gets fewer draws, and fewer of its builds are kept.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        size = _SIZE_OF_ANY_BUILD + _CELLS_OF_A_ROW * problem.rows_read + len(problem.space)
        most = most_builds(problem.figures)
        affordable = int(np.clip(_SIZE_OF_A_SEARCH // size, _LEAST_DRAWS, most))
        self.draws = 1 << (affordable.bit_length() - 1)  # Sobol points balance at powers of 2
        self._most_kept = max(_SIZE_KEPT // size, 2 * self.draws)
        self._kept: dict[bytes, Problem] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    def _at(self, values: Floats) -> Problem:
        if (key := values.tobytes()) not in self._kept:
            if len(self._kept) == self._most_kept:
                return self.problem.rebuilt(values)
            self._kept[key] = self.problem.rebuilt(values)
        return self._kept[key]

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        found = []
        for row in values:
            build = self._at(row)
            genes = self.problem.genes_in(build, design)
            found.append(build.objective.evaluate_fully(genes, effort_for(row, effort)).metrics)
        return joined(found)
