"""Reads shared-risk groups, and finds the links in each: by name, by node, or by region."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Ints
from reliopt._support.numbers import complement
from reliopt.core.errors import quote, suggest, warn
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier
from reliopt.network.engine.groups import groups_of
from reliopt.network.inputs.declarations import COORDINATES, names_of
from reliopt.network.inputs.failures import Failures, powers_in
from reliopt.network.inputs.nodes import Nodes
from reliopt.network.inputs.places import LinkRow, distances_to_links, is_placed, point_of
from reliopt.network.model import Dependence, Region, RiskGroups

_LIKE_A_RELIABILITY = 0.9
_OF_REGIONS = {"radius", *names_of(COORDINATES)}
_KEYS = ("probability", "radius", "mission_time")  # a key such as mttr is meant for links


def read_risk_groups(
    table: Table | None, links: Sequence[LinkRow], ends: Ints, nodes: Nodes, time_unit: object
) -> RiskGroups:
    """A node that has failed carries nothing, so its groups are those of all its links."""
    names = [] if table is None else table.unique_names("group")
    members = {name: np.zeros(len(ends), bool) for name in names}
    for at, link in enumerate(links):
        for name in _named_in(link.row, "groups", members, table):
            members[name][at] = True
    for node, rows in enumerate(nodes.rows.values()):
        for row in rows or [nodes.keys]:
            for name in _named_in(row, "node_groups", members, table):
                members[name] |= (ends == node).any(axis=1)
    if table is None:
        return RiskGroups()
    table.defaults = {key: value for key, value in table.defaults.items() if key in _KEYS}
    has_column = any(link.row.table.has("groups") for link in links)
    has_column |= any(each.has("node_groups") for each in nodes.tables)
    regions, sites = {}, nodes.locations()
    for name, row in zip(names, table, strict=True):
        if row.cells.keys() & _OF_REGIONS:
            regions[name] = _region(row, sites)
            apart = distances_to_links(row, list(sites.values()), ends)
            members[name] |= apart <= regions[name].radius * (1 + 1e-12)
        elif not has_column:
            cause = f"nothing says which links are in the group {quote(name)}"
            raise row.error(f"{cause}; give the links a column groups, or map one to groups")
    if empty := [name for name in names if not members[name].any()]:
        others = f", nor in {len(empty) - 1} others" if len(empty) > 1 else ""
        warn(f"{table.name}: no link is in the group {quote(empty[0])}{others}")
    failures = Failures(table, time_unit)
    down = np.array([_failing(row, failures) for row in table])
    table.irrelevant |= table.inputs.keys() - {"mttr", "repair_time"}  # none has a default
    groups = groups_of([np.flatnonzero(members[name]) for name in names], down)
    dependences = [
        failures.dependence(row)
        if failures.are_given_by(row)
        else Dependence("down", powers_in(row, "probability"))
        for row in table
    ]
    return RiskGroups(names, groups, regions, dependences)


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
    return Region(point_of(row, row.has("longitude")), row.amount("radius"))


def _failing(row: Row, failures: Failures) -> float:
    """The probability that a group has failed."""
    if failures.are_given_by(row):
        if "probability" in row.cells:
            raise row.error("give either a probability, or mtbf and mttr or the like")
        return failures.chance(row).down
    if not row.has("probability"):
        raise row.error("give the probability that this group has failed, or mtbf and mttr")
    down = row.probability("probability")
    says_failure = "fail" in row.table.headers.get("probability", "").casefold()
    if _LIKE_A_RELIABILITY <= down < 1 and not says_failure:
        raise row.error(
            f"this is the probability of failing, but {down:g} looks like a reliability; "
            f"write {complement(down):g}, or if the group is down so often, head the "
            "column 'probability (of failing)'",
            "probability",
        )
    return down
