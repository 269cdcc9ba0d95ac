"""The tables of what is due and of the forecast, with the sentences that go with them."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, rough, show, significant
from reliopt.policies.base import FleetPolicy, in_parts
from reliopt.policies.due import counts
from reliopt.policies.due.ages import Ages
from reliopt.policies.models.replacement import AgeReplacement, BlockReplacement, MinimalRepair

Record = dict[str, Any]

_COUNTS_AT_ONCE = 100_000


def add_dates(assets: list[Record], ages: Ages, due_in: Floats) -> None:
    """Give each row of the table of assets the day on which it is due, if there is a calendar."""
    if ages.today:
        for row, date in zip(assets, ages.dates(due_in), strict=True):
            row["due_date"] = date


def due_first(assets: list[Record], ages: Ages, intervals: Floats) -> list[Record]:
    """The assets that are due within the forecast: the soonest, or the most overdue, first."""
    left = intervals - ages.ages
    order = np.argsort(left, kind="stable")[: np.count_nonzero(left < ages.edges[-1])]
    later = [name for name in ("due_in", "due_date") if name in assets[0]]
    found = zip(order.tolist(), ages.ages[order].tolist(), intervals[order].tolist(), strict=True)
    return [
        {"asset": assets[at]["asset"], "age": age, "interval": interval}
        | {name: assets[at][name] for name in later}
        for at, age, interval in found
    ]


def forecast(policy: FleetPolicy, ages: Ages, intervals: Floats) -> tuple[list[Record], float]:
    """A row for each period, and the greatest share of its total by which a figure may be off."""
    assert isinstance(policy, AgeReplacement | BlockReplacement | MinimalRepair)
    edges, fleet = ages.edges, len(intervals)
    totals = np.zeros((2, 3, len(edges)))  # the values and the errors of the three columns
    for own in in_parts(fleet, _COUNTS_AT_ONCE // len(edges)):
        units = counts.InService(policy.lives, own, ages.ages[own], intervals[own])
        if isinstance(policy, MinimalRepair):
            found = np.array(counts.under_minimal_repair(units, edges))
        elif isinstance(policy, AgeReplacement):
            found = np.array(counts.under_age_replacement(units, edges, fleet))
        else:
            found = np.array(counts.under_block_replacement(units, edges, fleet))
        totals[:, :2] += found.sum(axis=-1)
        totals[:, 2] += (found * policy.maintenance.costs[:, None, own]).sum(axis=(1, 3))
    columns: dict[str, Any] = {
        "period": range(1, len(edges)),
        "from": edges[:-1].tolist(),
        "to": edges[1:].tolist(),
    }
    if ages.today:
        columns["date"] = ages.dates(edges[:-1])
    values = np.diff(totals[0]).clip(0).tolist()
    columns |= dict(zip(("replacements", "failures", "spending"), values, strict=True))
    errors = (totals[1, :, 1:] + totals[1, :, :-1]).max(axis=1)
    share = float((errors / totals[0, :, -1].clip(1e-6)).max())
    return [
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ], share


def about_due(due: list[Record], ages: Ages) -> str:
    """What is due first, in a sentence."""
    if not due:
        return f"Nothing is due within {_time(ages.span, ages)}."
    first = due[0]
    if now := sum(not row["due_in"] for row in due):
        return (
            f"Due now: {counted(now, 'asset')}, of which {first['asset']} is the most overdue."
            if now > 1
            else f"Asset {first['asset']} is due now."
        )
    day = f", on {first['due_date']}" if first.get("due_date") else ""
    return f"Asset {first['asset']} is due first, in {_time(first['due_in'], ages)}{day}."


def about_forecast(rows: list[Record], error: float, ages: Ages) -> str:
    """The totals of the forecast and how exact it is, in sentences."""
    planned, failures, spending = (
        show(significant(sum(row[name] for row in rows), 3))
        for name in ("replacements", "failures", "spending")
    )
    exactness = "The forecast is exact."
    if error:
        exactness = (
            f"The forecast's numerical error is about {rough(100 * error)}% of these at most."
        )
    return (
        f"In the next {_time(ages.span, ages)}, expect {planned} planned replacements, "
        f"{failures} failures and spending of {spending}. {exactness}"
    )


def _time(time: float, ages: Ages) -> str:
    return (
        f"{show(significant(float(time), 4))} {ages.unit + 's' if ages.unit else 'units of time'}"
    )
