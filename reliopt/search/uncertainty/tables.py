"""The tables `ranges` and `drivers`, from draws of the figures and the metrics under them."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure
from reliopt.core.goals import Limit
from reliopt.core.types import Record
from reliopt.search.uncertainty.effects import Drivers, Effect

_LEAST_SHARE = 0.001
_LEAST_REACH = 6  # draws on each side of a point


def holds(limit: Limit, values: Floats) -> Floats:
    """1 for each value that is within a limit, and else 0."""
    floor, ceiling = limit.window
    return ((floor <= values) & (values <= ceiling)).astype(float)


def varies(values: Floats) -> bool:
    """Whether a metric is finite, and differs between draws by more than rounding."""
    return bool(np.isfinite(values).all() and np.ptp(values) > 1e-13 * np.abs(values).max())


def range_rows(
    metrics: Mapping[str, Floats],
    limits: Mapping[str, Limit] | None = None,
    means: Mapping[str, float] | None = None,
) -> list[Record]:
    """The table `ranges`: a row for each metric that varies, from its value under each draw.

    `means` has those that are known better than the draws give them.
    """
    rows: list[Record] = []
    for name, values in metrics.items():
        if not varies(values):
            continue
        p05, p50, p95 = np.quantile(values, [0.05, 0.5, 0.95], method="hazen").tolist()
        mean = float((means or {}).get(name, values.mean()))
        chance = float(holds(limits[name], values).mean()) if limits and name in limits else None
        rows.append(
            {"metric": name, "mean": mean, "p05": p05, "p50": p50, "p95": p95, "chance": chance}
        )
    return rows


def driver_rows(
    figures: Sequence[Figure], values: Floats2D, metrics: Mapping[str, Floats]
) -> list[Record]:
    """The table `drivers`: for each of these metrics, the figures that move it, the largest first.

    `values` has a row for each draw and a column for each figure. A figure whose effect the draws
    cannot tell from noise has no row.
    """
    drivers = Drivers(figures, values)
    return [row for each in metrics.items() for row in rows_of(drivers, *each).values()]


def rows_of(drivers: Drivers, metric: str, outcome: Floats) -> dict[int, Record]:
    """The rows of `drivers` for one metric, by the number of each driver."""
    effects = drivers.effects(outcome) if varies(outcome) else {}
    rows: dict[int, Record] = {}
    for driver in sorted(effects, key=lambda each: -effects[each].share):
        if effects[driver].share >= _LEAST_SHARE:
            low, high = _swing(drivers, driver, effects[driver], outcome)
            rows[driver] = {
                "figure": drivers.names[driver],
                "metric": metric,
                "share": round(effects[driver].share, 3),
                "at_p05": low,
                "at_p95": high,
            }
    return rows


def _swing(drivers: Drivers, driver: int, effect: Effect, outcome: Floats) -> tuple[float, float]:
    """The mean of a metric with a figure at its 5% and at its 95% point.

    Each is that of the nearest draws, as a polynomial may wave where the tail is heavy. The draws
    of a fit, which has several figures, are ordered by its effect.
    """
    column, *others = drivers.columns[driver]
    order = np.argsort(effect.curve if others else drivers.ranks[:, column])
    edge = max(round(0.05 * drivers.draws), 1)
    reach = max(min(_LEAST_REACH, edge), edge // 4)
    near = slice(edge - reach, edge + reach)
    low, high = order[near], order[::-1][near]
    return (
        _controlled_mean(outcome[low], effect.others[low]),
        _controlled_mean(outcome[high], effect.others[high]),
    )


def _controlled_mean(values: Floats, control: Floats) -> float:
    """The mean of some draws, corrected by a control variate whose true mean is 0.

    The slope is fitted to these draws alone. Where figures multiply, the others move a metric far
    less at one figure's low end than they do on the whole.
    """
    centred = control - control.mean()
    slope = centred @ values / (centred @ centred) if centred.any() else 0.0
    return float(np.clip(values.mean() - slope * control.mean(), values.min(), values.max()))
