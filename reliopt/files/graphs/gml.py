"""GML (Himsolt, 1997): nested lists of keys and values.

networkx's reader is not used, as it refuses repeated labels and undeclared parallel links.
"""

import html
import html.entities
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from reliopt.core.errors import quote
from reliopt.files.graphs.raw_graph import GROUPS, Link, Node, RawGraph, is_set, plain
from reliopt.files.text import DEEPEST_NESTING

_LIST_MARKS = ("_networkx_list_start", "[]")
_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')
_REAL = re.compile(r"[+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|(\w+));")
_COORDINATES = {"x", "y", "longitude", "lon", "lng", "long", "latitude", "lat"}


class _Entry(NamedTuple):
    place: str
    key: str
    value: Any


def read(text: str, raw: RawGraph) -> None:
    graphs = [entry for entry in _parse(text, raw) if entry.key.casefold() == "graph"]
    if len(graphs) != 1:
        raise raw.error(f"the file holds {len(graphs)} graphs; give one in each file")
    entries = _list(graphs[0], raw)
    flags = {key.casefold(): value for _, key, value in entries}
    if "multigraph" in flags:
        raw.multigraph = is_set(flags["multigraph"])
    drawn = []
    for entry in entries:
        if entry.key.casefold() == "node":
            (name,), attributes = _record(entry, ["id"], raw)
            raw.nodes.append(Node(entry.place, name, attributes))
            drawn.append(_drawn_at(entry))
        elif entry.key.casefold() == "edge":
            (source, target), attributes = _record(entry, ["source", "target"], raw)
            directed = is_set(attributes.pop("directed", flags.get("directed")))
            raw.links.append(Link(entry.place, source, target, attributes, directed))
    if not any(key.casefold() in _COORDINATES for node in raw.nodes for key in node.attributes):
        for node, position in zip(raw.nodes, drawn, strict=True):
            node.attributes.update(position)


def _drawn_at(node: _Entry) -> dict[str, Any]:
    """The x and y in a node's `graphics`."""
    lists = (v for _, key, v in node.value if key.casefold() == "graphics" and isinstance(v, list))
    return plain({key: value for _, key, value in next(lists, []) if key in ("x", "y")})


def _list(entry: _Entry, raw: RawGraph) -> list[_Entry]:
    if not isinstance(entry.value, list):
        raise raw.error(f"{entry.key} should be followed by a list in [ ]", entry.place)
    return entry.value


def _record(entry: _Entry, needed: list[str], raw: RawGraph) -> tuple[list[str], dict[str, Any]]:
    fields = _list(entry, raw)
    attributes: dict[str, Any] = {}
    for _, key, value in fields:  # a key that is given twice gets a value that is no number
        clashes = attributes.get(key, value) != value and not isinstance(value, list)
        attributes[key] = f"both {attributes[key]} and {value}" if clashes else value
    if GROUPS in attributes:  # networkx writes a list by repeating its key
        listed = [value for _, key, value in fields if key == GROUPS and value not in _LIST_MARKS]
        attributes[GROUPS] = listed[0] if len(listed) == 1 else listed
    attributes = plain(attributes)
    for name in needed:
        if name not in attributes or sum(key == name for _, key, _ in fields) > 1:
            raise raw.error(f"this {entry.key} needs exactly one {name}", entry.place)
    return [str(attributes.pop(name)) for name in needed], attributes


def _parse(text: str, raw: RawGraph) -> list[_Entry]:
    open_lists = [_Entry("", "", [])]
    tokens = _tokens(text, raw)
    for place, key in tokens:
        if key == "]" and len(open_lists) > 1:
            open_lists.pop()
            continue
        if not (key[0].isalpha() or key[0] == "_"):
            raise raw.error(f"a key should stand here, not {quote(key)}", place)
        _, value = next(tokens, ("", "]"))
        if value == "]":
            raise raw.error(f"the key {quote(key)} has no value", place)
        entry = _Entry(place, key, [] if value == "[" else _value(value))
        open_lists[-1].value.append(entry)
        if value == "[":
            open_lists.append(entry)
            if len(open_lists) > DEEPEST_NESTING:
                raise raw.error(f"lists are nested more than {DEEPEST_NESTING} deep", place)
    place, key, entries = open_lists[-1]
    if len(open_lists) > 1:
        raise raw.error(f"the file ends before the ] of this {key}; is it cut short?", place)
    return list(entries)


def _value(token: str) -> str | float:
    if token.startswith('"'):
        return _ENTITY.sub(_unescaped, token[1:-1])
    return float(token) if _REAL.fullmatch(token) else token


def _unescaped(entity: re.Match[str]) -> str:
    """Only a whole entity counts, so that "R&notes" keeps its letters."""
    if entity[1]:
        return html.entities.html5.get(f"{entity[1]};", entity[0])
    return html.unescape(entity[0])


def _tokens(text: str, raw: RawGraph) -> Iterator[tuple[str, str]]:
    line, counted = 1, 0
    for found in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        if found[0] == '"':
            raise raw.error("this quote is never closed", f"line {line}")
        if not found[0].startswith("#"):
            yield f"line {line}", found[0]
