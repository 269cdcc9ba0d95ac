"""Reads the links of a problem: those that are listed, and those made from sites."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from reliopt.core.errors import InputError
from reliopt.files.tables.table import Table
from reliopt.network.design.catalogue import add_candidates, price_by_length
from reliopt.network.sources import Network, NetworkReader


def read_candidates(
    source: NetworkReader,
    links: Any,
    sites: Any,
    nodes: Any,
    options: Any,
    nearest: int | None,
    terminals: Iterable[Hashable] | None,
    risk_groups: Any,
) -> Network:
    """The network of all the links that exist or could be built."""
    if links is None and sites is None:
        raise InputError(
            "this is missing; give the links, or the sites to make them from", key="links"
        )
    for key, value in (("options", options), ("nearest", nearest)):
        if sites is None and value is not None:
            raise InputError("this is for links that are made from sites; give those too", key=key)
    places = None if sites is None else source.sites(sites)
    own_nodes, table = (
        (Table("sites", {}), Table("sites", {}))
        if links is None
        else source.tables(links, sites is not None or nodes is not None)
    )
    listed = len(table)
    if places is not None:
        _join(own_nodes, table, places)
        nearest = add_candidates(table, places, source, nearest, options)
    network = source.network(own_nodes, table, terminals)
    network.listed, network.nearest = listed, nearest
    for described in (places, None if nodes is None else source.node_table(nodes)):
        if described is not None:
            source.describe_nodes(network, described)
    price_by_length(network, source.defaults)
    given = (links, sites, nodes, options, risk_groups)
    network.files += dict.fromkeys(Path(e) for e in given if isinstance(e, str | os.PathLike))
    return source.with_probabilities(network, risk_groups)


def _join(nodes: Table, links: Table, sites: Table) -> None:
    """Make every site a node, whether or not a link reaches it."""
    if links.rows:
        links.require("source", "target")
    else:
        nodes.name = links.name = sites.name
    known = {row.text("node") for row in nodes}
    for row in sites:
        if row.text("node") not in known:
            nodes.add(row.label, {"node": row.text("node")})
