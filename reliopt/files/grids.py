"""The cells of a CSV, TSV or spreadsheet file, before anything is known of its headings."""

import csv
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from reliopt.core.errors import InputError
from reliopt.files.text import LARGEST_FILE, decode, read_bytes

Line = tuple[int, Sequence[Any]]
Score = Callable[[Sequence[Any]], int]

_DELIMITERS = ",;\t|"
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LINES_SEARCHED = 50
_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS = 2_000_000, 20_000, 50_000_000
_FILLED_CELL = re.compile(
    rb'<(?:\w+:)?c [^>]{0,200}?\br="([A-Z]{1,7})([0-9]{1,10})"[^>]{0,200}(?<!/)>'
)


class Grid(NamedTuple):
    """Numbered lines of cells, from the line of headings on."""

    name: str
    lines: list[Line]
    delimiter: str | None = None


def read_grid(path: Path, score: Score) -> Grid:
    """Find the table in a file: the sheet or delimiter, and the line, that `score` rates best."""
    data = read_bytes(path)
    if data.startswith(WORKBOOK_STARTS):
        return _best_sheet(data, str(path), score)
    text = decode(data, str(path))
    _check_extent(text.count("\n"), 1, str(path))
    delimiter = max(_DELIMITERS, key=lambda each: _heading(_opening(text, each), score)[0])
    _, start = _heading(_opening(text, delimiter), score)
    return Grid(str(path), list(_records(text, delimiter, start, str(path))), delimiter)


def _heading(lines: Sequence[Line], score: Score) -> tuple[tuple[int, int], int]:
    """The rating and the position of the first line that looks most like the headings."""
    ratings = [
        (score(cells), min(2, sum(bool(str(cell).strip()) for cell in cells)))
        for _, cells in lines[:_LINES_SEARCHED]
    ]
    best = max(ratings, default=(0, 0))
    return best, ratings.index(best) if ratings else 0


def _opening(text: str, delimiter: str) -> list[Line]:
    """The first lines, each split by itself, so that a stray quote in a title does no harm."""
    lines = (line[:100_000] for line in itertools.islice(io.StringIO(text), _LINES_SEARCHED))
    return [
        (number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
        for number, line in enumerate(lines, 1)
    ]


def _records(text: str, delimiter: str, start: int, name: str) -> Iterator[Line]:
    lines = itertools.islice(io.StringIO(text), start, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start
    try:
        for number, cells in enumerate(reader, start + 1):
            if len(cells) > _MOST_COLUMNS:
                _check_extent(1, len(cells), name)
            yield number, cells
    except csv.Error as error:
        cause = f"the row cannot be read ({error}); check that its quotes come in pairs"
        raise InputError(cause, place=f"{name}, row {number + 1}") from None


def _check_extent(rows: int, columns: int, name: str) -> None:
    for count, most, noun in (
        (rows, _MOST_ROWS, "rows"),
        (columns, _MOST_COLUMNS, "columns"),
        (rows * columns, _MOST_CELLS, "cells"),
    ):
        if count > most:
            cause = f"the table spans more than {most:,} {noun}; split it, or clear stray cells"
            raise InputError(cause, place=name)


def _check_workbook(data: bytes, name: str) -> None:
    """A small file can unpack to any size, and one far cell makes a sheet vast."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book:
            if sum(each.file_size for each in book.infolist()) > LARGEST_FILE:
                cause = f"the workbook unpacks to more than {LARGEST_FILE >> 20} MB; save it as CSV"
                raise InputError(cause, place=name)
            for member in (each for each in book.namelist() if each.endswith(".xml")):
                cells = _FILLED_CELL.findall(book.read(member))
                last = max(
                    {letters for letters, _ in cells}, key=lambda e: (len(e), e), default=b""
                )
                columns = sum((letter - 64) * 26**at for at, letter in enumerate(last[::-1]))
                _check_extent(max((int(row) for _, row in cells), default=0), columns, name)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"the workbook cannot be read ({error})", place=name) from None


def _best_sheet(data: bytes, name: str, score: Score) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    if data.startswith(WORKBOOK_STARTS[0]):
        _check_workbook(data, name)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets: dict[str, list[Line]] = {
            sheet: list(enumerate(book.get_sheet_by_name(sheet).to_python(False), 1))
            for sheet in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"the workbook cannot be read ({error})", place=name) from None
    headings = {sheet: _heading(lines, score) for sheet, lines in sheets.items()}
    top = max((rating for rating, _ in headings.values()), default=(0, 0))
    best = [sheet for sheet, (rating, _) in headings.items() if rating == top]
    if len(best) != 1:
        cause = f"the sheets {', '.join(best)} look alike; save the one to use in its own file"
        raise InputError(cause if top[0] else "no sheet has the columns needed", place=name)
    return Grid(f"{name}, sheet {best[0]}", sheets[best[0]][headings[best[0]][1] :])
