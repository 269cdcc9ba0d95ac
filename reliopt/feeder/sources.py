"""Reads the tables of a feeder problem. A graph gives both the sections and the nodes."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from reliopt.core.errors import InputError, warn
from reliopt.files.graphs.formats import raw_graph_of
from reliopt.files.graphs.tables import Repeats, link_table, node_table
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table

_OF_NODES = {"customers", "load", "tie", "tie_cost"}


class FeederTables(NamedTuple):
    """The tables of one problem. That of the ties may have no rows."""

    sections: Table
    nodes: Table
    devices: Table
    ties: Table


def read_tables(reading: Reading, sources: Mapping[str, Any], has_supply: bool) -> FeederTables:
    """Read each table from its source. The ties take no keys, as an empty cost has a meaning."""
    sections, nodes = _network(reading, sources["sections"], sources["nodes"], has_supply)
    devices = _table(reading, "devices", sources["devices"])
    given = sources["ties"]
    has_ties = given is not None and not (isinstance(given, list | tuple) and not given)
    ties = reading.table("ties", given) if has_ties else Table("ties", {})
    ties.defaults = {}
    return FeederTables(sections, nodes, devices, ties)


def _table(reading: Reading, name: str, source: Any) -> Table:
    if source is None:
        raise InputError("this key is missing; give a file name or a list of rows", key=name)
    return reading.table(name, source)


def _network(reading: Reading, source: Any, nodes: Any, has_supply: bool) -> tuple[Table, Table]:
    """The tables of the sections and of the nodes."""
    if hasattr(source, "is_directed"):
        own_nodes = [own | {"node": name} for name, own in source.nodes(data=True) if own]
        _check_graph(source.is_directed() or has_supply, own_nodes, nodes)
        edges = [
            (f"edge {one} to {other}", own | {"source": one, "target": other})
            for one, other, own in source.edges(data=True)
        ]
        sections = reading.records("sections", edges, "sections")
        return sections, _table(reading, "nodes", own_nodes if nodes is None else nodes)
    is_file = isinstance(source, str | os.PathLike)
    if not is_file or (graph := raw_graph_of(source, reading.matcher("sections"))) is None:
        return _table(reading, "sections", source), _table(reading, "nodes", nodes)
    is_directed = any(link.directed for link in graph.links)
    is_edge_list = not graph.nodes  # whose lines, like those of a table, start nearer the supply
    attributes = (node.attributes for node in graph.nodes)
    _check_graph(is_directed or has_supply or is_edge_list, attributes, nodes)
    sections = link_table(reading, "sections", graph, Repeats(directed=is_directed))
    if nodes is None and graph.nodes:
        return sections, node_table(reading, "nodes", graph)
    return sections, _table(reading, "nodes", nodes)


def _check_graph(shows_supply: bool, attributes: Iterable[Mapping[str, Any]], nodes: Any) -> None:
    if not shows_supply:
        cause = "an undirected graph does not show its supply; name that node"
        raise InputError(cause, key="supply")
    if nodes is not None and any(each.keys() & _OF_NODES for each in attributes):
        warn("the attributes of the graph's nodes are not used, as nodes is given")
