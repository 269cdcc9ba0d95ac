"""The best design of subsystems in series whose resources take few values, all whole.

A table for each stage holds the least loss at each use of the resources beyond their least.
"""

from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.search.knapsack.labels import Progress
from reliopt.search.knapsack.pareto import best_first

_MOST_CELLS = 1_000_000  # over all stages


def _spans(stages: Sequence[Floats], criteria: Criteria) -> Floats:
    """For each resource, how many totals a design within the caps could have."""
    least, most = (sum(end(stage[:, 1:], axis=0) for stage in stages) for end in (np.min, np.max))
    spans: Floats = (np.minimum(most, criteria.caps[1:]) - least + 1).clip(0)
    return spans


def is_small(stages: Sequence[Floats], criteria: Criteria) -> bool:
    """Whether the resources are whole, and their tables small enough for `tabulate`."""
    cells = np.prod(_spans(stages, criteria)) * len(stages)
    return bool(len(criteria.caps) > 1 and criteria.whole[1:].all() and 0 < cells <= _MOST_CELLS)


def tabulate(stages: Sequence[Floats], criteria: Criteria) -> Progress:
    """Fill the table of each stage, and trace the best design back from the last."""
    spans = _spans(stages, criteria).astype(np.int64)
    shifts = [(stage[:, 1:] - stage[:, 1:].min(axis=0)).astype(np.int64) for stage in stages]
    tables = [np.zeros((1,) * len(spans))]
    for stage, shift in zip(stages, shifts, strict=True):
        before = tables[-1]
        table = np.full(np.minimum(before.shape + shift.max(axis=0), spans), np.inf)
        sizes = np.minimum(before.shape, table.shape - shift).clip(0)
        for loss, start, stop, size in zip(
            *(each.tolist() for each in (stage[:, LOSS], shift, shift + sizes, sizes)), strict=True
        ):
            part = table[tuple(map(slice, start, stop))]
            np.minimum(part, before[tuple(map(slice, size))] + loss, out=part)
        tables.append(table)
    cells = np.argwhere(np.isfinite(table) & (table <= criteria.caps[LOSS]))
    if not len(cells):
        return Progress(proven=True)
    values = np.column_stack([table[tuple(cells.T)], cells])
    goal = values[:, criteria.aims[0]]
    tied = np.flatnonzero(goal == goal.min())
    cell, picks = cells[tied[best_first(values[tied], criteria.aims)[0]]], []
    for stage, shift, before in list(zip(stages, shifts, tables, strict=False))[::-1]:
        fitting = np.flatnonzero(((shift <= cell) & (cell - shift < before.shape)).all(axis=1))
        losses = before[tuple((cell - shift[fitting]).T)] + stage[fitting, LOSS]
        picks.append(fitting[losses.argmin()])
        cell = cell - shift[picks[-1]]
    return Progress(np.array([picks[::-1]]), proven=True)
