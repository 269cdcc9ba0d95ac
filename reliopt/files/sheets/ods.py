"""How the cells of an OpenDocument spreadsheet are shown."""

import functools
import itertools
import re
from collections.abc import Callable, Mapping
from html import unescape

from reliopt.files.sheets.display import Display, Part, attributes

_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^>]*)>")
_VALUE = re.compile(rb' office:(?:value|date-value|time-value)="[^"]*"')
_HIDDEN = (b"collapse", b"filter")

_attributes = functools.lru_cache(maxsize=1024)(attributes)


def read(part: Part, check: Callable[[int, int], None]) -> dict[str, Display]:
    """The display of each sheet, by title.

    `check` gets the rows and columns so far, as one tag can repeat a cell without end.
    """
    displays: dict[str, Display] = {}
    display, rows, column = Display(), range(0), 0
    for name, text in _TAG.findall(_VALUE.sub(b"", part("content.xml"))):
        own = _attributes(text)
        width = _count(own, b"columns-repeated")
        if name == b"table":
            title = unescape(own.get(b"table:name", b"").decode(errors="replace"))
            display = displays.setdefault(title, Display(knows_merged=True))
            rows = range(0)
        elif name == b"table-row":
            rows, column = range(rows.stop, rows.stop + _count(own, b"rows-repeated")), 0
            if own.get(b"table:visibility") in _HIDDEN:
                display.hidden_rows.append(rows.start)
        else:
            columns, column = range(column, column + width), column + width
            if b"office:value-type" in own or b"table:formula" in own:
                if rows.stop > display.extent[0] or column > display.extent[1]:
                    display.extent = rows.stop, max(display.extent[1], column)
                    check(*display.extent)
                _note_cells(display, own, rows, columns, is_bare=text.endswith(b"/"))
    return displays


def _note_cells(
    display: Display, cell: Mapping[bytes, bytes], rows: range, columns: range, is_bare: bool
) -> None:
    """Record how the cells of one tag are shown. `is_bare` says that it has no content."""
    kind = cell.get(b"office:value-type")
    if cell.get(b"calcext:value-type") == b"error":
        display.errors += itertools.product(rows, columns)
    elif kind == b"percentage":
        display.percentages += itertools.product(rows, columns)
    elif kind is None and is_bare:
        display.uncalculated += itertools.product(rows, columns)
    elif kind is None:
        display.blank_formulas += itertools.product(rows, columns)
    down, across = _count(cell, b"rows-spanned"), _count(cell, b"columns-spanned")
    if down * across > 1:
        last = rows.start + down - 1, columns.start + across - 1
        display.merged.append(((rows.start, columns.start), last))


def _count(own: Mapping[bytes, bytes], name: bytes) -> int:
    """How often an element is repeated or how far it spans, which is 1 by default."""
    text = own.get(b"table:number-" + name)
    return int(text[:10]) if text and text.isdigit() else 1
