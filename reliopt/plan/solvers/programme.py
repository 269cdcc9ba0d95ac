"""A mixed-integer programme, and HiGHS at work on it in a thread that can be stopped."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from reliopt._support.arrays import Floats, Ints

Terms = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and coefficients, each an array or one number for all."""

_PATIENCE = 0.2  # seconds
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-9,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-7,
}
_NO_HEURISTICS = {  # the local search finds plans sooner, and the proof takes half as long
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Programme:
    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[Floats] = []
        self._sides: list[Floats] = []
        self._terms: list[list[np.ndarray]] = []

    def columns(
        self, count: int, low: ArrayLike = 0.0, high: ArrayLike = 1.0, whole: ArrayLike = False
    ) -> Ints:
        """Add so many variables, and return their places."""
        self._columns.append(
            np.array([np.broadcast_to(e, count) for e in (low, high, whole)], float)
        )
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(
        self, count: int, *terms: Terms, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> None:
        """Add so many constraints. Their terms number them from 0, and leave out any below that."""
        for each in terms:
            rows, columns, values = (part.ravel() for part in np.broadcast_arrays(*each))
            kept = (rows >= 0) & (values != 0)
            self._terms.append([rows[kept] + self.height, columns[kept], values[kept]])
        self._sides.append(np.array([np.broadcast_to(e, count) for e in (low, high)], float))
        self.height += count

    def for_highs(self, costs: Floats) -> Any:
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csc_array((values.astype(float), places), (self.height, self.width))
        (low, high, whole), sides = np.hstack(self._columns), np.hstack(self._sides)
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(
            *(self.width, self.height, matrix.nnz, 1, 1, 0.0, costs, low, high, *sides),
            *(matrix.indptr, matrix.indices, matrix.data, whole.astype(np.int32)),
        )
        return highs


class Solved(NamedTuple):
    values: Floats | None
    bound: float
    """Infinite if the programme has no solution."""
    finished: bool


class Solving:
    """HiGHS on its own thread. `start` gives the places and values of a known solution."""

    def __init__(self, highs: Any, seconds: float, start: tuple[Ints, Floats] | None) -> None:
        self._highs, self._stopping, self._bound = highs, False, -math.inf
        self.ended = threading.Event()
        if start:
            highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
            for name, value in _NO_HEURISTICS.items():
                highs.setOptionValue(name, value)
        highs.setOptionValue("time_limit", min(max(seconds, 0.01), 1e9))
        for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            event.subscribe(self._interrupt)
        highs.cbMipInterrupt.subscribe(self._note_bound)
        threading.Thread(target=self._run).start()

    def _run(self) -> None:
        try:
            self._highs.run()
        finally:
            self.ended.set()

    def _interrupt(self, event: Any) -> None:
        if self._stopping:
            event.interrupt()

    def _note_bound(self, event: Any) -> None:
        self._bound = max(self._bound, event.data_out.mip_dual_bound)

    def wait(self, meanwhile: Callable[[], float]) -> None:
        """Call `meanwhile` until HiGHS ends. It returns the seconds until its next call."""
        pause = 0.05
        while not self.ended.wait(pause):
            pause = meanwhile()

    def stop(self) -> Solved:
        """What HiGHS has found. If it is slow to stop, it is left to end by itself."""
        self._stopping = True
        if not self.ended.wait(_PATIENCE):
            return Solved(None, self._bound, False)
        info, status, known = (
            self._highs.getInfo(),
            self._highs.getModelStatus(),
            highspy.HighsModelStatus,
        )
        if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
            return Solved(None, math.inf, True)
        is_sound = status in (known.kOptimal, known.kTimeLimit, known.kInterrupt)
        has_values = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(self._highs.getSolution().col_value) if has_values else None
        bound = info.mip_dual_bound if is_sound and info.mip_node_count > 0 else -math.inf
        if status == known.kOptimal:
            bound = min(info.mip_dual_bound, info.objective_function_value)
        return Solved(values, bound, status == known.kOptimal)
