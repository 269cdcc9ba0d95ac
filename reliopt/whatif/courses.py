"""Records the course of a search: the objectives of its best designs, as evaluations are spent."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.problem import Problem
from reliopt.core.progress import Progress

Course = list[tuple[int, Floats]]
"""The evaluations so far, with a row of losses for each of the best feasible designs by then."""

_GROWTH = 1.1  # of the evaluations from one look to the next, which keeps a course short


class Recorder:
    """A `progress` function for `solve`. It goes by evaluations alone, and never by the clock."""

    def __init__(self, problem: Problem) -> None:
        self.course: Course = []
        self._aims = problem.ranking.aims
        self._next_look = 0.0

    def __call__(self, progress: Progress) -> None:
        if not (progress.front and progress.feasible) or progress.evaluations < self._next_look:
            return
        self._next_look = _GROWTH * progress.evaluations
        rows = [[sign * each[name] for name, sign in self._aims] for each in progress.front()]
        losses = np.array(rows, float)
        if not self.course or not np.array_equal(losses, self.course[-1][1]):
            self.course.append((progress.evaluations, losses))
