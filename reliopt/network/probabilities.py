"""The ways to say how likely a link or a node is to work."""

import math
from collections.abc import Mapping

from reliopt._support.numbers import complement
from reliopt.core.errors import warn
from reliopt.files.tables import units
from reliopt.files.tables.table import Row, Table
from reliopt.network.engine.probability import ALWAYS, Probability
from reliopt.network.sites import Lengths

LINK_WAYS = ("reliability", "mtbf", "failure_rate_per_km", "reliability_per_km")
NODE_WAYS = ("node_reliability", "node_mtbf")


def link_probabilities(links: Table, nodes: Mapping[str, Row]) -> list[Probability]:
    if links.rows and not any(map(links.has, LINK_WAYS)):
        found = ", ".join(links.headers.values())
        raise links.error(
            f"there is no column 'reliability' (found: {found}); add it or map it, or give one "
            "reliability for all links, mtbf and mttr, or failure_rate_per_km"
        )
    probability, lengths = [], Lengths(nodes)
    for row, way in zip(links, _ways(links, LINK_WAYS), strict=True):
        if way == "mtbf":
            probability.append(availability(row, "mtbf", "mttr"))
        elif way == "failure_rate_per_km":
            probability.append(_failing_at(row.amount(way) * lengths.of(row), row))
        elif way == "reliability_per_km":
            each, length = _given(row, way), lengths.of(row)
            rate = -math.log1p(-each.down) if each.down < 1 else math.inf
            probability.append(_surviving(rate * length) if length else ALWAYS)
        else:
            probability.append(_given(row, "reliability"))
    return probability


def node_probabilities(nodes: Table) -> list[Probability]:
    """A node that nothing is said of never fails."""
    return [
        availability(row, way, "node_mttr")
        if way == "node_mtbf"
        else _given(row, way)
        if way
        else ALWAYS
        for row, way in zip(nodes, _ways(nodes, NODE_WAYS), strict=True)
    ]


def _ways(table: Table, ways: tuple[str, ...]) -> list[str]:
    """For each row, the first way that it gives itself, or else the first that is given for all."""
    common = [way for way in ways if way in table.defaults]
    own = [[way for way in ways if way in row.cells] for row in table]
    chosen = [(each or common or [""])[0] for each in own]
    passed_over = {way for each in own for way in each[1:]} | (set(common) - set(chosen))
    for way in sorted(passed_over if table.rows else ()):
        warn(f"{table.name}: {way} is not used where a row has its reliability in another way")
    return chosen


def _given(row: Row, column: str) -> Probability:
    up = row.probability(column)
    return Probability(up, complement(up))


def availability(row: Row, between: str, repair: str) -> Probability:
    """The long-run availability, from the columns of the time between failures and to repair."""
    (working, first), (mending, second) = (
        units.quantity(row, column, units.HOURS) for column in (between, repair)
    )
    if (first is None) != (second is None):
        fix = "give both one, in the heading or as in '4 h', or neither"
        raise row.error(f"only one of {between} and {repair} has a unit; {fix}")
    working, mending = working * (first or 1), mending * (second or 1)
    if working == 0:
        raise row.error("the time between failures must be above 0", between)
    return Probability(working / (working + mending), mending / (working + mending))


def _failing_at(rate: float, row: Row) -> Probability:
    """The availability if there is a time to repair, else the odds of lasting a unit of time."""
    repaired = row.table.has("mttr")
    if row.table.units.get("failure_rate_per_km") or units.scale(row.table, "mttr", units.HOURS):
        meant = "the unit of time of mttr" if repaired else "the period that a link must last"
        raise row.table.error(
            f"failure_rate_per_km is per {meant}; convert it, and leave units off the headings"
        )
    if not repaired:
        return _surviving(rate)
    outage = rate * row.amount("mttr")
    return Probability(1 / (1 + outage), outage / (1 + outage))


def _surviving(failures: float) -> Probability:
    return Probability(math.exp(-failures), -math.expm1(-failures))
