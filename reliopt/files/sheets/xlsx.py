"""How the cells of an XLSX or XLSM workbook are shown."""

import functools
import re
from html import unescape

from reliopt.files.sheets.display import (
    PERCENT_FORMATS,
    Cell,
    Display,
    Part,
    attributes,
    linked_parts,
    shows_percent,
    tags,
)

_ROW_OR_CELL = re.compile(
    rb"<(?:\w+:)?(?:row\b([^>]{0,2000})>|c\b(?: r=\"([A-Z]{1,7})([0-9]{1,10})\")?([^>]{0,400})>"
    rb"(\s*<(?:\w+:)?f\b[^>]{0,400}(?:/>|>[^<]*</[\w:]+>)\s*(?:<(?:\w+:)?v\b[^>/]*>([^<]*))?)?)"
)
_PLACE = re.compile(rb"([A-Z]{1,7})([0-9]{1,10})")
_TRUE = (b"1", b"true")

_attributes = functools.lru_cache(maxsize=1024)(attributes)


def read(part: Part) -> dict[str, Display]:
    """The display of each sheet, by title."""
    book, styles = part("xl/workbook.xml"), _percent_styles(part("xl/styles.xml"))
    paths, displays = linked_parts(part("xl/_rels/workbook.xml.rels")), {}
    stale = any(each.get(b"fullCalcOnLoad") in _TRUE for each in tags(book, "calcPr"))
    for sheet in tags(book, "sheet"):
        link = next((value for key, value in sheet.items() if key.endswith(b":id")), b"")
        xml = part(paths.get(link.decode(errors="replace"), ""))
        title = unescape(sheet.get(b"name", b"").decode(errors="replace"))
        displays[title] = _display(xml, styles, stale)
    return displays


def _percent_styles(xml: bytes) -> set[bytes | None]:
    """The numbers of the cell styles that show a percentage."""
    formats = {b"%d" % number for number in PERCENT_FORMATS} | {
        each.get(b"numFmtId")
        for each in tags(xml, "numFmt")
        if shows_percent(unescape(each.get(b"formatCode", b"").decode(errors="replace")))
    }
    styles = tags(xml.partition(b"cellXfs")[2].partition(b"cellXfs")[0], "xf")
    return {b"%d" % at for at, style in enumerate(styles) if style.get(b"numFmtId") in formats}


def _display(xml: bytes, percent_styles: set[bytes | None], stale: bool) -> Display:
    """The display of a sheet. `stale` says that the workbook asks to be calculated on opening."""
    display, row, column, rows, columns = Display(), -1, -1, 0, 0
    values: dict[Cell, bytes] = {}
    for tag in _ROW_OR_CELL.finditer(xml):
        of_row, letters, number, rest, formula, value = tag.groups()
        if of_row is not None:
            own = attributes(of_row)
            row, column = _whole(own.get(b"r"), row + 2) - 1, -1
            if own.get(b"hidden") in _TRUE:
                display.hidden_rows.append(row)
            continue
        cell = _attributes(rest)
        if not letters and (place := _PLACE.fullmatch(cell.get(b"r", b""))):
            letters, number = place.groups()
        row, column = (int(number) - 1, _column(letters)) if letters else (row, column + 1)
        if rest.endswith(b"/"):
            continue
        rows, columns = max(rows, row + 1), max(columns, column + 1)
        if cell.get(b"t") == b"e":
            display.errors.append((row, column))
        elif cell.get(b"s") in percent_styles:
            display.percentages.append((row, column))
        if formula and value:
            values[row, column] = value
        elif formula and cell.get(b"t") not in (b"str", b"inlineStr"):
            display.uncalculated.append((row, column))
    if stale and set(values.values()) == {b"0"}:  # what a program stores that cannot calculate
        display.uncalculated += values
    display.extent = rows, columns
    return display


def _whole(text: bytes | None, default: int) -> int:
    return int(text[:10]) if text and text.isdigit() else default


@functools.lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    """The number, from 0, of a column such as AB."""
    return int(sum((letter - 64) * 26**at for at, letter in enumerate(letters[::-1]))) - 1
