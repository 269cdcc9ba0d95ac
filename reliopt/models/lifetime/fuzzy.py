"""Figures that are only known roughly, as triangular fuzzy numbers, and what follows from them."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import quote
from reliopt.core.figures import Fuzzy as Fuzzy
from reliopt.files.reading.session import rescale_cells
from reliopt.files.tables.table import Row

ALPHAS = [step / 10 for step in range(11)]
UNPROVEN = (
    "The fuzzy ranges come from a search, as the model may not be monotone; they are not proven."
)

Metrics = Callable[[Floats], Mapping[str, float]]

_FUZZY = re.compile(r"fuzzy\s*(?:\((.*)\))?", re.IGNORECASE | re.DOTALL)
_MOST_STEPS = 15


def is_fuzzy(row: Row, column: str) -> bool:
    cell = row.cell(column) if row.has(column) else None
    return isinstance(cell, str) and cell.casefold().startswith("fuzzy")


def read_fuzzy(row: Row, column: str, read: Callable[[Row, str], float]) -> Fuzzy:
    """The `fuzzy(low, mode, high)` in a cell. `read` reads each of the three as a cell."""
    found = _FUZZY.fullmatch(text := row.text(column))
    inside = (found and found[1]) or ""
    if len(items := inside.split(";" if ";" in inside else ",")) != 3:
        raise row.error(f"{quote(text)} needs three numbers: fuzzy(low, mode, high)", column)
    rows = [Row(row.table, row.label, {column: item.strip()}) for item in items]
    if column in row.cells or row.table.power_of_time(column):  # a key shares a unit of time alone
        rescale_cells(row.table, rows, column)
    figure = Fuzzy(*(read(each, column) for each in rows))
    if not figure.low <= figure.mode <= figure.high:
        raise row.error(f"the numbers of {quote(text)} must rise: low, mode, high", column)
    return figure


def cut_rows(metrics: Metrics, figures: Sequence[Fuzzy], is_monotone: bool) -> list[dict[str, Any]]:
    """The table `fuzzy`: the range of each metric at each level, given a value for each figure.

    A monotone model has its extremes where all figures are low and where all are high.
    A metric has no row at a level where it is missing for some values, as an endless life is.
    """
    low, mode, high = np.array(figures).T
    seen: dict[bytes, Mapping[str, float]] = {}

    def at(values: Floats) -> Mapping[str, float]:
        if (key := values.tobytes()) not in seen:
            seen[key] = metrics(values)
        return seen[key]

    names, rows = list(at(mode)), list[dict[str, Any]]()
    shares = {(name, sign): np.full(len(mode), 0.5) for name in names for sign in (1, -1)}
    for alpha in ALPHAS[::-1]:  # each box holds the last, and so all that has been seen
        box = mode + (1 - alpha) * (low - mode), mode + (1 - alpha) * (high - mode)
        for corner in box:
            at(corner)
        for name, sign in shares if alpha < 1 and not is_monotone else ():
            shares[name, sign] = _search(at, name, sign, box, shares[name, sign])
        for name in names[::-1]:
            if all(name in each for each in seen.values()):
                values = [each[name] for each in seen.values()]
                rows.append(
                    {"alpha": alpha, "metric": name, "lower": min(values), "upper": max(values)}
                )
    return rows[::-1]


def _search(at: Metrics, name: str, sign: int, box: tuple[Floats, Floats], start: Floats) -> Floats:
    """Where in a box a metric times a sign is least, as shares of the box's sides."""
    from scipy import optimize

    def loss(shares: Floats) -> float:
        return sign * at(box[0] + shares * (box[1] - box[0])).get(name, np.nan)

    here, steps = loss(start), np.where(start > 0.5, -1e-3, 1e-3)
    slopes = np.array([loss(start + each) - here for each in np.diag(steps)]) / steps
    start = min(start, np.where(slopes > 0, 0.0, 1.0), key=loss)
    if not (scale := float(np.abs(slopes).max())) > 1e-10 * abs(here):
        return start
    options, bounds = {"maxiter": _MOST_STEPS, "eps": 1e-5}, [(0, 1)] * len(start)
    found = optimize.minimize(
        lambda x: (loss(x) - here) / scale, start, bounds=bounds, options=options
    )
    return np.asarray(found.x)


def cut_rows_by_slopes(metrics: Metrics, figures: Sequence[Fuzzy]) -> list[dict[str, Any]]:
    """The table `fuzzy` of a model that is slow to evaluate, and may fall with some figures.

    Each metric is taken to move one way with each figure: as with the others at their modes.
    """
    seen: dict[bytes, Mapping[str, float]] = {}

    def at(values: Floats) -> Mapping[str, float]:
        if (key := values.tobytes()) not in seen:
            seen[key] = metrics(values)
        return seen[key]

    mode = np.array([each.mode for each in figures])

    def with_one(number: int, value: float) -> Mapping[str, float]:
        values = mode.copy()
        values[number] = value
        return at(values)

    ends = [(with_one(n, each.low), with_one(n, each.high)) for n, each in enumerate(figures)]
    rows = []
    for name in at(mode):
        falls = [last.get(name, np.inf) < first.get(name, np.inf) for first, last in ends]
        rising = [
            Fuzzy(*each[::-1]) if is_falling else each
            for each, is_falling in zip(figures, falls, strict=True)
        ]
        rows += [row for row in cut_rows(at, rising, is_monotone=True) if row["metric"] == name]
    return sorted(rows, key=lambda row: row["alpha"])
