"""Turns a graph into a table of nodes and a table of links, with one name for each node."""

from collections import Counter, defaultdict
from typing import Any

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files.graphs.drawing import Drawing, Link, Node
from reliopt.files.reader import Headings, table_of
from reliopt.files.table import Table, identifier, is_empty

_LABELS = ("label", "Label", "name", "Name")
_NOT_FIGURES = (*_LABELS, "id", "key", "source", "target")


def tabulate(
    drawing: Drawing, node_headings: Headings, link_headings: Headings, undirected: bool
) -> tuple[Table, Table]:
    """The row of a node also has its `id` and its `label`, by which it may be asked for."""
    names = _names(drawing)
    links = []
    for link in _both_ways(drawing, undirected):
        for end in (link.source, link.target):
            if names and end not in names:
                cause = f"no node has the id {quote(end)}; {suggest(end, names)}"
                raise drawing.error(cause, link.place)
        ends = {"source": names.get(link.source, link.source)}
        ends["target"] = names.get(link.target, link.target)
        links.append((link.place, _with(ends, link.attributes)))
    nodes = [
        (node.place, _with({"node": names[node.id]}, node.attributes)) for node in drawing.nodes
    ]
    node_table = table_of(nodes, node_headings, drawing.name)
    for row, node in zip(node_table, drawing.nodes, strict=True):
        row.cells |= {"id": node.id, "label": _label(node)}
    link_table = table_of(links, link_headings, drawing.name)
    return node_table, link_table if names else as_links(link_table, undirected)


def as_links(table: Table, undirected: bool) -> Table:
    """Check a bare list of links, which may really be one of arcs."""
    table.warn_of_lookalikes("source", "target")
    if not all(row.has("source") and row.has("target") for row in table):
        return table
    typed = [column for column, heading in table.headers.items() if heading.casefold() == "type"]
    arcs = [
        Link(
            row.label,
            row.text("source"),
            row.text("target"),
            row.cells,
            undirected or any(str(row.cells.get(each)).casefold() == "directed" for each in typed),
        )
        for row in table
    ]
    kept = {id(link.attributes) for link in _both_ways(Drawing(table.name, links=arcs), undirected)}
    table.rows = [row for row in table if id(row.cells) in kept]
    pairs = Counter((link.source, link.target) for link in arcs)
    if not undirected and len(pairs) > 2 and all(pairs[b, a] == n for (a, b), n in pairs.items()):
        warn(
            f"{table.name}: every link is listed in both directions, and so counts twice; "
            "if the graph is directed, set undirected to take each pair as one link"
        )
    return table


def _with(own: dict[str, str], attributes: dict[str, Any]) -> dict[str, Any]:
    return own | {key: value for key, value in attributes.items() if key.casefold() not in own}


def _label(node: Node) -> str:
    labels = (node.attributes.get(key) for key in _LABELS)
    return identifier(next((each for each in labels if not is_empty(each)), node.id)) or "unnamed"


def _names(drawing: Drawing) -> dict[str, str]:
    """The name for each id: its label, and then the id in brackets if nodes share that label."""
    uses = Counter(map(_label, drawing.nodes))
    names: dict[str, str] = {}
    for node in drawing.nodes:
        if node.id in names:
            raise drawing.error(f"two nodes are both {quote(node.id)}; rename one", node.place)
        name = _label(node)
        if uses[name] > 1:
            while uses[name]:
                name = f"{name} ({node.id})"
            uses[name] = 1
        names[node.id] = name
    return names


def _both_ways(drawing: Drawing, undirected: bool) -> list[Link]:
    """The links, with each pair of opposite arcs as one."""
    if not undirected and any(link.directed for link in drawing.links):
        raise InputError(
            f"{drawing.name} is directed, but here a link works both ways; set undirected "
            "to take each arc, or each pair of opposite arcs, as one link",
            key="undirected",
        )
    links: list[Link] = []
    unpaired: dict[tuple[str, str], list[Link]] = defaultdict(list)
    differing = []
    for link in drawing.links:
        if link.directed and unpaired[link.target, link.source]:
            first = unpaired[link.target, link.source].pop()
            differing += [first.place] * (_figures(first) != _figures(link))
        else:
            unpaired[link.source, link.target] += [link] * link.directed
            links.append(link)
    if differing:
        warn(f"{drawing.name}, {differing[0]}: where opposite arcs differ, the first one counts")
    return links


def _figures(link: Link) -> dict[str, Any]:
    return {key: each for key, each in link.attributes.items() if key not in _NOT_FIGURES}
