"""Edge lists: two nodes on each line, and then a number or networkx's dictionary, if anything."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from reliopt.core.errors import quote
from reliopt.files.graphs.raw_graph import Link, RawGraph, plain
from reliopt.files.tables.numerals import is_numeral

THIRD_COLUMN = "third"

_WORD = re.compile(r'"([^"]*)"|(\([^()]*\)|\S+)')
_LONGEST_DICTIONARY = 10_000
_FORM = "write a link as its two nodes, with quotes around a name that has spaces"


def lines_of(text: str) -> Iterator[tuple[str, list[str], str]]:
    """The place, the cells and the dictionary of each line that is not a comment."""
    split = None
    for number, line in enumerate(text.split("\n"), 1):
        line, brace, dictionary = re.split(r"(?:^|\s)#|^%", line, maxsplit=1)[0].partition("{")
        if not line.strip():
            continue
        if split is None:
            split = _separator(line)
        if split:
            cells = [cell.strip().strip('"') for cell in line.strip().rstrip(split).split(split)]
        else:
            cells = [quoted or word for quoted, word in _WORD.findall(line)]
        yield f"line {number}", cells, brace + dictionary


def _separator(line: str) -> str:
    """The mark between the cells of a line, or "" if that is white space."""
    unquoted = re.sub(r'"[^"]*"|\([^()]*\)', "", line.strip())
    has_spaces_before_comma = len(unquoted.partition(",")[0].split()) > 1
    marks = "\t;" if has_spaces_before_comma else "\t;,"
    return next((mark for mark in marks if mark in unquoted), "")


def read(text: str, raw: RawGraph, headed: bool) -> None:
    lines = lines_of(text)
    headings = next(lines)[1] if headed else None
    names = headings
    for place, cells, dictionary in lines:
        names = names or ["source", "target", THIRD_COLUMN][: len(cells)]
        if len(cells) < 2 or not all(cells[:2]) or len(cells) > len(names):
            raise raw.error(f"{_FORM}; further columns need headings", place)
        if not headings and (len(cells) < len(names) or not all(map(is_numeral, cells[2:]))):
            raise raw.error(f"{_FORM}; a number may follow, on every line or on none", place)
        attributes: dict[str, Any] = dict(zip(names[2:], cells[2:], strict=False))
        if dictionary:
            attributes |= _dictionary(dictionary, place, raw)
        raw.links.append(Link(place, cells[0], cells[1], attributes))
    if not headings and _begins_with_counts(raw.links):
        raise raw.error(
            "this may count the nodes and the links, or be a link; if it counts them, put # "
            "before it, and if it is a link, add a first line that says: source target",
            raw.links[0].place,
        )


def _begins_with_counts(links: list[Link]) -> bool:
    """Whether the first line could give the numbers of the nodes and of the links that follow."""
    if len(links) < 3:
        return False
    first, *others = links
    nodes = {end for link in others for end in (link.source, link.target)}
    if not first.source.isdecimal() or first.target != str(len(others)):
        return False
    return len(nodes) <= float(first.source) <= 2 * len(nodes)  # some may have no link


def _dictionary(text: str, place: str, raw: RawGraph) -> dict[str, Any]:
    try:
        value = ast.literal_eval(re.sub(r"np\.\w+\(", "(", text[:_LONGEST_DICTIONARY]))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        value = None
    if not isinstance(value, dict):
        raise raw.error(f"{quote(text)} is not a dictionary of attributes", place)
    return plain(value)
