"""Reads a network from a table of links, a graph file or a networkx graph."""

import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import current_drawing
from reliopt.files.graphs.edge_list import THIRD_COLUMN
from reliopt.files.graphs.formats import raw_graph_of
from reliopt.files.graphs.raw_graph import RawGraph, is_set
from reliopt.files.graphs.tables import Repeats, checked_links, link_table, node_table
from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.files.reading.session import Reading
from reliopt.files.reading.uncertain import draw_keys
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import time_unit_named
from reliopt.files.tables.unused import how_to_ignore, how_to_map
from reliopt.files.words import keyword
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.weak_points import NO_ROOT, Arcs
from reliopt.network.inputs.declarations import COORDINATES, NODE_PREFIX, names_of, without_use_for
from reliopt.network.inputs.failures import LINK_WAYS, Failures, powers_in, unlike_missions
from reliopt.network.inputs.flags import flags_in_other_words
from reliopt.network.inputs.nodes import Nodes
from reliopt.network.inputs.places import Lengths, LinkRow, check_unit_of_lengths, places_of
from reliopt.network.inputs.risk_groups import read_risk_groups
from reliopt.network.model import Dependence, Network

_LINK_RELIABILITY = Input("link_reliability", "probability", "That of every link.")
_OF_THE_LAYOUT = {"capacity", "radius", "max_length", *names_of(COORDINATES)}


@dataclass(kw_only=True)
class ReadOptions:
    """How to read a network: the arguments of the same names in the API."""

    terminals: Iterable[Hashable] | None = None
    measure: str = "connectivity"
    link_reliability: float | str | None = None
    nodes: Any = None
    risk_groups: Any = None
    directed: bool = False
    undirected: bool = False
    multigraph: bool = False
    time_unit: str | None = None
    columns: Mapping[str, str] | None = None
    ignore: str | Sequence[str] | None = None
    defaults: Mapping[str, object] | None = None


def with_keys(defaults: Any, keys: Mapping[str, object]) -> Any:
    """The argument `defaults` with the keywords that fill a column too."""
    given = {name: value for name, value in keys.items() if value is not None}
    if given and isinstance(defaults, Mapping | None):
        return {**(defaults or {}), **given}
    return defaults


def _row_of_link_reliability(text: str) -> Row:
    """A row whose one key is the option link_reliability, with a value for its uncertain figure."""
    name = _LINK_RELIABILITY.name
    table = Table(name, {}, defaults={name: text}, inputs={name: _LINK_RELIABILITY})
    try:
        if drawn := current_drawing():
            draw_keys(table, drawn, name)
    except InputError as error:
        raise InputError(error.cause, key=name) from None
    return Row(table, "every link", {})


