"""Splits a log by failure mode, so that each mode of each unit has a history of its own."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.histories import Spells, spells_of
from reliopt.models.lifetime.fit.layouts.installations import Installations
from reliopt.models.lifetime.fit.layouts.log import MODE
from reliopt.models.lifetime.fit.layouts.orders import Orders, merge_orders


class Modes(NamedTuple):
    """The failure modes of a log."""

    names: list[str]
    of_order: Ints
    """The number of the mode in each row of the log; -1 for work on the whole unit."""
    groups: Ints
    """The group in each row that describes a unit. The units of a group have the same modes."""


def spells_by_mode(
    columns: Columns,
    modes: Modes,
    installations: Installations,
    orders: Orders,
    stop: Floats,
    window: float | None,
    repaired: bool,
) -> tuple[Spells, Ints, int]:
    """The spells of every mode, the mode of each spell, and the number of orders that were merged.

    A unit has each mode in which any unit of its group has failed.
    """
    fails, of_row = ~np.isnan(orders.failure), installations.of_row
    cause = "this failure has no mode; fill it in, if only with unknown"
    columns.refuse(fails & (modes.of_order < 0), MODE, cause)
    if not fails.any():
        raise columns.table.error("no unit has failed, so there are no failure modes")
    group = modes.groups[installations.row]
    renews_all = (modes.of_order < 0) & ~np.isnan(orders.renewal)
    parts, of_spells, merged, lives = [], [], 0, 0
    for mode in np.unique(modes.of_order[fails]):
        is_own: Flags = modes.of_order == mode
        rows = np.flatnonzero(is_own | renews_all)
        own, joined = merge_orders(
            Orders._make(each[rows] for each in orders), of_row[rows], window
        )
        spells = spells_of(installations._replace(of_row=of_row[rows]), own, stop, repaired)
        spells = spells._replace(
            row=np.where(spells.row < 0, -1, rows[spells.row]), life=lives + spells.life
        )
        has_mode = np.isin(group, group[of_row[is_own & fails]])[spells.installation]
        parts.append([each[has_mode] for each in spells])
        of_spells.append(np.full(has_mode.sum(), mode))
        merged += joined
        lives = spells.life[-1] + 1
    all_spells = Spells._make(map(np.concatenate, zip(*parts, strict=True)))
    return all_spells, np.concatenate(of_spells), merged
