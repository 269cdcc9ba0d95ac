"""Edge lists: two nodes on each line, and then a number or networkx's dictionary, if anything."""

import ast
import re
from collections.abc import Iterator
from typing import Any

from reliopt.core.errors import quote
from reliopt.files.graphs.drawing import Drawing, Link, plain

THIRD_COLUMN = "column 3"

_WORD = re.compile(r'"([^"]*)"|(\([^()]*\)|\S+)')
_LONGEST_DICTIONARY = 10_000


def lines_of(text: str) -> Iterator[tuple[str, list[str], str]]:
    """The place, the cells and the dictionary of each line that is not a comment."""
    split = None
    for number, line in enumerate(text.split("\n"), 1):
        line, brace, dictionary = re.split(r"(?:^|\s)#|^%", line, maxsplit=1)[0].partition("{")
        if not line.strip():
            continue
        if split is None:
            bare = re.sub(r'"[^"]*"|\([^()]*\)', "", line.strip())
            tight = len(bare.partition(",")[0].split()) < 2
            split = next((mark for mark in "\t;" + "," * tight if mark in bare), "")
        if split:
            cells = [cell.strip().strip('"') for cell in line.strip().rstrip(split).split(split)]
        else:
            cells = [quoted or word for quoted, word in _WORD.findall(line)]
        yield f"line {number}", cells, brace + dictionary


def read(text: str, drawing: Drawing, headed: bool) -> None:
    lines = lines_of(text)
    headings = next(lines)[1] if headed else None
    for place, cells, dictionary in lines:
        names = headings or [f"column {number + 1}" for number in range(min(len(cells), 3))]
        if len(cells) < 2 or not all(cells[:2]) or len(cells) > len(names):
            cause = "write a link as its two nodes, with quotes around a name that has spaces"
            raise drawing.error(f"{cause}; further columns need headings", place)
        attributes: dict[str, Any] = dict(zip(names[2:], cells[2:], strict=False))
        if dictionary:
            attributes |= _dictionary(dictionary, place, drawing)
        drawing.links.append(Link(place, cells[0], cells[1], attributes))


def _dictionary(text: str, place: str, drawing: Drawing) -> dict[str, Any]:
    try:
        value = ast.literal_eval(re.sub(r"np\.\w+\(", "(", text[:_LONGEST_DICTIONARY]))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        value = None
    if not isinstance(value, dict):
        raise drawing.error(f"{quote(text)} is not a dictionary of attributes", place)
    return plain(value)
