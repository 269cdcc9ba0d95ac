"""Turns a graph into a table of nodes and a table of links, with one name for each node."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.graphs.raw_graph import LABELS, Link, Node, RawGraph
from reliopt.files.tables.reader import Headings, table_of
from reliopt.files.tables.table import Table, Unreadable, identifier, is_empty

_NOT_VALUES = (*LABELS, "id", "key", "source", "target", "from", "to")


class _Disputed(Unreadable):
    cause = (
        "the link is listed again with another value, as a repeat or in the opposite direction; "
        "make the two agree, or keep only one"
    )


def tabulate(
    raw: RawGraph, node_headings: Headings, link_headings: Headings, arcs_as: str
) -> tuple[Table, Table]:
    """The row of a node also has its `id` and its `label`, by which it may be asked for.

    `arcs_as` says how to take a directed graph: as "arcs", as "links", or not at all if empty.
    """
    names = _names(raw)
    if raw.multigraph is False:
        raw = replace(raw, links=_without_repeats(raw))
    links = []
    undirected, mixed = arcs_as == "links", any(link.directed for link in raw.links)
    if arcs_as == "arcs":
        if names and raw.links and not mixed:
            cause = f"{raw.name} says that its links work both ways; mark its arcs as directed"
            raise InputError(cause, key="directed")
        kept = raw.links
    else:
        kept = _links(raw, undirected) if names else _both_ways(raw, undirected)
    for link in kept:
        for end in (link.source, link.target):
            if names and end not in names:
                cause = f"no node has the id {quote(end)}; {suggest(end, names)}"
                raise raw.error(cause, link.place)
        ends = {"source": names.get(link.source, link.source)}
        ends["target"] = names.get(link.target, link.target)
        if arcs_as == "arcs" and mixed and "directed" not in link.attributes:
            ends["directed"] = "true" if link.directed else "false"
        links.append((link.place, _with(ends, link.attributes)))
    nodes = [(node.place, _with({"node": names[node.id]}, node.attributes)) for node in raw.nodes]
    node_table = table_of(nodes, node_headings, raw.name)
    for row, node in zip(node_table, raw.nodes, strict=True):
        row.cells |= {"id": node.id, "label": _label(node)}
    link_table = table_of(links, link_headings, raw.name)
    if not names:
        link_table = as_links(link_table, arcs_as, raw.multigraph is not None)
    return node_table, link_table


def as_links(table: Table, arcs_as: str, settled: bool = False) -> Table:
    """Check a bare list of links, which may really be one of arcs unless that is `settled`."""
    table.warn_of_lookalikes("source", "target")
    if settled or not all(row.has("source") and row.has("target") for row in table):
        return table
    typed = [column for column, heading in table.headers.items() if heading.casefold() == "type"]
    types = {column: [str(row.cells.get(column)).casefold() for row in table] for column in typed}
    table.read |= {c for c, words in types.items() if {"directed", "undirected"} & {*words}}
    if arcs_as == "arcs" or (table.has("directed") and not arcs_as):
        for column in table.read.intersection(types):
            table.headers.setdefault("directed", table.headers[column])
            for row, word in zip(table, types[column], strict=True):
                row.cells.setdefault("directed", word == "directed")
        return table
    undirected = arcs_as == "links"
    arcs = [
        Link(
            row.label,
            row.text("source"),
            row.text("target"),
            row.cells,
            any(words[at] == "directed" for words in types.values()),
        )
        for at, row in enumerate(table)
    ]
    kept = {id(link.attributes) for link in _links(RawGraph(table.name, links=arcs), undirected)}
    table.rows = [row for row in table if id(row.cells) in kept]
    return table


def _links(raw: RawGraph, undirected: bool) -> list[Link]:
    """Unless the graph says whether it has parallel links, opposite ones may really be arcs."""
    if raw.multigraph is not None:
        return _both_ways(raw, undirected)
    if undirected:
        arcs = [link._replace(directed=True) for link in raw.links]
        return _both_ways(replace(raw, links=arcs), undirected)
    links = _both_ways(raw, undirected)
    pairs = Counter((link.source, link.target) for link in links if link.source != link.target)
    if len(pairs) > 2 and all(pairs[b, a] == count for (a, b), count in pairs.items()):
        warn(
            f"{raw.name}: every link is listed in both directions, and so counts twice; "
            "if the graph is directed, set undirected to take each pair as one link"
        )
    return links


def _without_repeats(raw: RawGraph) -> list[Link]:
    """The first of the links, or of the arcs, that join the same two nodes."""
    firsts: dict[object, Link] = {}
    for link in raw.links:
        ends = link.source, link.target
        _merge(firsts.setdefault(ends if link.directed else frozenset(ends), link), link)
    return list(firsts.values())


def _with(own: dict[str, str], attributes: dict[str, Any]) -> dict[str, Any]:
    return own | {key: value for key, value in attributes.items() if key.casefold() not in own}


def _label(node: Node) -> str:
    labels = (node.attributes.get(key) for key in LABELS)
    return identifier(next((each for each in labels if not is_empty(each)), node.id)) or "unnamed"


def _names(raw: RawGraph) -> dict[str, str]:
    """The name for each id: its label, and then the id in brackets if nodes share that label."""
    uses = Counter(map(_label, raw.nodes))
    names: dict[str, str] = {}
    for node in raw.nodes:
        if node.id in names:
            raise raw.error(f"two nodes are both {quote(node.id)}; rename one", node.place)
        name = _label(node)
        if uses[name] > 1:
            while uses[name]:
                name = f"{name} ({node.id})"
            uses[name] = 1
        names[node.id] = name
    return names


def _both_ways(raw: RawGraph, undirected: bool) -> list[Link]:
    """The links, with each pair of opposite arcs as one."""
    if not undirected and any(link.directed for link in raw.links):
        raise InputError(
            f"{raw.name} is directed; set directed to follow its arcs, or undirected "
            "to take each arc, or each pair of opposite arcs, as one link",
            key="undirected",
        )
    links: list[Link] = []
    unpaired: dict[tuple[str, str], list[Link]] = defaultdict(list)
    for link in raw.links:
        if link.directed and unpaired[link.target, link.source]:
            _merge(unpaired[link.target, link.source].pop(), link)
        else:
            unpaired[link.source, link.target] += [link] * link.directed
            links.append(link)
    return links


def _merge(kept: Link, repeat: Link) -> None:
    """Give a link the values of its repeat. Where they differ, the value is an error to read."""
    for key, value in repeat.attributes.items():
        if key not in _NOT_VALUES and kept.attributes.setdefault(key, value) != value:
            kept.attributes[key] = _Disputed("#DISPUTED")
