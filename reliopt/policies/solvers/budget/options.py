"""Settings that the assets of a fleet may take, with their metrics."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.policies.metrics import MetricValues
from reliopt.policies.target import Target
from reliopt.search.knapsack.pareto import undominated

Column = tuple[str, int]
"""A metric, and the sign that makes less of it better."""


class Options(NamedTuple):
    """A row for each setting, in order of the assets. A design has one row for each asset."""

    assets: Ints
    choices: Floats
    """A row of NaN stands for counts that are not tried, with the best metrics they may have."""
    metrics: MetricValues

    @property
    def starts(self) -> Ints:
        """The first row of each asset."""
        return np.flatnonzero(np.diff(self.assets, prepend=-1))

    @property
    def is_tried(self) -> Flags:
        """Which rows are real settings."""
        return ~np.isnan(self.choices[:, 0])

    def taken(self, rows: Ints | Flags) -> "Options":
        metrics = {name: values[rows] for name, values in self.metrics.items()}
        return Options(self.assets[rows], self.choices[rows], metrics)

    def columns(self, columns: Sequence[Column]) -> Floats:
        """The signed metrics, side by side."""
        return np.column_stack([sign * self.metrics[name] for name, sign in columns])

    def least(self, values: Floats) -> Floats:
        """For each row, the least of some values over the rows of its asset."""
        starts = self.starts
        return np.minimum.reduceat(values, starts).repeat(np.diff(starts, append=len(values)))

    def best_rows(self, target: Target) -> Ints:
        """Each asset's row of least loss, among those that are nearest to its limits."""
        violation = target.violation(self.metrics)
        loss = np.nan_to_num(target.loss(self.metrics), nan=np.inf, posinf=np.inf)
        loss[violation > self.least(violation)] = np.inf
        rows = np.flatnonzero(loss == self.least(loss))
        return rows[np.diff(self.assets[rows], prepend=-1) > 0]

    def stages(self, columns: Sequence[Column]) -> list[Ints]:
        """For each asset, its rows that no other beats in the columns."""
        values = self.columns(columns)
        by_asset = np.split(np.arange(len(values)), self.starts[1:])
        return [rows[undominated(values[rows])] for rows in by_asset]

    def replaced(self, rows: "Options") -> "Options":
        """This design, with other settings for some of its assets."""
        kept = self.taken(~np.isin(self.assets, rows.assets))
        return joined([kept, rows])


def joined(parts: Sequence[Options]) -> Options:
    """All the rows of some lists of options."""
    assets = np.concatenate([each.assets for each in parts])
    choices = np.vstack([each.choices for each in parts])
    names = parts[0].metrics
    metrics = {name: np.concatenate([each.metrics[name] for each in parts]) for name in names}
    return Options(assets, choices, metrics).taken(np.argsort(assets, kind="stable"))