class NetworkReader:
    """Gathers nodes and links, and then builds their `Network`. Use it within its `reading`."""

    def __init__(self, tables: Declarations, options: ReadOptions) -> None:
        if options.directed and options.undirected:
            raise InputError("give either this or undirected, not both", key="directed")
        time_unit_named(options.time_unit)
        self.options = options
        self._is_flow = keyword(options.measure, ["flow"]) == "flow"
        self.reading = Reading(
            without_use_for(tables, self._needless_inputs()),
            columns=options.columns,
            ignore=options.ignore,
            defaults=options.defaults,
        )
        self.nodes = Nodes(self.reading.row_of_keys("nodes"))
        self.links: list[LinkRow] = []
        self.link_tables: list[Table] = []
        """The tables that have the figures of links: that of the listed ones, and the options."""

    def _needless_inputs(self) -> list[str]:
        needless = ["fallback_length"]  # no column is suspected of being it, but of being length
        if not self._is_flow:
            needless.append("capacity")
        if self.options.risk_groups is None:
            needless += ["groups", "node_groups"]
        if self.options.link_reliability is not None:
            needless += [*LINK_WAYS, "mttr", "repair_time", "length"]
        if self.options.undirected:
            needless.append("directed")
        return needless

    def read_links(self, name: str, source: Any) -> Table:
        """Read the table or the graph `name`. A graph's own nodes become the first."""
        options, reading = self.options, self.reading
        repeats = Repeats(options.directed, options.undirected, options.multigraph)
        self._check_networkx(source)
        raw = raw_graph_of(source, reading.matcher(name))
        if raw is None:
            table = checked_links(reading, reading.table(name, source), repeats)
        else:
            is_third = self._name_third_column(name, raw)
            table = link_table(reading, name, raw, repeats)
            if is_third:
                table.headers["reliability"] = THIRD_COLUMN
            if raw.nodes:
                self._add_graph_nodes(node_table(reading, "nodes", raw), table)
        self.nodes.network_name = table.name
        self.links += [LinkRow(row.text("source"), row.text("target"), row) for row in table]
        self.link_tables.append(table)
        self.reading.doubt(flags_in_other_words(self.reading, table))
        table.irrelevant.add("length")  # until one is needed
        return table

    def _check_networkx(self, graph: Any) -> None:
        if not hasattr(graph, "is_multigraph") or graph.is_directed() or self.options.undirected:
            return
        marked = (is_set(data.get("directed")) for *_, data in graph.edges(data=True))
        if self.options.directed or any(marked):
            cause = "the links of an undirected networkx graph have no first end; use a DiGraph"
            raise InputError(cause, key="directed")

    def _name_third_column(self, name: str, raw: RawGraph) -> bool:
        """Take an edge list's unnamed numbers for reliabilities, if nothing else gives those."""
        options = self.options
        if options.link_reliability is not None or THIRD_COLUMN in (options.columns or {}).values():
            return False
        if any(map(self.reading.row_of_keys(name).has, LINK_WAYS)):
            return False
        numbered = [link.attributes for link in raw.links if THIRD_COLUMN in link.attributes]
        for attributes in numbered:
            attributes.setdefault("reliability", attributes.pop(THIRD_COLUMN))
        return bool(numbered)

    def _add_graph_nodes(self, nodes: Table, links: Table) -> None:
        """Add a graph's nodes. An attribute that is mapped for links may be meant for them too."""
        self.nodes.add(nodes)
        unused = [text for column, text in nodes.headers.items() if column not in nodes.inputs]
        for way in (way for way in LINK_WAYS if way in links.mapped):
            heading, of_nodes = links.headers[way], NODE_PREFIX + way
            is_open = heading in unused and of_nodes in nodes.inputs and not nodes.has(of_nodes)
            if is_open and not self.reading.ignores(heading):
                cause = (
                    f"nodes have the attribute {quote(heading)} too; if they fail by it, add "
                    f"{how_to_map(of_nodes, heading)}, and if not, add {how_to_ignore(heading)}"
                )
                self.reading.doubt([nodes.error(cause)])

    def finish_nodes(self) -> None:
        """Make nodes of the ends of the links, and read the table `nodes`."""
        for link in self.links:
            self.nodes.mention(link.source, link.row)
            self.nodes.mention(link.target, link.row)
        if not self.nodes.rows:
            raise self.link_tables[0].error("there are no links; give one row for each")
        self.reading.doubt(self.nodes.lookalikes())
        if self.options.nodes is not None:
            self.nodes.describe(self.reading.table("nodes", self.options.nodes))

    @functools.cached_property
    def lengths(self) -> Lengths:
        """The lengths of links. Ask for it only once the nodes are finished."""
        return Lengths(self.nodes.locations())

    def network(self) -> Network:
        """The network of all that has been gathered, with its shared-risk groups."""
        options, nodes = self.options, self.nodes
        groups_table = None
        if options.risk_groups is not None:
            groups_table = self.reading.table("risk_groups", options.risk_groups)
        number = {name: index for index, name in enumerate(nodes.rows)}
        pairs = [(number[link.source], number[link.target]) for link in self.links]
        ends = np.array(pairs, np.int64).reshape(-1, 2)
        terminals = [number[name] for name in nodes.terminals(options.terminals)]
        is_terminal = np.isin(np.arange(len(number)), terminals)
        groups = read_risk_groups(groups_table, self.links, ends, nodes, options.time_unit)
        up, down, of_links = self._link_chances()
        node_down, of_nodes = nodes.unavailabilities(options.time_unit)
        self.reading.doubt(unlike_missions(self.reading.tables))
        uncertain = {column for table in self.reading.tables for _, column in table.figures}
        if not self._is_flow:
            uncertain.discard("capacity")
        return Network(
            name=nodes.network_name,
            nodes=list(number),
            graph=Graph(ends, up, down, is_terminal, node_down),
            arcs=self._arcs(terminals),
            risk_groups=groups,
            places=places_of(nodes.locations()),
            capacity=self._capacities(),
            dependences=[*of_links, *of_nodes, *groups.dependences],
            has_uncertain_layout=not uncertain.isdisjoint(_OF_THE_LAYOUT),
        )

    def check_lengths(self) -> None:
        """Check the lengths of the listed links, once all that needs them has been read."""
        if self.link_tables and "length" in (table := self.link_tables[0]).read:
            self.lengths.check_key(table, self.links[: len(table)])
            check_unit_of_lengths(table)

    def _link_chances(self) -> tuple[Floats, Floats, list[Dependence]]:
        """The probability that each link works, that it does not, and what these depend on."""
        if (up := self.options.link_reliability) is not None:
            self.link_tables[0].irrelevant.add("mission_time")
            dependence = Dependence()
            if isinstance(up, str):
                row = _row_of_link_reliability(up)
                up = row.probability(_LINK_RELIABILITY.name)
                dependence = Dependence("up", powers_in(row, _LINK_RELIABILITY.name))
            count = len(self.links)
            return np.full(count, float(up)), np.full(count, complement(up)), [dependence] * count
        failures = {id(each): Failures(each, self.options.time_unit) for each in self.link_tables}
        chances, dependences = [], []
        for link in self.links:
            of_table = failures[id(link.row.table)]
            if not of_table.ways:
                found = ", ".join(link.row.table.headers.values()) or "none"
                raise link.row.table.error(
                    f"there is no column 'reliability' (found: {found}); add it or map it, or give "
                    "one reliability for all links, mtbf and mttr, or failure_rate_per_km"
                )
            if not any(map(link.row.has, of_table.ways)):
                raise link.row.error("the value is missing; fill it in", of_table.ways[0])
            chances.append(of_table.chance(link.row, functools.partial(self.lengths.of, link)))
            dependences.append(of_table.dependence(link.row))
        ups, downs = np.array(chances, float).reshape(-1, 2).T.copy()
        return ups, downs, dependences

    def _arcs(self, terminals: list[int]) -> Arcs:
        """A link is one-way if its row says so. Else all are, if the graph is to be directed."""
        options = self.options
        one_way = np.full(len(self.links), options.directed)
        if not options.undirected and any(table.has("directed") for table in self.link_tables):
            for at, link in enumerate(self.links):
                if link.row.has("directed"):
                    one_way[at] = link.row.flag("directed")
        root = terminals[0] if one_way.any() and terminals else NO_ROOT
        if root != NO_ROOT and isinstance(options.terminals, Set) and len(terminals) > 1:
            cause = "with one-way links the first terminal is the source, so give a list"
            raise InputError(cause, key="terminals")
        return Arcs(one_way, root)

    def _capacities(self) -> Floats | None:
        if self._is_flow and any(table.has("capacity") for table in self.link_tables):
            return np.array([link.row.amount("capacity") for link in self.links])
        return None
