"""Named networks, from a table of links, a graph file or a networkx graph."""

import os
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.arrays import Flags
from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.graphs.edge_list import THIRD_COLUMN
from reliopt.files.graphs.formats import read_raw_graph
from reliopt.files.graphs.node_link import from_networkx
from reliopt.files.graphs.raw_graph import RawGraph, is_set
from reliopt.files.graphs.tables import as_links, tabulate
from reliopt.files.graphs.unused import warn_of_attributes, warn_of_columns
from reliopt.files.tables.reader import Headings, read_table
from reliopt.files.tables.table import Row, Table, identifier
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.groups import members_of
from reliopt.network.engine.weak_points import NO_ROOT, Arcs
from reliopt.network.probabilities import (
    LINK_WAYS,
    NODE_WAYS,
    link_probabilities,
    node_probabilities,
)
from reliopt.network.risk_groups import GROUP_COLUMNS, RiskGroups, read_risk_groups
from reliopt.network.sites import PLACE_COLUMNS, check_overridden_lengths

LINK_COLUMNS = (
    "source",
    "target",
    *LINK_WAYS,
    "mttr",
    "length",
    "fallback_length",
    "capacity",
    "groups",
    "directed",
)
NODE_COLUMNS = ("node", *NODE_WAYS, "node_mttr", "node_groups", "max_degree", *PLACE_COLUMNS)

_KEPT = ("id", "label", "max_degree")
_IDENTIFYING = ("node", *PLACE_COLUMNS)


@dataclass
class Network:
    """A graph and the names of its nodes. Link i is row i of `table`."""

    nodes: list[str]
    graph: Graph
    table: Table
    arcs: Arcs
    sites: dict[str, Row] = field(default_factory=dict)
    """What is known of each node."""
    files: list[Path] = field(default_factory=list)
    risk_groups: RiskGroups = field(default_factory=RiskGroups)
    listed: int = 0
    """In a problem of design, how many links were listed. Those made from sites follow them."""
    nearest: int | None = None
    """To how many others each site got links, if that left out some that could be built."""

    def ends(self, link: int) -> tuple[str, str]:
        source, target = self.graph.ends[link]
        return self.nodes[source], self.nodes[target]

    def link_rows(self, links: Sequence[int]) -> list[dict[str, Any]]:
        """For each link its ends and its reliability, and its groups and direction if any has."""
        groups_at: dict[int, list[str]] = {link: [] for link in links}
        for name, members in zip(
            self.risk_groups.names, members_of(self.risk_groups.groups), strict=True
        ):
            for link in groups_at.keys() & members.tolist():
                groups_at[link].append(name)
        rows = []
        for link in links:
            source, target = self.ends(link)
            row = {"source": source, "target": target, "reliability": float(self.graph.up[link])}
            if self.risk_groups.names:
                row["groups"] = ", ".join(groups_at[link])
            if self.arcs.root != NO_ROOT:
                row["directed"] = bool(self.arcs.one_way[link])
            rows.append(row)
        return rows


