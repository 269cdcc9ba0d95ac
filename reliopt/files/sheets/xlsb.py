"""How the cells of an XLSB workbook are shown. The records are those of Microsoft's [MS-XLSB]."""

import struct
from collections.abc import Iterator

from reliopt.files.sheets.display import (
    PERCENT_FORMATS,
    Display,
    Part,
    linked_parts,
    shows_percent,
)

_ROW, _FORMAT, _STYLE, _SHEET = 0, 44, 47, 156
_CELL_STYLES_BEGIN, _CELL_STYLES_END = 617, 618
_VALUES, _ERRORS = range(2, 12), (3, 11)
_ROW_HIDDEN = 0x10


def read(part: Part) -> dict[str, Display]:
    """The display of each sheet, by title."""
    paths, displays = linked_parts(part("xl/_rels/workbook.bin.rels")), {}
    styles = _percent_styles(part("xl/styles.bin"))
    for kind, record in _records(part("xl/workbook.bin")):
        if kind == _SHEET:
            link, end = _text(record, 8)
            displays[_text(record, end)[0]] = _display(part(paths.get(link, "")), styles)
    return displays


def _percent_styles(data: bytes) -> set[int]:
    """The numbers of the cell styles that show a percentage."""
    formats, styles, of_cells = set(PERCENT_FORMATS), [], False
    for kind, record in _records(data):
        if kind == _FORMAT and shows_percent(_text(record, 2)[0]):
            formats.add(struct.unpack_from("<H", record)[0])
        elif kind in (_CELL_STYLES_BEGIN, _CELL_STYLES_END):
            of_cells = kind == _CELL_STYLES_BEGIN
        elif kind == _STYLE and of_cells:
            styles.append(struct.unpack_from("<H", record, 2)[0])
    return {at for at, number in enumerate(styles) if number in formats}


def _display(data: bytes, percent_styles: set[int]) -> Display:
    """The display of a sheet, from its records."""
    display, row, rows, columns = Display(), 0, 0, 0
    for kind, record in _records(data):
        if kind in _VALUES:
            column, style = struct.unpack_from("<II", record)
            rows, columns = max(rows, row + 1), max(columns, column + 1)
            if kind in _ERRORS:
                display.errors.append((row, column))
            elif style & 0xFFFFFF in percent_styles:
                display.percentages.append((row, column))
        elif kind == _ROW:
            row, flags = struct.unpack_from("<I7xB", record)
            if flags & _ROW_HIDDEN:
                display.hidden_rows.append(row)
    display.extent = rows, columns
    return display


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the content of each record of a binary part."""
    at = 0
    while at < len(data):
        kind, at = _whole(data, at)
        size, at = _whole(data, at)
        yield kind, data[at : at + size]
        at += size


def _whole(data: bytes, at: int) -> tuple[int, int]:
    """A number stored seven bits to a byte, and the position after it."""
    value = 0
    for count, byte in enumerate(data[at : at + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, at + count + 1
    raise ValueError("a record is cut short")


def _text(record: bytes, at: int) -> tuple[str, int]:
    """A text stored after its length, and the position after it."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le", "replace"), end
