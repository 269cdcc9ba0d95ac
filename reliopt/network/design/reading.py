"""Reads the links of a problem, listed or made from sites, with what each takes to build."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.files.inputs.dimensions import scale
from reliopt.files.inputs.headings import Unit
from reliopt.files.reading import doubts
from reliopt.files.tables.table import Table
from reliopt.files.words import split_heading
from reliopt.network.design.candidates import ANY_DEGREE, Offers, UncertainAmount
from reliopt.network.design.catalogue import add_candidates, check_sites_are_reached, read_sites
from reliopt.network.inputs.declarations import PRICES, TABLES, names_of
from reliopt.network.inputs.failures import powers_in, powers_of_length
from reliopt.network.inputs.places import LinkRow
from reliopt.network.inputs.reader import NetworkReader
from reliopt.network.model import Network

_BEYOND_RELIABILITY = {"capacity", "groups", "directed"}


def tables_with(resources: Sequence[str]) -> Declarations:
    """The declarations, with a column of links and of options for each further resource."""
    tables = dict(TABLES)
    for name in ("links", "options"):
        own = names_of(tables[name])
        columns = dict.fromkeys(map(_column_of, resources))
        added = [Input(each, "amount", "A resource.") for each in columns if each not in own]
        tables[name] = [*tables[name], *added]
    return tables


def _column_of(resource: str) -> str:
    """The column of a resource: a declared one if it spells that, as Cost does."""
    plain = split_heading(resource)[0]
    return plain if plain in names_of(TABLES["links"]) else resource


def read_candidates(
    reader: NetworkReader,
    links: Any,
    sites: Any,
    options: Any,
    nearest: int | None,
    resources: Sequence[str],
    required: Sequence[str],
) -> tuple[Network, Offers]:
    """All the links that exist or could be built. Of the `resources`, some are `required`."""
    if links is None and sites is None:
        cause = "this is missing; give the links, or the sites to make them from"
        raise InputError(cause, key="links")
    for key, value in (("options", options), ("nearest", nearest)):
        if sites is None and value is not None:
            raise InputError("this is for links that are made from sites; give those too", key=key)
    if links is not None:
        reader.read_links("links", links)
    listed_count = len(reader.links)
    if sites is not None:
        site_table = read_sites(reader, sites)
        nearest = add_candidates(reader, site_table, options, nearest)
    reader.finish_nodes()
    network = reader.network()
    if sites is not None:
        check_sites_are_reached(reader, network, site_table)
    rows = [link.row for link in reader.links]
    is_old = np.array([row.flag("existing") for row in rows], bool)
    amounts = _resources(reader, is_old.tolist(), resources, required)
    offers = Offers(
        is_old=is_old,
        options=[row.text("option") if row.has("option") else None for row in rows],
        resources=amounts,
        uncertain_amounts=[*_uncertain_amounts(reader, amounts)],
        most_degree=np.array([_most_degree(reader, name) for name in network.nodes]),
        origins=[(row.table.name, row.label) for row in rows],
        listed=listed_count,
        nearest=nearest,
        differ_only_in_reliability=not any(
            table.read & _BEYOND_RELIABILITY for table in reader.link_tables
        ),
    )
    reader.check_lengths()
    return network, offers


def _resources(
    reader: NetworkReader, is_old: list[bool], names: Sequence[str], required: Sequence[str]
) -> dict[str, Floats]:
    """What each link takes of each resource that the tables have. An existing one takes nothing."""
    tables, amounts = reader.link_tables, {}
    is_priced_by_length = _check_prices(reader, is_old, "cost" in required)
    for name in names:
        column = _column_of(name)
        if any(table.has(column) for table in tables) or (column == "cost" and is_priced_by_length):
            links = zip(reader.links, is_old, strict=True)
            amounts[name] = np.array(
                [0.0 if old else _amount(reader, e, column) for e, old in links]
            )
        elif name in required:
            raise tables[0].missing(column)
    for column in {"capacity", *map(_column_of, amounts)} - {"cost", "length"}:
        reader.reading.doubt(_unlike_units(tables, [column], lambda unit: unit.text))
    reader.reading.doubt(_unlike_units(tables, names_of(PRICES), _period))
    return amounts


def _check_prices(reader: NetworkReader, is_old: list[bool], has_goal: bool) -> bool:
    """Refuse prices that have two readings, and say whether any is for a length."""
    tables = reader.link_tables
    is_priced_by_length = any(table.has("cost_per_km") for table in tables)
    if is_priced_by_length and "cost" in tables[0].defaults:
        cause = "with cost_per_km, call the part that does not depend on length fixed_cost"
        raise InputError(cause, key="defaults.cost")
    for table in tables:
        if table.has("cost") or table.has("cost_per_km") or not has_goal:
            table.irrelevant |= {"cost", "cost_per_km"}
        if not table.has("cost_per_km"):
            table.irrelevant.add("fixed_cost")
    new = (link for link, old in zip(reader.links, is_old, strict=True) if not old)
    by_length = {id(link.row): link.row for link in new if _is_priced_by_length(link)}
    for table in tables:
        rows = [row for row in by_length.values() if row.table is table]
        reader.reading.doubt(doubts.blanks(rows, "fixed_cost"))
    return is_priced_by_length


def _is_priced_by_length(link: LinkRow) -> bool:
    return "cost" not in link.row.cells and link.row.has("cost_per_km")


def _amount(reader: NetworkReader, link: LinkRow, column: str) -> float:
    """What a link takes of a resource, in the unit of that column's heading, as limits are."""
    row = link.row
    if column == "cost" and _is_priced_by_length(link):
        return float(row.value("fixed_cost")) + row.amount("cost_per_km") * reader.lengths.of(link)
    if column != "length":
        return row.amount(column)
    table = reader.link_tables[0]
    kilometres = scale(table.inputs[column], table.unit(column))
    return reader.lengths.of(link) / float(kilometres)