@dataclass
class NetworkReader:
    """How to read a network: the arguments of that name in the API."""

    more_columns: Sequence[str] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    undirected: bool = False
    link_reliability: float | None = None
    directed: bool = False

    def __post_init__(self) -> None:
        self.link_columns = list(dict.fromkeys([*LINK_COLUMNS, *self.more_columns]))
        self.other_tables: list[Table] = []
        """Tables that may use the defaults too, and that warn of their own columns."""
        self._tables: list[tuple[Table, Sequence[str]]] = []
        self._graphs: dict[str, list[tuple[Table, Table]]] = {}
        self._node_rows: list[tuple[Row, int]] = []
        Headings([*self.link_columns, *NODE_COLUMNS, *GROUP_COLUMNS], self.columns)  # checks them
        if self.directed and self.undirected:
            raise InputError("give either this or undirected, not both", key="directed")
        self._arcs_as = "arcs" if self.directed else "links" if self.undirected else ""
        fillable = [c for c in (*self.link_columns, *NODE_COLUMNS) if c not in _IDENTIFYING]
        for column in self.defaults.keys() - fillable:
            cause = f"there is no such column to fill; {suggest(column, fillable)}"
            raise InputError(cause, key=f"defaults.{column}")

    def headings(self, known: Sequence[str]) -> Headings:
        return Headings(known, {k: v for k, v in self.columns.items() if k in known})

    def tables(self, graph: Any, more_nodes: bool) -> tuple[Table, Table]:
        """The nodes, if it lists any, and the links. With `more_nodes`, a table of them follows."""
        raw = self._raw_graph(graph)
        for_links, for_nodes = self.headings(self.link_columns), self.headings(NODE_COLUMNS)
        if raw is None:
            links = read_table(graph, for_links.known, name="links", columns=for_links.mapped)
            if for_nodes.mapped and not more_nodes:
                cause = f"{links.name} says nothing of nodes; give a table of them too"
                raise InputError(cause, key=f"columns.{next(iter(for_nodes.mapped))}")
            self._tables.append((links, self.link_columns))
            return Table(links.name, {}), as_links(links, self._arcs_as)
        if self._needs_third_column(raw):
            for_links = Headings(for_links.known, {"reliability": THIRD_COLUMN, **for_links.mapped})
        present = {key for node in raw.nodes for key in node.attributes}
        mapped = {k: v for k, v in for_nodes.mapped.items() if v in present or not more_nodes}
        for ours in ("reliability", "mtbf"):
            if (theirs := for_links.mapped.get(ours)) in present and f"node_{ours}" not in mapped:
                warn(f"{raw.name}: for that of nodes, map node_{ours} to {quote(theirs)}")
        return self._tabulate(raw, Headings(NODE_COLUMNS, mapped), for_links)

    def _tabulate(self, raw: RawGraph, nodes: Headings, links: Headings) -> tuple[Table, Table]:
        tables = tabulate(raw, nodes, links, self._arcs_as)
        self._graphs.setdefault(raw.name, []).append(tables)
        return tables

    def _raw_graph(self, graph: Any) -> RawGraph | None:
        if hasattr(graph, "is_multigraph"):
            marked = (is_set(data.get("directed")) for *_, data in graph.edges(data=True))
            if not (graph.is_directed() or self.undirected) and (self.directed or any(marked)):
                cause = "the links of an undirected networkx graph have no first end; use a DiGraph"
                raise InputError(cause, key="directed")
            return from_networkx(graph)
        if isinstance(graph, str | os.PathLike):
            return read_raw_graph(Path(graph), self.headings(self.link_columns))
        return None

    def _needs_third_column(self, raw: RawGraph) -> bool:
        """Whether the unnamed numbers of an edge list are all there is to give reliabilities."""
        given = self.link_reliability is not None or any(way in self.defaults for way in LINK_WAYS)
        unnamed = any(THIRD_COLUMN in link.attributes for link in raw.links)
        unnamed &= THIRD_COLUMN not in self.columns.values()
        if unnamed:
            use = "not used" if given else "taken for the reliability of each link"
            warn(f"{raw.name}: the third column is {use}")
        return unnamed and not given

    def node_table(self, nodes: Any, name: str = "nodes") -> Table:
        table = read_table(
            nodes, NODE_COLUMNS, name=name, columns=self.headings(NODE_COLUMNS).mapped
        )
        table.require("node")
        self._tables.append((table, NODE_COLUMNS))
        return table

    def sites(self, sites: Any) -> Table:
        """The nodes of a graph, or the rows of a table."""
        is_file = isinstance(sites, str | os.PathLike)
        raw = (
            read_raw_graph(Path(sites), self.headings(NODE_COLUMNS))
            if is_file
            else self._raw_graph(sites)
        )
        if raw is None or not raw.nodes:
            return self.node_table(sites, "sites")
        raw.links.clear()
        return self._tabulate(raw, self.headings(NODE_COLUMNS), Headings((), {}))[0]

    def read(
        self, graph: Any, nodes: Any, terminals: Iterable[Hashable] | None, risk_groups: Any = None
    ) -> Network:
        """The network that is given, with all that is said of its nodes and groups."""
        own_nodes, links = self.tables(graph, nodes is not None)
        network = self.network(own_nodes, links, terminals)
        if nodes is not None:
            self.describe_nodes(network, self.node_table(nodes))
        given = (graph, nodes, risk_groups)
        network.files += [Path(each) for each in given if isinstance(each, str | os.PathLike)]
        return self.with_probabilities(network, risk_groups)

    def network(self, nodes: Table, links: Table, terminals: Iterable[Hashable] | None) -> Network:
        """The nodes and links, none of which can fail yet."""
        if not nodes.rows and not links.rows:
            raise links.error("there are no links; give one row for each")
        links.defaults = nodes.defaults = self.defaults
        if links.rows:
            links.require("source", "target")
        sites = {row.text("node"): row for row in nodes}
        number = {name: index for index, name in enumerate(sites)}
        ends = [
            [number.setdefault(row.text(end), len(number)) for end in ("source", "target")]
            for row in links
        ]
        for name in [name for name in number if name not in sites]:
            nodes.add(f"node {name}", {"node": name})
            sites[name] = nodes.rows[-1]
        named = _terminals_named(terminals, sites, links.name)
        graph = Graph(
            np.array(ends, np.int64).reshape(-1, 2),
            np.ones(len(ends)),
            np.zeros(len(ends)),
            np.isin(np.arange(len(sites)), [number[name] for name in named]),
            np.array([probability.down for probability in node_probabilities(nodes)]),
        )
        self._node_rows += [(row, number[name]) for name, row in sites.items()]
        one_way = self._one_way(links)
        root = number[named[0]] if one_way.any() and named else NO_ROOT
        if root != NO_ROOT and isinstance(terminals, Set) and len(named) > 1:
            cause = "with one-way links the first terminal is the source, so give a list"
            raise InputError(cause, key="terminals")
        return Network(list(number), graph, links, Arcs(one_way, root), sites)

    def _one_way(self, links: Table) -> Flags:
        """A link is one-way if its row says so. Else all are, if the graph is to be directed."""
        if self.undirected or not links.has("directed"):
            return np.full(len(links), self.directed)
        one_way = [row.flag("directed") if row.has("directed") else self.directed for row in links]
        return np.array(one_way, bool)

    def with_probabilities(self, network: Network, risk_groups: Any = None) -> Network:
        """The network with the reliability of each link, and with its shared-risk groups."""
        graph, table = network.graph, None
        if risk_groups is not None:
            own = ("group", "probability", "radius")  # a group shares its other names with links
            mapped = {ours: theirs for ours, theirs in self.columns.items() if ours in own}
            table = read_table(risk_groups, GROUP_COLUMNS, name="risk_groups", columns=mapped)
            table.require("group")
            self._tables.append((table, GROUP_COLUMNS))
        network.risk_groups = read_risk_groups(
            table, network.table, graph.ends, network.sites, self._node_rows
        )
        if self.link_reliability is not None:
            graph.up[:], graph.down[:] = self.link_reliability, complement(self.link_reliability)
        elif network.table.rows:
            graph.up[:], graph.down[:] = np.transpose(
                link_probabilities(network.table, network.sites)
            )
        return network

    def describe_nodes(self, network: Network, table: Table) -> None:
        """Let a table say how some nodes fail, or where they are."""
        table.defaults, seen = self.defaults, set()
        number = {name: index for index, name in enumerate(network.nodes)}
        for row, probability in zip(table, node_probabilities(table), strict=True):
            try:
                name = _node_called(row.text("node"), network.sites, network.table.name)
            except InputError as error:
                raise row.error(error.cause, "node") from None
            if name in seen:
                raise row.error(f"{quote(name)} is given twice", "node")
            seen.add(name)
            self._node_rows.append((row, number[name]))
            own_repair = "node_mttr" in row.cells and "node_mtbf" in self.defaults
            if own_repair or any(way in row.cells for way in NODE_WAYS):
                network.graph.node_down[number[name]] = probability.down
            if any(column in row.cells for column in PLACE_COLUMNS):
                known, network.sites[name] = network.sites[name], row
                row.cells |= {
                    c: known.cells[c] for c in _KEPT if c in known.cells and c not in row.cells
                }
            elif "max_degree" in row.cells:
                network.sites[name].cells["max_degree"] = row.number("max_degree")

    def warn_of_unused(self, network: Network, spare: Collection[str] = ()) -> None:
        """Name the columns, attributes and defaults that nothing has read, but for `spare` ones."""
        spare = [*spare, *PLACE_COLUMNS]  # which serve to draw the network, if nothing else
        for table, known in self._tables:
            warn_of_columns(table, known, spare)
        for name, readings in self._graphs.items():  # links and sites may be one graph
            nodes, links = zip(*readings, strict=True)
            warn_of_attributes(name, _unread(links, spare), _unread(nodes, spare))
        tables = [network.table, *self.other_tables, *(table for table, _ in self._tables)]
        tables += [row.table for row in network.sites.values()]
        for column in sorted(set(self.defaults).difference(spare, *(each.read for each in tables))):
            warn(f"the value set for {column} is not used")
        check_overridden_lengths(network.table, network.sites)


