"""Named networks, from a table of links or a networkx graph."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliopt.core.arrays import Flags
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.numbers import complement
from reliopt.files.reader import Headings, read_table, table_of
from reliopt.files.table import Table, identifier
from reliopt.network.engine.graph import Graph

LINK_COLUMNS = ("source", "target", "reliability")


@dataclass
class Network:
    """A graph and the names of its nodes. Link i is row i of `table`."""

    nodes: list[str]
    graph: Graph
    table: Table

    def ends(self, link: int) -> tuple[str, str]:
        source, target = self.graph.ends[link]
        return self.nodes[source], self.nodes[target]


def read_network(
    source: Any,
    more_columns: Sequence[str] = (),
    *,
    terminals: Iterable[Hashable] | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, Any] | None = None,
    link_reliability: float | None = None,
) -> Network:
    """Read links and their reliabilities. `link_reliability` replaces those of all links."""
    known = [*LINK_COLUMNS, *more_columns]
    nodes: list[str] = []
    if hasattr(source, "is_multigraph"):
        nodes, table = _tabulate(source, Headings(known, columns or {}))
        table.defaults = defaults or {}
    else:
        table = read_table(source, known, name="links", columns=columns, defaults=defaults)
        table.warn_of_lookalikes("source", "target")
    if not nodes and not table.rows:
        raise table.error("there are no links; give one row for each")
    if table.rows:
        table.require("source", "target", *(["reliability"] if link_reliability is None else []))
    number = {name: index for index, name in enumerate(nodes)}
    ends = [
        [number.setdefault(row.text(end), len(number)) for end in ("source", "target")]
        for row in table
    ]
    up = [
        row.probability("reliability") if link_reliability is None else link_reliability
        for row in table
    ]
    graph = Graph(
        np.array(ends, np.int64).reshape(-1, 2),
        np.array(up, float),
        np.array([complement(each) for each in up], float),
        terminal_flags(terminals, number, table.name),
        np.zeros(len(number)),
    )
    return Network(list(number), graph, table)


def terminal_flags(terminals: Any, number: Mapping[str, int], source: str) -> Flags:
    flags = np.full(len(number), terminals is None)
    if terminals is None:
        return flags
    if isinstance(terminals, str | Mapping) or not isinstance(terminals, Iterable):
        raise InputError(f"{quote(terminals)} should be a list of nodes", key="terminals")
    for name in map(identifier, terminals):
        if name not in number:
            cause = f"{quote(name)} is not a node of {source}; {suggest(name, number)}"
            raise InputError(cause, key="terminals")
        flags[number[name]] = True
    if flags.sum() < 2:
        cause = "name at least two different nodes to connect, or none to connect them all"
        raise InputError(cause, key="terminals")
    return flags


def _tabulate(graph: Any, headings: Headings) -> tuple[list[str], Table]:
    if graph.is_directed():
        cause = "the graph is directed, but links work both ways; pass graph.to_undirected()"
        raise InputError(cause, key="graph")
    nodes = [identifier(node) for node in graph]
    if len(set(nodes)) < len(nodes):
        twice = next(name for name in nodes if nodes.count(name) > 1)
        raise InputError(f"two nodes are both called {quote(twice)}; rename one", key="graph")
    records = [
        (f"link {source} - {target}", {**data, "source": source, "target": target})
        for source, target, data in graph.edges(data=True)
    ]
    return nodes, table_of(records, headings, "graph")