def _uncertain_amounts(
    reader: NetworkReader, amounts: dict[str, Floats]
) -> Iterator[UncertainAmount]:
    """The parts of the links' resources that have uncertain figures."""
    if not any(table.figures for table in reader.link_tables):
        return
    for name, of_links in amounts.items():
        column = _column_of(name)
        for at in np.flatnonzero(of_links).tolist():
            link, whole = reader.links[at], float(of_links[at])
            row = link.row
            if column == "cost" and _is_priced_by_length(link):
                fixed = float(row.value("fixed_cost"))
                by_length = powers_in(row, "cost_per_km") | powers_of_length(row)
                parts = [(fixed, powers_in(row, "fixed_cost")), (whole - fixed, by_length)]
            elif column == "length":
                parts = [(whole, powers_of_length(row))]
            else:
                parts = [(whole, powers_in(row, column))]
            yield from (UncertainAmount(name, at, mean, [*of]) for mean, of in parts if of)


def _period(unit: Unit) -> str:
    """What a cost is paid for: a unit of time, or once. Empty if its heading names no money."""
    return unit.time or ("once" if unit.own else "")


def _unlike_units(
    tables: Sequence[Table], columns: Sequence[str], trait: Callable[[Unit], str]
) -> Iterator[InputError]:
    """An error if columns that are added or compared differ in a trait of their units."""
    headings = {
        trait(table.unit(column)): quote(table.headers[column])
        for table in tables
        for column in columns
        if column in table.read and column in table.headers
    }
    headings.pop("", None)
    if len(headings) > 1:
        both = listed(list(headings.values()))
        yield tables[-1].error(f"{both} have different units; give them in one")


def _most_degree(reader: NetworkReader, node: str) -> int:
    row = reader.nodes.row_with(node, "max_degree")
    if not row.has("max_degree"):
        return ANY_DEGREE
    most = row.number("max_degree")
    if most < 0 or not most.is_integer():
        raise row.error(f"{most:g} is not a number of links; give a whole one", "max_degree")
    return int(min(most, ANY_DEGREE))
