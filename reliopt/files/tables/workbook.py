"""The sheets of a workbook, as they look on the screen.

calamine gives the values. The modules of `sheets` read what it drops: which cells show a
percentage or an error, which formulas have no value, and what is merged or hidden.
"""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from reliopt.core.errors import InputError
from reliopt.files.sheets import ods, xls, xlsb, xlsx
from reliopt.files.sheets.display import Cell, Display
from reliopt.files.tables.cells import Unreadable, is_empty
from reliopt.files.tables.numerals import Percentage
from reliopt.files.text import LARGEST_FILE

ZIP_START = b"PK\x03\x04"

_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError)
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"

Check = Callable[[int, int], None]


class Formula(Unreadable):
    """A formula whose value is not known."""

    cause = f"the formula has no stored value; {_RECALCULATE}"


class _BlankFormula(Formula):
    cause = (
        "the formula gives empty text or was never calculated, and this format does not say "
        "which; recalculate the workbook and save it as XLSX, or clear the cell"
    )


class Sheet(NamedTuple):
    """The cells of one sheet, and how they are shown."""

    rows: list[list[Any]]
    display: Display
    visible: bool

    def doubts(self, start: int) -> Iterator[str]:
        """What has two readings in the table whose headings are in the row `start`."""
        below = (row for row in self.display.hidden_rows if start < row < len(self.rows))
        if rows := [row for row in below if not all(map(is_empty, self.rows[row]))]:
            yield (
                f"row {rows[0] + 1} is hidden ({len(rows):,} in all), so it may count or not; "
                "show the rows that count, and delete the others"
            )


def read_sheets(data: bytes, name: str, check: Check) -> dict[str, Sheet]:
    """Read the sheets of a workbook, by title.

    `check` gets the rows and columns of each sheet before it is read, as one far cell makes a sheet
    vast.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        displays = _displays(data, name, check)
        for display in displays.values():
            check(*display.extent)
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
        for each in (e for e in book.sheets_metadata if e.typ == SheetTypeEnum.WorkSheet):
            display = displays.get(each.name, Display(is_known=False))
            sheet = book.get_sheet_by_name(each.name, load_merged_cells=not display.knows_merged)
            if not display.knows_merged:
                display.merged = sheet.merged_cell_ranges
            rows: list[list[Any]] = sheet.to_python(False)
            _mark_cells(rows, display)
            sheets[each.name] = Sheet(rows, display, each.visible == SheetVisibleEnum.Visible)
    except InputError:
        raise
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # Rust's, which cannot be imported
        if not (is_panic or isinstance(error, (CalamineError, *_DAMAGE))):
            raise
        raise InputError(f"the workbook cannot be read ({error})", place=name) from None
    return sheets


def spread_merged_cells(sheet: Sheet, start: int) -> None:
    """Give each cell of a merged range its value, under the headings in the row `start`."""
    rows = sheet.rows
    for (top, left), (bottom, right) in sheet.display.merged:
        if start < top < len(rows) and left < len(rows[top]):
            columns = range(left, min(right + 1, len(rows[start])))
            headed = [column for column in columns if not is_empty(rows[start][column])]
            for row in rows[top : bottom + 1]:
                for column in headed:
                    row[column] = rows[top][left]


def _displays(data: bytes, name: str, check: Check) -> dict[str, Display]:
    """The display of each sheet, by title."""
    if not data.startswith(ZIP_START):
        return xls.read(data)
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        if sum(each.file_size for each in book.infolist()) > LARGEST_FILE:
            cause = f"the workbook unpacks to more than {LARGEST_FILE >> 20} MB; save it as CSV"
            raise InputError(cause, place=name)
        paths = {path.casefold(): path for path in book.namelist()}

        def part(path: str) -> bytes:
            return book.read(paths[path.casefold()]) if path.casefold() in paths else b""

        if "xl/workbook.bin" in paths:
            return xlsb.read(part)
        if "content.xml" in paths:
            return ods.read(part, check)
        return xlsx.read(part)


def _mark_cells(rows: list[list[Any]], display: Display) -> None:
    """Replace the cells that show a percentage, an error or no value by ones that say so."""
    _extend(rows, [*display.errors, *display.uncalculated, *display.blank_formulas])
    for row, column in display.percentages:
        holds = 0 <= row < len(rows) and column < len(rows[row])
        if holds and type(rows[row][column]) in (float, int):
            rows[row][column] = Percentage(rows[row][column])
    for cells, mark in (
        (display.errors, Unreadable("#ERROR")),
        (display.uncalculated, Formula("#FORMULA")),
        (display.blank_formulas, _BlankFormula("#FORMULA")),
    ):
        for row, column in (cell for cell in cells if cell[0] >= 0):
            rows[row][column] = mark


def _extend(rows: list[list[Any]], cells: Iterable[Cell]) -> None:
    """Make room for cells that have no value, which calamine leaves out at the edges."""
    height, width = len(rows), len(rows[0]) if rows else 0
    for row, column in cells:
        height, width = max(height, row + 1), max(width, column + 1)
    rows += [[] for _ in range(height - len(rows))]
    for each in rows:
        each += [""] * (width - len(each))
