"""Reads the subsystems of a plant, and the components that each may be built of."""

import math
from collections.abc import Mapping, Sequence

from reliopt.core.errors import quote
from reliopt.files.tables.table import Row, Table
from reliopt.plant.inputs.cells import options
from reliopt.plant.inputs.declarations import UNMODELLED
from reliopt.plant.inputs.flows import is_share
from reliopt.plant.model import Equipment, Options, Subsystem
from reliopt.redundancy.inputs.reading import read_strategy, shared, shared_value

_ROUNDING = 1e-9


def read_subsystem(name: str, rows: Sequence[Row], peak_demand: float) -> Subsystem:
    """A subsystem, whose settings any of its rows may give."""
    rows[0].table.unique_names("component", rows)
    for row in rows:
        for column, harmless in UNMODELLED.items():
            if row.has(column) and (harmless is None or row.value(column) != harmless):
                cause = f"a plant has no model of {column}; clear it, or use the kind redundancy"
                raise row.error(cause, column)
    duty = shared_value(rows, "demand")
    return Subsystem(
        name=name,
        required=shared_value(rows, "required"),
        dormancy=_dormancies(rows),
        duty=peak_demand if duty is None else duty,
    )


def _dormancies(rows: Sequence[Row]) -> Options:
    """The paces at which a subsystem's spares may age."""
    strategy = shared(rows, "strategy", read_strategy)
    if strategy is None and (given := [row for row in rows if "dormancy" in row.cells]):
        raise given[0].error('it has no effect without the strategy "warm"', "dormancy")
    strategy = strategy or "active"
    if strategy in ("active", "cold"):
        return (1.0,) if strategy == "active" else (0.0,)
    dormancy = shared_value(rows, "dormancy")
    if strategy == "choose":
        return 1.0, dormancy or 0.0
    if dormancy is None:
        raise rows[0].error("warm spares need a dormancy; give one from 0 to 1", "dormancy")
    return (dormancy,)


def read_equipment(
    table: Table,
    subsystems: Sequence[Subsystem],
    groups: Mapping[str, Sequence[Row]],
    peak: float,
    whole: float,
) -> list[Equipment]:
    """A component for each row. One without a capacity carries the `peak` demand.

    A capacity that is a percentage is that share of the `whole`.
    """
    places = {each.name: at for at, each in enumerate(subsystems)}
    found = []
    for row in table:
        subsystem = subsystems[place := places[row.text("subsystem")]]
        capacity = row.value("capacity") if row.has("capacity") else peak
        if row.has("capacity") and is_share(row, "capacity"):
            capacity *= whole
        if not capacity > 0:
            raise row.error(f"{quote(row.cell('capacity'))} is not above 0", "capacity")
        counts = _counts(row, groups[subsystem.name], subsystem, capacity)
        cost = row.value("cost") or 0.0
        found.append(
            Equipment(row.text("component"), place, counts, capacity, cost, row.value("beta"))
        )
    return found


def _counts(row: Row, rows: Sequence[Row], subsystem: Subsystem, capacity: float) -> Options:
    """The numbers of units to choose from. Of a range, the least that meets the duty stands."""
    required = subsystem.required
    most = shared_value(rows, "max_units")
    if row.has("count"):
        counts = options(row, "count")
        if most is not None and max(counts) > most:
            raise row.error(f"{max(counts)} is more than the max_units of {most}", "count")
    elif most is None:
        counts = (required,)
    else:
        enough = max(required, math.ceil(min(subsystem.duty / capacity, most) - _ROUNDING))
        counts = (min(enough, most), *range(required, most + 1))
    if max(counts) < required:
        cause = f"{required} units are required, but there are at most {max(counts)}"
        raise row.error(cause, "count" if row.has("count") else "max_units")
    return counts
