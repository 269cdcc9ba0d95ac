"""Makes candidate links from the places of sites."""

from typing import Any

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.graphs.formats import raw_graph_of
from reliopt.files.graphs.tables import node_table
from reliopt.files.tables.table import Table
from reliopt.files.words import keyword
from reliopt.network.inputs.places import LinkRow, distances, is_placed
from reliopt.network.inputs.reader import NetworkReader
from reliopt.network.model import Network

MOST_SITES = 5000
MOST_CANDIDATES = 500_000

_FEW_SITES = 25
_USUAL_NEAREST = 10


def read_sites(reader: NetworkReader, source: Any) -> Table:
    """Read the nodes of a graph, or the rows of a table. Each is a node, with a link or without."""
    reading = reader.reading
    raw = raw_graph_of(source, reading.matcher("sites"))
    sites = (
        node_table(reading, "sites", raw) if raw and raw.nodes else reading.table("sites", source)
    )
    if not reader.links:
        reader.nodes.network_name = sites.name
    reader.nodes.add(sites)
    return sites


def add_candidates(
    reader: NetworkReader, sites: Table, options: Any, nearest: int | None
) -> int | None:
    """Add a link for each option between two near sites that no listed link joins.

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
    if reader.options.directed or "directed" in (reader.options.defaults or {}):
        cause = "links that are made from sites work both ways; list one-way links in links"
        raise InputError(cause, key="directed")
    kinds = _option_table(reader, options, sites)
    longest = [row.amount("max_length") if row.has("max_length") else np.inf for row in kinds]
    names = [row.text("node") for row in placed]
    apart = distances(placed)
    count = nearest or (len(placed) if len(placed) <= _FEW_SITES else _USUAL_NEAREST)
    near = _near(apart, count)
    is_open = np.triu(~_joined(reader.links, names), 1)
    _check_count(apart[near & is_open], longest, count)
    for one, other in np.argwhere(near & is_open & (apart <= max(longest, default=0))).tolist():
        for row, most in zip(kinds, longest, strict=True):
            if apart[one, other] <= most:
                reader.links.append(LinkRow(names[one], names[other], row))
    if not reader.links:
        raise sites.error("no two sites are within max_length, so there is no link to build")
    left_out = is_open & ~near & (apart <= max(longest, default=0))
    return count if left_out.any() else None


def _check_count(lengths: Floats, longest: list[float], nearest: int) -> None:
    """Refuse too many candidates: one for each route and each option that is long enough."""
    count = sum(np.count_nonzero(lengths <= most) for most in longest)
    if count > MOST_CANDIDATES:
        raise InputError(
            f"the {nearest:,} nearest of each site give {count:,} candidate links, but at most "
            f"{MOST_CANDIDATES:,} can be made; lower nearest, or set a max_length",
            key="nearest",
        )


def _option_table(reader: NetworkReader, options: Any, sites: Table) -> Table:
    """The kinds of link. Without a table of them there is one, which keys describe."""
    if options is None:
        table = reader.reading.row_of_keys("options").table
        table.name = sites.name
    else:
        table = reader.reading.table("options", options)
    reader.link_tables.append(table)
    return table


def _joined(links: list[LinkRow], names: list[str]) -> Flags:
    """For each two of these nodes, whether a link joins them."""
    number = {name: at for at, name in enumerate(names)}
    joined = np.zeros((len(names), len(names)), bool)
    for link in links:
        if link.source in number and link.target in number:
            joined[number[link.source], number[link.target]] = True
    return joined | joined.T


def check_sites_are_reached(reader: NetworkReader, network: Network, sites: Table) -> None:
    """Refuse a needed site that has no link only because it has no coordinates."""
    needed = network.graph.terminal | (keyword(reader.options.measure, ["reach"]) == "reach")
    has_link = np.isin(np.arange(len(network.nodes)), network.graph.ends)
    lacking = {network.nodes[node] for node in np.flatnonzero(needed & ~has_link)}
    for site in sites:
        if (name := site.text("node")) in lacking and not is_placed(site):
            cause = f"{quote(name)} has no coordinates, so no link can be made to it"
            raise site.error(f"{cause}; give them, or list its links in links")


def _near(apart: Floats, count: int) -> Flags:
    """Each site's nearest others, and two spanning trees, so that no cluster hangs by one link."""
    size = len(apart)
    if count >= size - 1:
        return np.triu(np.ones((size, size), bool), 1)
    from scipy.sparse import csgraph

    lengths = apart + 1e-6 + np.diag(np.full(size, np.inf))
    near, taken = np.zeros((2, size, size), bool)
    np.put_along_axis(near, np.argsort(lengths, kind="stable")[:, :count], True, axis=1)
    for _ in range(2):
        tree = csgraph.minimum_spanning_tree(np.triu(np.where(taken, 0, lengths), 1))
        taken |= tree.toarray() > 0
    return np.triu(near | near.T | taken, 1)
