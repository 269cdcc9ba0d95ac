"""Node-link JSON, as networkx and D3 write it, and networkx graphs themselves."""

import json
from typing import Any

from reliopt.core.errors import quote, warn
from reliopt.files.graphs.raw_graph import LABELS, Link, Node, RawGraph, is_set, plain
from reliopt.files.words import identifier


def read(text: str, raw: RawGraph) -> None:
    try:
        graph = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise raw.error(f"this is not valid JSON: {error}") from None
    keys = [key for key in ("edges", "links") if isinstance(graph, dict) and key in graph]
    if not keys or sum(bool(graph[key]) for key in keys) > 1:
        raise raw.error('a node-link graph has either "links" or "edges"')
    key = max(keys, key=lambda key: bool(graph[key]))
    nodes, links = _records(graph, "nodes", raw), _records(graph, key, raw)
    ends = [[_end(link, end, place, raw) for end in ("source", "target")] for place, link in links]
    by_position = all(end.isdigit() for pair in ends for end in pair)
    for position, (place, node) in enumerate(nodes):
        name = node.get("id", position if by_position else node.get("name", position))
        raw.nodes.append(Node(place, _name(name), plain(node)))
    if by_position:
        ends = _by_id(ends, raw)
    if "multigraph" in graph:
        raw.multigraph = is_set(graph["multigraph"])
    for (place, link), (source, target) in zip(links, ends, strict=True):
        directed = is_set(link.pop("directed", graph.get("directed")))
        raw.links.append(Link(place, source, target, plain(link), directed))


def _by_id(ends: list[list[str]], raw: RawGraph) -> list[list[str]]:
    """Numbered ends are ids if they all can be, and else positions in the list of nodes."""
    ids = {str(position): node.id for position, node in enumerate(raw.nodes)}
    used = {end for pair in ends for end in pair}
    if used <= set(ids.values()) or not used <= ids.keys():
        return ends
    if any(name.isdigit() for name in ids.values()):
        warn(
            f"{raw.name}: no node has the id {min(used - set(ids.values()))}, so the ends of "
            "links are taken for positions in the list of nodes, from 0"
        )
    return [[ids[end] for end in pair] for pair in ends]


def from_networkx(graph: Any) -> RawGraph:
    """A node is called by its key, whatever label it has."""
    raw = RawGraph("graph", multigraph=True)  # it has no link twice by mistake
    for node, data in graph.nodes(data=True):
        name = identifier(node)
        attributes = plain(data)
        if attributes.keys() & LABELS:
            attributes["label"] = name
        raw.nodes.append(Node(f"node {name}", name, attributes))
    for source, target, data in graph.edges(data=True):
        place = f"link {source} - {target}"
        ends = identifier(source), identifier(target)
        raw.links.append(Link(place, *ends, plain(data), graph.is_directed()))
    return raw


def _records(graph: dict[str, Any], key: str, raw: RawGraph) -> list[tuple[str, dict[str, Any]]]:
    records = graph.get(key, [])
    if not isinstance(records, list):
        raise raw.error(f"{quote(key)} should be a list")
    placed = [(f"{key[:-1]} {number}", record) for number, record in enumerate(records, 1)]
    for place, record in placed:
        if not isinstance(record, dict):
            raise raw.error(f"{quote(record)} should be an object in braces", place)
    return placed


def _end(link: dict[str, Any], end: str, place: str, raw: RawGraph) -> str:
    node = link.get(end, link.get("from" if end == "source" else "to"))
    node = node.get("id") if isinstance(node, dict) else node
    if node is None:
        raise raw.error(f"the {end} is missing", place)
    return _name(node)


def _name(node: object) -> str:
    return identifier(tuple(node) if isinstance(node, list) else node)
