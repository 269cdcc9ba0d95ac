"""Makes candidate links from the places of sites, and prices links by their length."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.tables import units
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Row, Table
from reliopt.network.sites import Lengths, distances, is_placed
from reliopt.network.sources import Network, NetworkReader

PRICING_COLUMNS = ("cost_per_km", "fixed_cost")
_OTHER_LENGTH = re.compile(
    r"(?:/|\bper )\s*(?:m|met(?:re|er)|mi|mile|k?ft|f(?:oo|ee)t|yd|yard|100? ?m|10+ ?km)s?\b"
)
MOST_SITES = 5000

_WORDS = ("groups",)  # the columns of an option that are no numbers
_FEW_SITES = 25
_USUAL_NEAREST = 10


def add_candidates(
    links: Table, sites: Table, source: NetworkReader, nearest: int | None, options: Any
) -> int | None:
    """Add a row for each option between two near sites that no row joins yet.

    If that leaves out a link that could be built, return how many sites count as near to each.
    """
    placed = [row for row in sites if is_placed(row)]
    if not 2 <= len(placed) <= MOST_SITES:
        raise sites.error(
            f"{len(placed)} sites have a longitude and a latitude, or an x and a y; "
            f"candidates can be made for 2 to {MOST_SITES}"
        )
    if lost := [row.text("node") for row in sites if not is_placed(row)]:
        warn(
            f"{sites.name}: {len(lost)} sites, such as {quote(lost[0])}, have no coordinates, "
            "and so get no candidate links"
        )
    if source.directed or "directed" in source.defaults:
        cause = "links that are made from sites work both ways; list one-way links in links"
        raise InputError(cause, key="directed")
    apart, kinds = distances(placed), _kinds(options, source, links)
    joined = {frozenset((row.text("source"), row.text("target"))) for row in links}
    count = nearest or (len(placed) if len(placed) <= _FEW_SITES else _USUAL_NEAREST)
    near = _near(apart, count)
    for one, other in np.argwhere(near).tolist():
        ends = {"source": placed[one].text("node"), "target": placed[other].text("node")}
        for longest, cells in kinds:
            if apart[one, other] <= longest and frozenset(ends.values()) not in joined:
                row = ends | {"existing": False} | cells
                links.add(f"candidate {' - '.join(ends.values())}", row)
                links.headers |= {column: column for column in row if column not in links.headers}
    if not links.rows:
        raise sites.error("no two sites are within max_length, so there is no link to build")
    left_out = np.triu(~near & (apart <= max(longest for longest, _ in kinds)), 1)
    number = {row.text("node"): at for at, row in enumerate(placed)}
    for pair in joined:
        at = sorted(number[name] for name in pair if name in number)
        if len(at) == 2:
            left_out[at[0], at[1]] = False
    return count if left_out.any() else None


def check_sites_are_reached(network: Network, needed: Flags) -> None:
    """Refuse a needed site that has no link only because it has no coordinates."""
    has_link = np.isin(np.arange(len(network.nodes)), network.graph.ends)
    for node in np.flatnonzero(needed & ~has_link).tolist():
        if not is_placed(site := network.sites[network.nodes[node]]):
            cause = f"{quote(network.nodes[node])} has no coordinates, so no link can be made to it"
            raise site.error(f"{cause}; give them, or list its links in links")


def _near(apart: Floats, count: int) -> Flags:
    """Each site's nearest others, and two spanning trees, so that no cluster hangs by one link."""
    size = len(apart)
    lengths = apart + 1e-6 + np.diag(np.full(size, np.inf))
    near, taken = np.zeros((2, size, size), bool)
    np.put_along_axis(near, np.argsort(lengths, kind="stable")[:, :count], True, axis=1)
    for _ in range(2):
        tree = csgraph.minimum_spanning_tree(np.triu(np.where(taken, 0, lengths), 1))
        taken |= tree.toarray() > 0
    return np.triu(near | near.T | taken, 1)


def _kinds(options: Any, source: NetworkReader, links: Table) -> list[tuple[float, dict[str, Any]]]:
    """For each option, the longest link that it can make and the cells that it gives one."""
    known = [
        column
        for column in source.link_columns
        if column not in ("source", "target", "length", "directed")
    ]
    if options is None:
        table = Table("options", {}, defaults=source.defaults)
        source.other_tables.append(table)
        return [(_longest(Row(table, "", {})), {})]
    table = read_table(options, known, name="options", defaults=source.defaults)
    table.require("option")
    kinds = []
    for row in table:
        values = [c for c in row.cells if c in known and c not in ("option", "max_length", *_WORDS)]
        cells = _values(row, values, links) | {c: row.cell(c) for c in _WORDS if c in row.cells}
        kinds.append((_longest(row), cells | {"option": row.text("option")}))
    table.warn_of_unread(known)
    _warn_if_not_per_km(table)
    source.other_tables.append(table)
    return kinds


def _values(option: Row, columns: list[str], links: Table) -> dict[str, Any]:
    """An option's values, written so that they mean the same under the headings of `links`."""
    times = {c: units.quantity(option, c, units.HOURS) for c in ("mtbf", "mttr") if c in columns}
    alike = len(times) == 2 and times["mtbf"][1] == times["mttr"][1]
    alike &= not any(units.scale(links, column, units.HOURS) for column in times)
    cells: dict[str, Any] = {
        column: option.amount(column) * (100 if links.is_percent(column) else 1)
        for column in columns
        if column not in times
    }
    for column, (amount, hours) in times.items():
        cells[column] = f"{amount * hours:.17e} h" if hours and not alike else amount
    return cells


def _longest(row: Row) -> float:
    return row.amount("max_length") if row.has("max_length") else np.inf


def price_by_length(network: Network, defaults: Mapping[str, Any]) -> None:
    """Give a cost to each new link that has none of its own, but has a cost per kilometre."""
    table = network.table
    if "cost" in defaults and table.has("cost_per_km"):
        cause = "with cost_per_km, call the part that does not depend on length fixed_cost"
        raise InputError(cause, key="defaults.cost")
    if table.has("cost_per_km"):
        table.headers.setdefault("cost", "cost")
    lengths = Lengths(network.sites)
    for row in table:
        if "cost" not in row.cells and row.has("cost_per_km") and not row.flag("existing"):
            fixed = row.amount("fixed_cost") if row.has("fixed_cost") else 0.0
            row.cells["cost"] = fixed + row.amount("cost_per_km") * lengths.of(row)
    _warn_if_not_per_km(table)


def _warn_if_not_per_km(table: Table) -> None:
    """Warn of a cost per kilometre whose heading says that it is for another length."""
    heading = table.headers.get("cost_per_km", "")
    if "cost_per_km" in table.read and _OTHER_LENGTH.search(heading.casefold().replace("_", " ")):
        cause = f"{quote(heading)} is read as the cost of 1 km"
        warn(f"{table.name}: {cause}; convert it, unless lengths are plain numbers in its unit")
