"""Reads shared-risk groups, and finds the links in each: by name, by node, or by region."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.numbers import complement
from reliopt.core.errors import quote, suggest, warn
from reliopt.files.tables import units
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier
from reliopt.network.engine.groups import NO_GROUPS, Groups, groups_of
from reliopt.network.probabilities import availability
from reliopt.network.sites import PLACE_COLUMNS, distances_to_links, is_placed

GROUP_COLUMNS = ("group", "probability", "mtbf", "mttr", "radius", *PLACE_COLUMNS)

_LIKE_A_RELIABILITY = 0.9


class Region(NamedTuple):
    """A disc: its centre, as a row with coordinates, and its radius in kilometres."""

    centre: Row
    radius: float


class RiskGroups(NamedTuple):
    names: Sequence[str] = ()
    groups: Groups = NO_GROUPS
    regions: Mapping[str, Region] = {}


def read_risk_groups(
    table: Table | None,
    links: Table,
    ends: Ints,
    sites: Mapping[str, Row],
    node_rows: Sequence[tuple[Row, int]],
) -> RiskGroups:
    """`node_rows` are all that describe a node, each with its number.

    A node that has failed carries nothing, so its groups are those of all its links.
    """
    names = [] if table is None else table.unique_names("group")
    members = {name: np.zeros(len(ends), bool) for name in names}
    for link, row in enumerate(links if links.has("groups") else ()):
        for name in _named_in(row, "groups", members, table):
            members[name][link] = True
    for row, node in node_rows:
        for name in _named_in(row, "node_groups", members, table):
            members[name] |= (ends == node).any(axis=1)
    if table is None:
        return RiskGroups()
    regions = {}
    for name, row in zip(names, table, strict=True):
        if row.has("radius") or any(map(row.has, PLACE_COLUMNS)):
            regions[name] = _region(row, sites)
            apart = distances_to_links(row, list(sites.values()), ends)
            members[name] |= apart <= regions[name].radius * (1 + 1e-12)
    has_column = links.has("groups") or any(row.table.has("node_groups") for row, _ in node_rows)
    for name, row in zip(names, table, strict=True):
        if not has_column and name not in regions:
            cause = f"nothing says which links are in the group {quote(name)}"
            raise row.error(f"{cause}; give the links a column groups, or map one to groups")
    if empty := [name for name in names if not members[name].any()]:
        others = f", nor in {len(empty) - 1} others" if len(empty) > 1 else ""
        warn(f"{table.name}: no link is in the group {quote(empty[0])}{others}")
    groups = groups_of([np.flatnonzero(members[name]) for name in names], _failing(table))
    return RiskGroups(names, groups, regions)


def _named_in(row: Row, column: str, known: Mapping[str, object], table: Table | None) -> list[str]:
    """The groups that a cell lists, separated by commas or semicolons."""
    if not row.has(column):
        return []
    cell = row.cell(column)
    if not isinstance(cell, list | tuple | set):
        whole = identifier(cell)
        cell = [whole] if whole in known else whole.replace(";", ",").split(",")
    names = [name for name in map(identifier, cell) if name]
    for name in names:
        if table is None:
            fix = "give a table of risk_groups, or rename this column if it means something else"
            raise row.error(f"no table defines the group {quote(name)}; {fix}", column)
        if name not in known:
            cause = f"{table.name} defines no group {quote(name)}; {suggest(name, known)}"
            raise row.error(cause, column)
    return names


def _region(row: Row, sites: Mapping[str, Row]) -> Region:
    if not (is_placed(row) and row.has("radius")):
        raise row.error("a region needs a radius, and a longitude and a latitude or an x and a y")
    for name, site in sites.items():
        if not is_placed(site):
            raise row.error(f"{quote(name)} has no coordinates, so no region can be laid over it")
        if site.has("longitude") != row.has("longitude"):
            raise row.error(f"give the centre in the same kind of coordinates as {quote(name)}")
    radius, unit = units.quantity(row, "radius", units.KILOMETRES)
    return Region(row, radius * (unit or 1))


def _failing(table: Table) -> Floats:
    """The probability that each group has failed."""
    down = []
    for row in table:
        if row.has("probability") and row.has("mtbf"):
            raise row.error("give either a probability, or mtbf and mttr")
        if row.has("probability"):
            down.append(row.probability("probability"))
        elif row.has("mtbf"):
            down.append(availability(row, "mtbf", "mttr").down)
        else:
            raise row.error("give the probability that this group has failed, or mtbf and mttr")
        if (
            row.has("probability")
            and _LIKE_A_RELIABILITY <= down[-1] < 1
            and not _says_failure(table)
        ):
            raise row.error(
                f"this is the probability of failing, but {down[-1]:g} looks like a reliability; "
                f"write {complement(down[-1]):g}, or if the group is down so often, head the "
                "column 'probability (of failing)'",
                "probability",
            )
    return np.array(down)


def _says_failure(table: Table) -> bool:
    """Whether the heading of the probabilities leaves no doubt that they are those of failing."""
    return "fail" in table.headers["probability"].casefold()
