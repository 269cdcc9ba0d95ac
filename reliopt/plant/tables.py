"""The tables of a plant's years, losses, crews and parts, from the trace of some runs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.types import Record
from reliopt.plant.choices import Configuration
from reliopt.plant.model import Plant
from reliopt.plant.simulation.simulator import CAUSES, Trace

TURNAROUND, TOO_SMALL = "turnaround", "too little capacity"
_QUANTILES = {"p10": 0.9, "p50": 0.5, "p90": 0.1}  # P90 is exceeded with a probability of 90%
_ROUNDING = 1e-13


def year_rows(plant: Plant, trace: Trace) -> list[Record]:
    """A row for each year. The amounts of a short last year are scaled up to a whole year.

    A plant without years has one row, for its whole horizon.
    """
    year, count = plant.year or plant.horizon, trace.delivered.shape[1]
    ends = np.append(year * np.arange(count), plant.horizon)
    lengths = np.diff(ends) / year
    demands = np.diff(_demanded_by(plant, ends)) / lengths
    delivered = trace.delivered / lengths
    means = delivered.mean(axis=0)
    columns = {
        "year": list(range(1, count + 1)) if plant.year else ["all"],
        "length": lengths.round(9).tolist(),
        "demand": demands.tolist(),
        "mean": means.tolist(),
        **{name: np.quantile(delivered, q, axis=0).tolist() for name, q in _QUANTILES.items()},
        "production_availability": np.minimum(_ratio(means, demands, 1.0), 1.0).tolist(),
    }
    return _rows(columns)


def _demanded_by(plant: Plant, times: Floats) -> Floats:
    """The total demand from the start up to each time."""
    if len(plant.demand_levels) == 1:
        return plant.peak_demand * times
    demands, durations = np.array(plant.demand_levels).T
    ends = np.append(0, np.cumsum(durations))
    totals = np.append(0, np.cumsum(demands * durations))
    cycles, rest = np.divmod(times, ends[-1])
    return np.asarray(cycles * totals[-1] + np.interp(rest, ends, totals))


def loss_rows(plant: Plant, trace: Trace) -> list[Record]:
    """A row for each subsystem, mode and cause that lost any production, the largest first.

    Turnarounds have one row, as they stop many subsystems of which none is more to blame.
    """
    losses: list[tuple[str | None, str | None, str, float]] = []
    for at, cause in np.argwhere(trace.lost_by_mode).tolist():
        mode = plant.modes[at]
        subsystem = plant.subsystems[plant.components[mode.component].subsystem]
        losses.append((subsystem.name, mode.name, CAUSES[cause], trace.lost_by_mode[at, cause]))
    losses.append((None, None, TURNAROUND, trace.lost_to_turnarounds))
    losses.append((None, None, TOO_SMALL, trace.lost_to_size))
    total = math.fsum(loss[-1] for loss in losses)
    return [
        {
            "subsystem": name,
            "mode": mode_name,
            "cause": cause,
            "lost_production": float(lost),
            "share": float(lost / total),
        }
        for name, mode_name, cause, lost in sorted(losses, key=lambda loss: -loss[-1])
        if lost > _ROUNDING * total
    ]


def crew_rows(plant: Plant, chosen: Configuration, trace: Trace) -> list[Record]:
    """A row for each crew, with its jobs in one run and how long they waited for it."""
    used = trace.crews
    columns = {
        "crew": [each.name for each in plant.crews],
        "count": chosen.crews.astype(int).tolist(),
        "utilisation": _ratio(used.busy, chosen.crews * plant.horizon).tolist(),
        "jobs": used.claims.tolist(),
        "share_that_wait": _ratio(used.misses, used.claims).tolist(),
        "mean_wait": _ratio(used.waited, used.claims).tolist(),
    }
    return _rows(columns)


def part_rows(plant: Plant, chosen: Configuration, trace: Trace) -> list[Record]:
    """A row for each part, with how often it is asked for in one run and is out of stock."""
    used = trace.parts
    columns = {
        "part": [each.name for each in plant.parts],
        "stock": chosen.stocks.astype(int).tolist(),
        "requests": used.claims.tolist(),
        "stock_outs": used.misses.tolist(),
        "fill_rate": (1 - _ratio(used.misses, used.claims)).tolist(),
        "mean_wait": _ratio(used.waited, used.claims).tolist(),
    }
    return _rows(columns)


def _ratio(amounts: Floats, wholes: Floats, otherwise: float = 0.0) -> Floats:
    """Each amount over its whole, and `otherwise` where the whole is 0."""
    return np.asarray(
        np.divide(amounts, wholes, out=np.full(len(wholes), otherwise), where=wholes > 0)
    )


def _rows(columns: Mapping[str, Any]) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
