"""How the cells of a sheet are shown. Rows and columns count from 0."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

Cell = tuple[int, int]
Part = Callable[[str], bytes]
"""Gives a file in a zipped workbook by its path, or nothing if there is none."""

PERCENT_FORMATS = frozenset({9, 10})
"""The numbers of Excel's built-in formats that show a percentage."""

_ATTRIBUTE = re.compile(rb"""([\w:-]+)=(?:"([^"]*)"|'([^']*)')""")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


@dataclass
class Display:
    """The cells and rows of a sheet that are shown in some special way."""

    percentages: list[Cell] = field(default_factory=list)
    errors: list[Cell] = field(default_factory=list)
    uncalculated: list[Cell] = field(default_factory=list)
    """Formulas for which no value is stored."""
    blank_formulas: list[Cell] = field(default_factory=list)
    """Formulas with an empty value, in a format that stores the same for those with none."""
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    """The first and the last cell of each range."""
    knows_merged: bool = False
    """Whether `merged` is filled already, as for ODS, whose merged cells calamine cannot give."""
    hidden_rows: list[int] = field(default_factory=list)
    extent: Cell = (0, 0)
    """The rows and the columns that the cells span."""
    is_known: bool = True
    """False if nothing but the values of the sheet could be read."""


def shows_percent(code: str) -> bool:
    """Whether a number format multiplies by 100, which a % in quotes does not."""
    return "%" in _LITERAL.sub("", code)


def attributes(tag: bytes) -> dict[bytes, bytes]:
    """The attributes in the text of an XML tag, by name."""
    return {name: one or other for name, one, other in _ATTRIBUTE.findall(tag)}


def tags(xml: bytes, name: str) -> list[dict[bytes, bytes]]:
    """The attributes of each element of this name."""
    return list(map(attributes, re.findall(rb"<(?:\w+:)?%b ([^>]{0,2000})>" % name.encode(), xml)))


def linked_parts(relationships: bytes) -> dict[str, str]:
    """The path of each part that an Excel workbook refers to, by the id of the reference."""
    links = tags(relationships, "Relationship")
    paths = {link.get(b"Id", b""): link.get(b"Target", b"").removeprefix(b"/xl/") for link in links}
    return {
        k.decode(errors="replace"): f"xl/{v.decode(errors='replace')}" for k, v in paths.items()
    }
