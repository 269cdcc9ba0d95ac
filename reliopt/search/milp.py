"""Mixed-integer linear programmes, solved by HiGHS in a thread that can be stopped.

highspy is imported late, as it cannot share a process with OR-Tools.
"""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from reliopt._support.arrays import Floats, Ints

Terms = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Rows, columns and coefficients, each an array or one number for all."""

_SECONDS_TO_STOP = 0.2


class Milp:
    """The variables (columns) and the constraints (rows) of a programme, added block by block."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[Floats] = []
        self._row_bounds: list[Floats] = []
        self._terms: list[list[np.ndarray]] = []

    def add_columns(
        self, count: int, low: ArrayLike = 0.0, high: ArrayLike = 1.0, whole: ArrayLike = False
    ) -> Ints:
        """Add `count` variables, which are integers where `whole`, and return their indices."""
        self._columns.append(_broadcast_rows(count, low, high, whole))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(
        self, count: int, *terms: Terms, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> None:
        """Add `count` constraints. `terms` number them from 0; a negative row is left out."""
        for each in terms:
            rows, columns, values = (part.ravel() for part in np.broadcast_arrays(*each))
            kept = (rows >= 0) & (values != 0)
            self._terms.append([rows[kept] + self.height, columns[kept], values[kept]])
        self._row_bounds.append(_broadcast_rows(count, low, high))
        self.height += count

    def pass_to(self, highs: Any, costs: Floats) -> None:
        """Load the programme into a `highspy.Highs`, which is to minimise the `costs`."""
        rows, columns, values = map(np.concatenate, zip(*self._terms, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csc_array((values.astype(float), places), (self.height, self.width))
        low, high, whole = np.hstack(self._columns)
        by_columns = minimise = 1
        header = self.width, self.height, matrix.nnz, by_columns, minimise, 0.0
        bounds = low, high, *np.hstack(self._row_bounds)
        entries = matrix.indptr, matrix.indices, matrix.data
        highs.passModel(*header, costs, *bounds, *entries, whole.astype(np.int32))


def _broadcast_rows(count: int, *rows: ArrayLike) -> Floats:
    return np.array([np.broadcast_to(each, count) for each in rows], float)


class Solution(NamedTuple):
    """What HiGHS has found."""

    values: Floats | None
    """The variables of the best solution, if one was found."""
    bound: float
    """A cost that no solution goes below; infinite if the programme is infeasible."""
    finished: bool
    """Whether the solution is proven optimal, or the programme infeasible."""


class HighsRun:
    """One run of HiGHS, which starts at once on its own thread. Always end it with `stop`.

    `options` are those of HiGHS. `start` has the indices and the values of a known solution.
    """

    def __init__(
        self,
        milp: Milp,
        costs: Floats,
        seconds: float,
        options: Mapping[str, float],
        start: tuple[Ints, Floats] | None = None,
    ) -> None:
        import highspy

        self.ended = threading.Event()
        self._stopping = False
        self._bound = -math.inf
        self._highs = highs = highspy.Highs()
        common = {"output_flag": False, "threads": 1, "time_limit": min(max(seconds, 0.01), 1e9)}
        for name, value in {**common, **options}.items():
            highs.setOptionValue(name, value)
        milp.pass_to(highs, costs)
        if start:
            columns, values = start
            highs.setSolution(len(columns), columns.astype(np.int32), values)
        for event in (highs.cbMipInterrupt, highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            event.subscribe(self._interrupt)
        highs.cbMipInterrupt.subscribe(self._note_bound)
        threading.Thread(target=self._run).start()

    def wait(self, meanwhile: Callable[[], float | None]) -> None:
        """Call `meanwhile` until HiGHS ends. It may return the seconds until its next call."""
        pause = None
        while not self.ended.wait(0.05 if pause is None else pause):
            pause = meanwhile()

    def stop(self) -> Solution:
        """Stop HiGHS, and return what it has found. If it is slow to stop, it ends by itself."""
        from highspy import HighsModelStatus as Status
        from highspy import SolutionStatus

        self._stopping = True
        if not self.ended.wait(_SECONDS_TO_STOP):
            return Solution(None, self._bound, False)
        status = self._highs.getModelStatus()
        if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
            return Solution(None, math.inf, True)
        info = self._highs.getInfo()
        has_values = info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible
        values = np.array(self._highs.getSolution().col_value) if has_values else None
        if status == Status.kOptimal:
            return Solution(values, min(info.mip_dual_bound, info.objective_function_value), True)
        has_bound = status in (Status.kTimeLimit, Status.kInterrupt) and info.mip_node_count > 0
        return Solution(values, info.mip_dual_bound if has_bound else -math.inf, False)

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
