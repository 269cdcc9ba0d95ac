"""Turns a graph into a table of nodes and a table of links, with one name for each node."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.graphs.raw_graph import LABELS, Link, Node, RawGraph
from reliopt.files.reading.session import Reading
from reliopt.files.tables.cells import Unreadable, is_empty
from reliopt.files.tables.table import Table
from reliopt.files.words import identifier

_MOSTLY = 0.8  # of the links; a list of arcs may lack a few opposite ones
_NOT_VALUES = (*LABELS, "id", "key", "source", "target", "from", "to")


class _Disputed(Unreadable):
    cause = (
        "the link is listed again with another value, as a repeat or in the opposite direction; "
        "make the two agree, or keep only one"
    )


class Repeats(NamedTuple):
    """What the user says of arcs, and of links that are listed in both directions."""

    directed: bool = False
    """Each is a one-way link."""
    undirected: bool = False
    """Each arc, or each pair of opposite arcs, is one two-way link."""
    multigraph: bool = False
    """Links between the same two nodes are parallel, whichever end comes first."""


def node_table(reading: Reading, name: str, raw: RawGraph) -> Table:
    """Read a graph's nodes as the declared table `name`, which has a column `node`.

    Each row also has the cells `id` and `label`, by which its node may be asked for.
    """
    names = _names(raw)
    records = [(node.place, _with({"node": names[node.id]}, node.attributes)) for node in raw.nodes]
    table = _table(reading, name, records, raw)
    for row, node in zip(table, raw.nodes, strict=True):
        row.cells |= {"id": node.id, "label": _label(node)}
    return table


def link_table(reading: Reading, name: str, raw: RawGraph, repeats: Repeats) -> Table:
    """Read a graph's links as the declared table `name`, which has `source` and `target`."""
    names = _names(raw)
    if raw.multigraph is False:
        raw = replace(raw, links=_without_repeats(raw))
    elif repeats.multigraph:
        raw = replace(raw, multigraph=True)
    has_arcs = any(link.directed for link in raw.links)
    if repeats.directed:
        if names and raw.links and not has_arcs:
            cause = f"{raw.name} says that its links work both ways; mark its arcs as directed"
            raise InputError(cause, key="directed")
        kept = raw.links
    elif names:
        kept = _links(reading, raw, repeats.undirected)
    else:
        kept = _both_ways(raw, repeats.undirected)
    records = []
    for link in kept:
        for end in (link.source, link.target):
            if names and end not in names:
                cause = f"no node has the id {quote(end)}; {suggest(end, names)}"
                raise raw.error(cause, link.place)
        ends = {"source": names.get(link.source, link.source)}
        ends["target"] = names.get(link.target, link.target)
        if repeats.directed and has_arcs and "directed" not in link.attributes:
            ends["directed"] = "true" if link.directed else "false"
        records.append((link.place, _with(ends, link.attributes)))
    table = _table(reading, name, records, raw)
    return table if names or raw.multigraph is False else checked_links(reading, table, repeats)


def _table(
    reading: Reading, name: str, records: Sequence[tuple[str, Mapping[str, Any]]], raw: RawGraph
) -> Table:
    if records:
        table = reading.records(name, [*_with_distinct_places(records)], raw.name)
    else:
        table = reading.row_of_keys(name).table
        table.rows.clear()
    table.name = raw.name
    table.path = raw.path
    return table


def _with_distinct_places(
    records: Sequence[tuple[str, Mapping[str, Any]]],
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Number the records that share a place, as parallel links may. Figures go by their places."""
    seen: Counter[str] = Counter()
    for place, cells in records:
        seen[place] += 1
        yield place if seen[place] == 1 else f"{place} (number {seen[place]})", cells


def checked_links(reading: Reading, table: Table, repeats: Repeats) -> Table:
    """Check a bare list of links, which may really be one of arcs, and pair those if asked to."""
    if not all(row.has("source") and row.has("target") for row in table):
        return table
    types = _link_types(table)
    if repeats.directed or (table.has("directed") and not repeats.undirected):
        for column, words in types.items():
            table.headers.setdefault("directed", table.headers[column])
            for row, word in zip(table, words, strict=True):
                row.cells.setdefault("directed", word == "directed")
        return table
    links = []
    for at, row in enumerate(table):
        is_arc = any(words[at] == "directed" for words in types.values())
        links.append(Link(row.label, row.text("source"), row.text("target"), row.cells, is_arc))
    raw = RawGraph(table.name, links=links, multigraph=repeats.multigraph or None)
    kept = {id(link.attributes) for link in _links(reading, raw, repeats.undirected)}
    table.rows = [row for row in table if id(row.cells) in kept]
    return table


def _link_types(table: Table) -> dict[str, list[str]]:
    """The cells of each column Type that says directed or undirected, as Gephi writes it."""
    types = {}
    for column, heading in table.headers.items():
        if heading.casefold() == "type":
            words = [str(cell).casefold() for cell in table.cells(column)]
            if {"directed", "undirected"}.intersection(words):
                types[column] = words
                table.read.add(column)
    return types


def _links(reading: Reading, raw: RawGraph, undirected: bool) -> list[Link]:
    """Unless the graph says whether it has parallel links, opposite ones may really be arcs."""
    if raw.multigraph is not None:
        return _both_ways(raw, undirected)
    if undirected:
        arcs = [link._replace(directed=True) for link in raw.links]
        return _both_ways(replace(raw, links=arcs), undirected)
    links = _both_ways(raw, undirected)
    if _look_like_arcs(links):
        cause = (
            "the links are listed in both directions; set undirected if each pair is one link, "
            "multigraph if it is two parallel links, or directed if each works one way"
        )
        reading.doubt([raw.error(cause)])
    return links


def _look_like_arcs(links: list[Link]) -> bool:
    """Whether nearly every link has an opposite one, of the same option if it has any.

    A single pair must also have equal values.
    """
    links = [link for link in links if link.source != link.target]
    counts = Counter(
        (link.source, link.target, str(link.attributes.get("option"))) for link in links
    )
    paired = sum(
        min(count, counts[target, source, option])
        for (source, target, option), count in counts.items()
    )
    if not paired or paired < _MOSTLY * len(links):
        return False
    return len(counts) > 2 or all(_values(link) == _values(links[0]) for link in links)


def _values(link: Link) -> dict[str, Any]:
    return {key: value for key, value in link.attributes.items() if key not in _NOT_VALUES}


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
            if link.directed:
                unpaired[link.source, link.target].append(link)
            links.append(link)
    return links


def _merge(kept: Link, repeat: Link) -> None:
    """Give a link the values of its repeat. Where they differ, the value is an error to read."""
    for key, value in _values(repeat).items():
        if kept.attributes.setdefault(key, value) != value:
            kept.attributes[key] = _Disputed("#DISPUTED")
