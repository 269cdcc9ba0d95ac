"""Reads what ties the units of a subsystem together: common causes, a demand, and warm spares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reliopt.core.errors import quote
from reliopt.files.tables.table import Row
from reliopt.models.component.component import Component
from reliopt.redundancy.inputs.declarations import MOST_UNITS
from reliopt.redundancy.inputs.reading import Groups, read_strategy, refusal, shared
from reliopt.redundancy.models.active import MOST_LEVELS, Ladder
from reliopt.redundancy.subsystem import COLD, WARM, Subsystem

_MOST_STATES = 300_000
_LARGE_SHARE = 10
_FEWEST_SPARES, _MANY_CONFIGURATIONS = 7, 6000


def beta_is_a_parameter(groups: Groups, components: Mapping[str, list[Component]]) -> bool:
    """Whether the lifetimes have read the column beta, which then holds no beta factors."""
    for name, rows in groups.items():
        if "beta" not in rows[0].table.read:
            return False
        for row, component in zip(rows, components[name], strict=True):
            if "beta" in row.cells and not component.life:
                raise row.error(
                    "other rows take a parameter of their lifetime from this column; clear this "
                    "cell, or if it is a beta factor, give that parameter a column of its own",
                    "beta",
                )
    return True


def with_dependence(
    subsystem: Subsystem, rows: Sequence[Row], has_betas: bool, peak: float | None
) -> Subsystem:
    """The subsystem with its betas, capacities and dormancy, where it has any.

    `has_betas` is false where the column beta is a parameter of the lifetimes. `peak` is the
    greatest of any `demand_levels`.
    """
    if has_betas and any(row.has("beta") for row in rows):
        betas = [row.value("beta") for row in rows]
        subsystem = replace(subsystem, betas=np.array(betas, float))
    if (demand := shared(rows, "demand", _positive)) is not None:
        subsystem = _with_demand(subsystem, rows, demand)
    elif peak and any(row.has("capacity") for row in rows):
        subsystem = replace(_with_capacities(subsystem, rows, peak, "capacity"), peak_demand=peak)
    word = shared(rows, "strategy", read_strategy)
    if word in (WARM, "choose"):
        subsystem = replace(subsystem, dormancy=shared(rows, "dormancy", Row.probability))
        if word == WARM and subsystem.dormancy is None:
            cause = "warm spares need a dormancy: the share of the failure rate at which they age"
            raise rows[0].error(cause, "strategy")
    return subsystem


def checked(subsystem: Subsystem, rows: Sequence[Row]) -> Subsystem:
    """Refuse a chain whose spares age or whose states are too many, and settle max_units."""
    if COLD in subsystem.strategies and subsystem.waits_as_a_chain and subsystem.ageing:
        why = "repair" if subsystem.service else "a beta"
        standby = f"standby and {why}" if subsystem.dormancy is None else "warm standby"
        raise refusal([rows[subsystem.ageing[0]]], "lifetime", standby, "a life that ages")
    if subsystem.is_plain or subsystem.is_repaired or not subsystem.mixes(subsystem.strategies[0]):
        return subsystem
    if not subsystem.most_is_given:
        subsystem = with_fewer_spares(subsystem, _MANY_CONFIGURATIONS)
    types = min(len(subsystem.components), subsystem.most)
    states = ((subsystem.most / types + 1) * (1 + subsystem.has_common_causes)) ** types
    if subsystem.crews and states > _MOST_STATES:
        cause = "with crews, so many mixed units have too many states"
        raise rows[0].error(f"{cause}; lower max_units, or set mixing = false", "crews")
    return subsystem


def with_fewer_spares(subsystem: Subsystem, configurations: int) -> Subsystem:
    """Lower the default max_units until the mixes make about so many configurations."""
    most, types = subsystem.most, len(subsystem.components)
    limit = configurations / len(subsystem.intervals)
    while (
        most > subsystem.smallest_full + _FEWEST_SPARES and math.comb(most + types, types) > limit
    ):
        most -= 1
    return replace(subsystem, most=most)


def _with_demand(subsystem: Subsystem, rows: Sequence[Row], demand: float) -> Subsystem:
    """The subsystem with a demand of its own, which every valid design can meet."""
    subsystem = _with_capacities(subsystem, rows, demand, "demand")
    assert subsystem.capacities is not None
    if (fewest := _units_for(demand, subsystem.capacities.max())) > subsystem.most:
        cause = f"subsystem {quote(subsystem.name)} needs {fewest:,} units to meet its demand"
        raise rows[0].error(f"{cause}, but max_units is {subsystem.most:,}", "demand")
    return replace(subsystem, demand=demand, required=fewest)


def _with_capacities(
    subsystem: Subsystem, rows: Sequence[Row], load: float, column: str
) -> Subsystem:
    """The subsystem with its capacities, and room for a load. A refusal names the `column`."""
    if COLD in subsystem.strategies:
        raise refusal(rows, column, "standby")
    if subsystem.required > 1 or any("required" in row.cells for row in rows):
        raise refusal(rows, column, "required")
    rows[0].table.require("capacity")
    capacities = np.array([_positive(row, "capacity") for row in rows])
    if load >= _LARGE_SHARE and (
        rows[0].table.is_percent("capacity") or rows[0].text("capacity").endswith("%")
    ):
        cause = f"the capacity is in %, so a demand of {load:g} is {100 * load:,.0f}%"
        raise rows[0].error(f'{cause}; write "{load:g}%"', column)
    if Ladder(capacities.tolist(), load).size > MOST_LEVELS:
        cause = f"the capacities add up to over {MOST_LEVELS:,} different totals below the demand"
        raise rows[0].error(f"{cause}; round them", "capacity")
    most = subsystem.most
    if not subsystem.most_is_given:
        most = min(most + _units_for(load, capacities.min()) - 1, MOST_UNITS)
    return replace(subsystem, capacities=capacities, most=most)


def _units_for(load: float, capacity: float) -> int:
    return math.ceil(load / capacity * (1 - 1e-12))


def _positive(row: Row, column: str) -> float:
    if not (value := row.amount(column)):
        raise row.error(f"a {column} of 0 has no meaning; give more", column)
    return value
