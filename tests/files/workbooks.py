"""Writes the same sheets in each format of workbook."""

import io
import struct
import zipfile
from dataclasses import dataclass, field
from typing import NamedTuple

import xlsxwriter
import xlwt

ERROR, FORMULA = object(), object()


class Percent(NamedTuple):
    value: float


class Hours(NamedTuple):
    """A cell formatted as [h]:mm."""

    value: float


@dataclass
class Sheet:
    rows: list
    hidden: bool = False
    merged: list = field(default_factory=list)  # top, left, bottom, right
    hidden_rows: list = field(default_factory=list)
    hidden_columns: list = field(default_factory=list)

    def cells(self):
        for row, cells in enumerate(self.rows):
            yield from ((row, at, cell) for at, cell in enumerate(cells) if cell is not None)


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content)
    return data.getvalue()


def xlsx(sheets):
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        percent, clock = (book.add_format({"num_format": code}) for code in ("0.0%", "[h]:mm"))
        for name, given in sheets.items():
            sheet = book.add_worksheet(name)
            if given.hidden:
                sheet.hide()
            else:
                sheet.activate()
            for corners in given.merged:
                sheet.merge_range(*corners, "")
            for row in given.hidden_rows:
                sheet.set_row(row, options={"hidden": True})
            for column in given.hidden_columns:
                sheet.set_column(column, column, options={"hidden": True})
            for row, column, cell in given.cells():
                if cell is ERROR:
                    sheet.write_formula(row, column, "=1/0", value="#DIV/0!")
                elif cell is FORMULA:
                    sheet.write_formula(row, column, "=1+1")
                elif isinstance(cell, Percent):
                    sheet.write(row, column, cell.value, percent)
                elif isinstance(cell, Hours):
                    sheet.write(row, column, cell.value / 24, clock)
                else:
                    sheet.write(row, column, cell)
    return data.getvalue()


def xls(sheets):
    book, data = xlwt.Workbook(), io.BytesIO()
    percent, clock = (xlwt.easyxf(num_format_str=code) for code in ("0.0%", "[h]:mm"))
    for name, given in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        sheet.visibility = int(given.hidden)
        for top, left, bottom, right in given.merged:
            sheet.merge(top, bottom, left, right)
        for row in given.hidden_rows:
            sheet.row(row).hidden = True
        for column in given.hidden_columns:
            sheet.col(column).hidden = True
        for row, column, cell in given.cells():
            if cell is ERROR:
                sheet.row(row).set_cell_error(column, "#DIV/0!")
            elif cell is FORMULA:
                sheet.write(row, column, xlwt.Formula("1+1"))
            elif isinstance(cell, Percent):
                sheet.write(row, column, cell.value, percent)
            elif isinstance(cell, Hours):
                sheet.write(row, column, cell.value / 24, clock)
            else:
                sheet.write(row, column, cell)
    book.save(data)
    return data.getvalue()


def _ods_cell(cell, spans):
    if cell is None or cell is FORMULA:
        return "<table:table-cell" + ' table:formula="of:=1+1"' * (cell is FORMULA) + "/>"
    if cell is ERROR:
        kind, text = '"string" office:string-value="" calcext:value-type="error"', "#DIV/0!"
    elif isinstance(cell, Percent):
        kind, text = f'"percentage" office:value="{cell.value}"', f"{cell.value:%}"
    elif isinstance(cell, Hours):
        hours, minutes = divmod(round(cell.value * 60), 60)
        kind, text = f'"time" office:time-value="PT{hours:02}H{minutes:02}M00S"', ""
    else:
        kind = '"string"' if isinstance(cell, str) else f'"float" office:value="{cell}"'
        text = cell
    start = f"<table:table-cell office:value-type={kind}{spans}>"
    return f"{start}<text:p>{text}</text:p></table:table-cell>"


def ods(sheets):
    hide, body = ' table:visibility="collapse"', ""
    for name, given in sheets.items():
        spans = {
            (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}"'
            for top, left, bottom, right in given.merged
        }
        style = "hidden" if given.hidden else "shown"
        body += (
            f'<table:table table:name="{name.replace("&", "&amp;")}" table:style-name="{style}">'
        )
        for column in range(max(map(len, given.rows))):
            body += f"<table:table-column{hide * (column in given.hidden_columns)}/>"
        for row, cells in enumerate(given.rows):
            body += f"<table:table-row{hide * (row in given.hidden_rows)}>"
            body += "".join(_ods_cell(c, spans.get((row, at), "")) for at, c in enumerate(cells))
            body += '<table:table-cell table:number-columns-repeated="999"/></table:table-row>'
        body += "</table:table>"
    styles = "".join(
        f'<style:style style:name="{name}" style:family="table">'
        f'<style:table-properties table:display="{shown}"/></style:style>'
        for name, shown in (("shown", "true"), ("hidden", "false"))
    )
    content = (
        f"<office:document-content><office:automatic-styles>{styles}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def _record(kind, data=b""):
    def whole(value):
        return bytes([value] if value < 128 else [value & 127 | 128, value >> 7])

    return whole(kind) + whole(len(data)) + data


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _xlsb_cell(column, cell):
    if cell is ERROR:
        return _record(3, struct.pack("<IIB", column, 0, 7))
    if isinstance(cell, str):
        return _record(6, struct.pack("<II", column, 0) + _wide(cell))
    if isinstance(cell, Hours):
        return _record(5, struct.pack("<IId", column, 2, cell.value / 24))
    style, value = (1, cell.value) if isinstance(cell, Percent) else (0, cell)
    return _record(5, struct.pack("<IId", column, style, value))


def _xlsb_sheet(given):
    data = _record(129) + _record(148, struct.pack("<IIII", 0, len(given.rows) - 1, 0, 9))
    for column in given.hidden_columns:
        data += _record(60, struct.pack("<IIIIH", column, column, 2048, 0, 1))
    data += _record(145)
    for row, cells in enumerate(given.rows):
        flags = 0x10 * (row in given.hidden_rows)
        data += _record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, flags, 0, 0))
        data += b"".join(_xlsb_cell(at, cell) for at, cell in enumerate(cells) if cell is not None)
    data += _record(146)
    for top, left, bottom, right in given.merged:
        data += _record(176, struct.pack("<IIII", top, bottom, left, right))
    return data + _record(130)


def xlsb(sheets):
    book, links, parts = _record(131) + _record(143), "", {}
    for at, (name, given) in enumerate(sheets.items(), 1):
        book += _record(156, struct.pack("<II", given.hidden, at) + _wide(f"r{at}") + _wide(name))
        links += f'<Relationship Id="r{at}" Target="worksheets/sheet{at}.bin"/>'
        parts[f"xl/worksheets/sheet{at}.bin"] = _xlsb_sheet(given)
    styles = _record(615, struct.pack("<I", 1)) + _record(44, b"\xa4\0" + _wide("0.0%"))
    styles += _record(616) + _record(617, struct.pack("<I", 3))
    styles += b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in (0, 164, 46))
    parts["xl/styles.bin"] = styles + _record(618)
    parts["xl/workbook.bin"] = book + _record(144) + _record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    parts["_rels/.rels"] = (
        '<Relationships><Relationship Id="r" Target="xl/workbook.bin" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>'
    )
    return zipped(parts)


WRITERS = {"xlsx": xlsx, "xlsm": xlsx, "xls": xls, "ods": ods, "xlsb": xlsb}
