"""The sheets of a workbook, as they look on the screen.

calamine gives the values. What it drops of an XLSX file is read here: which cells show a
percentage or an error, and which rows are hidden.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from html import unescape
from typing import Any, NamedTuple

from reliopt.core.errors import InputError
from reliopt.files.text import LARGEST_FILE

ZIP_START = b"PK\x03\x04"

_CELL = re.compile(rb"<(?:\w+:)?c ([^>]{0,400})(?<!/)>")
_PLACE = re.compile(rb"([A-Z]{1,7})([0-9]{1,10})")
_ATTRIBUTE = re.compile(rb'([\w:]+)="([^"]*)"')
_HIDDEN_ROW = re.compile(
    rb'<(?:\w+:)?row (?=[^>]{0,400}?\bhidden="(?:1|true)")[^>]{0,400}?\br="(\d+)"'
)
_PERCENT_FORMATS = {b"9", b"10"}


class Sheet(NamedTuple):
    rows: list[list[Any]]
    hidden: list[int]
    """The numbers of the rows that are."""


class _Marks(NamedTuple):
    percentages: list[tuple[int, int]]
    errors: list[tuple[int, int]]
    hidden: list[int]


def read_sheets(data: bytes, name: str, check: Callable[[int, int], None]) -> dict[str, Sheet]:
    """`check` gets the rows and columns of each sheet before it is read, as one far cell makes a
    sheet vast."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        marks = _marks(data, name, check) if data.startswith(ZIP_START) else {}
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
        for title in book.sheet_names:
            sheet, own = book.get_sheet_by_name(title), marks.get(title, _Marks([], [], []))
            rows: list[list[Any]] = sheet.to_python(False)
            _as_shown(rows, own, sheet.merged_cell_ranges or [])
            sheets[title] = Sheet(rows, own.hidden)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the workbook cannot be read ({error})", place=name) from None
    return sheets


def _as_shown(rows: list[list[Any]], marks: _Marks, merged: list[Any]) -> None:
    def holds(row: int, column: int) -> bool:
        return 0 <= row < len(rows) and column < len(rows[row])

    for row, column in marks.percentages:
        if holds(row, column) and type(rows[row][column]) in (float, int):
            rows[row][column] = f"{rows[row][column] * 100:.14e}%"
    for row, column in marks.errors:
        if holds(row, column):
            rows[row][column] = "#ERROR"
    for (top, left), (bottom, right) in merged:
        for row in range(top + 1, min(bottom + 1, len(rows))) if left == right else ():
            if holds(row, left):
                rows[row][left] = rows[top][left]


def _tags(xml: bytes, name: str) -> list[dict[bytes, bytes]]:
    found = re.findall(rb"<(?:\w+:)?%b ([^>]{0,2000})>" % name.encode(), xml)
    return [dict(_ATTRIBUTE.findall(each)) for each in found]


def _marks(data: bytes, name: str, check: Callable[[int, int], None]) -> dict[str, _Marks]:
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if sum(each.file_size for each in book.infolist()) > LARGEST_FILE:
            cause = f"the workbook unpacks to more than {LARGEST_FILE >> 20} MB; save it as CSV"
            raise InputError(cause, place=name)

        def part(path: str) -> bytes:
            return book.read(path) if path in book.namelist() else b""

        styles, marks = _percent_styles(part("xl/styles.xml")), {}
        links = _tags(part("xl/_rels/workbook.xml.rels"), "Relationship")
        targets = {link.get(b"Id"): link.get(b"Target", b"") for link in links}
        for sheet in _tags(part("xl/workbook.xml"), "sheet"):
            link = next((value for key, value in sheet.items() if key.endswith(b":id")), None)
            path = targets.get(link, b"").decode(errors="replace").removeprefix("/xl/")
            title = unescape(sheet.get(b"name", b"").decode(errors="replace"))
            marks[title] = _marks_of(part(f"xl/{path}"), styles, check)
    return marks


def _percent_styles(xml: bytes) -> set[bytes]:
    formats = _PERCENT_FORMATS | {
        each.get(b"numFmtId")
        for each in _tags(xml, "numFmt")
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\.", b"", each.get(b"formatCode", b""))
    }
    styles = _tags(xml.partition(b"cellXfs")[2].partition(b"cellXfs")[0], "xf")
    return {b"%d" % at for at, style in enumerate(styles) if style.get(b"numFmtId") in formats}


def _marks_of(xml: bytes, percent_styles: set[bytes], check: Callable[[int, int], None]) -> _Marks:
    marks, rows, columns = _Marks([], [], list(map(int, _HIDDEN_ROW.findall(xml)))), 0, 0
    for tag in _CELL.finditer(xml):
        cell = dict(_ATTRIBUTE.findall(tag[1]))
        if place := _PLACE.fullmatch(cell.get(b"r", b"")):
            row = int(place[2])
            column = sum((letter - 64) * 26**at for at, letter in enumerate(place[1][::-1]))
            rows, columns = max(rows, row), max(columns, column)
            if cell.get(b"t") == b"e":
                marks.errors.append((row - 1, column - 1))
            elif cell.get(b"s") in percent_styles:
                marks.percentages.append((row - 1, column - 1))
    check(rows, columns)
    return marks