def _unread(tables: Sequence[Table], spare: Collection[str]) -> set[str]:
    """The headings that none of the tables has read."""
    columns = [(table, *each) for table in tables for each in table.headers.items()]
    used = {heading for table, c, heading in columns if c in table.read or c in spare}
    return {heading for *_, heading in columns} - used


def _terminals_named(terminals: Any, sites: Mapping[str, Row], source: str) -> list[str]:
    """The terminals in the order given; by default, all nodes."""
    if terminals is None:
        return list(sites)
    if isinstance(terminals, str | Mapping) or not isinstance(terminals, Iterable):
        raise InputError(f"{quote(terminals)} should be a list of nodes", key="terminals")
    return [_node_called(identifier(each), sites, source) for each in terminals]


def _node_called(name: str, sites: Mapping[str, Row], source: str) -> str:
    """A node's name, given that or its id in a graph file."""
    if name in sites:
        return name
    if alike := [own for own, row in sites.items() if row.cells.get("label") == name]:
        cause = f"several nodes of {source} are called {quote(name)}; {suggest('', alike)}"
    elif by_id := [own for own, row in sites.items() if row.cells.get("id") == name]:
        if not any(
            row.cells.get("id") in sites and row.cells["id"] != own for own, row in sites.items()
        ):
            return by_id[0]
        cause = f"{quote(name)} is an id in {source}, where ids look like labels; give the label"
    else:
        cause = f"{quote(name)} is not a node of {source}; {suggest(name, sites)}"
    raise InputError(cause, key="terminals")
