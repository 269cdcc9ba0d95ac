"""How the cells of an XLS workbook are shown."""

import io
from typing import Any

from reliopt.files.sheets.display import Display, shows_percent


def read(data: bytes) -> dict[str, Display]:
    """The display of each sheet, or of none if the formats of the file cannot be read."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=data,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
    except Exception:  # an unusual file makes xlrd raise errors of any type
        return {}
    formats = {key for key, each in book.format_map.items() if shows_percent(each.format_str or "")}
    styles = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
    return {sheet.name: _display(sheet, styles) for sheet in book.sheets()}


def _display(sheet: Any, percent_styles: set[int]) -> Display:
    """The display of one of xlrd's sheets."""
    import xlrd

    display = Display(hidden_rows=sorted(at for at, row in sheet.rowinfo_map.items() if row.hidden))
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                display.errors.append((row, column))
            elif kind == xlrd.XL_CELL_TEXT and not sheet.cell_value(row, column):
                display.blank_formulas.append((row, column))
            elif kind == xlrd.XL_CELL_NUMBER and sheet.cell_xf_index(row, column) in percent_styles:
                display.percentages.append((row, column))
    return display
