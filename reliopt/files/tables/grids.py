"""The cells of a CSV, TSV or spreadsheet file, before anything is known of its headings."""

import csv
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from reliopt.core.errors import InputError, warn
from reliopt.files.tables.workbook import ZIP_START, read_sheets, spread_merged_cells
from reliopt.files.text import decode, read_bytes

Line = tuple[int, Sequence[Any]]
Score = Callable[[Sequence[Any]], int]
Suits = Callable[[str, Sequence[Any]], bool]
"""Whether a sheet could hold the table that is sought, by its title and its headings."""

_DELIMITERS = ",;\t|"
WORKBOOK_STARTS = (ZIP_START, b"\xd0\xcf\x11\xe0")
_FENCE = "```"
_LINES_SEARCHED = 50
_CHARACTERS_AT_ONCE = 100_000
MANY_ROWS = 500
"""From so many rows on, a table of text is kept by column."""
_MOST_ROWS, _MOST_COLUMNS, _MOST_CELLS = 2_000_000, 20_000, 50_000_000


class Grid(NamedTuple):
    """Numbered lines of cells, from the line of headings on."""

    name: str
    lines: list[Line]
    delimiter: str | None = None
    columns: Sequence[list[str]] = ()
    """The cells under the headings by column, if `lines` has only the headings."""
    doubts: Sequence[str] = ()
    """A sentence on each thing in a sheet that has two readings."""


def read_grid(
    path: Path, score: Score, *, by_column: bool = False, suits: Suits | None = None
) -> Grid:
    """Find the table in a file: the sheet or delimiter, and the line, that `score` rates best.

    With `by_column`, a long text that has no quotes and no ragged line comes as columns.
    """
    data = read_bytes(path)
    if data.startswith(WORKBOOK_STARTS):
        return _best_sheet(data, str(path), score, suits)
    text = decode(data, str(path))
    if text.lstrip()[:3] == _FENCE:  # as copied from Markdown
        text = text.rstrip().removesuffix(_FENCE)
    _check_extent(text.count("\n"), 1, str(path))
    del data
    opening = text[: _after_lines(text, _LINES_SEARCHED)]
    found = {each: _heading(_opening(opening, each), score) for each in _DELIMITERS}
    delimiter = max(found, key=lambda each: (found[each][0], -found[each][1]))
    start = found[delimiter][1]
    if by_column and (columns := _split(text, delimiter, start)):
        return Grid(str(path), _opening(opening, delimiter)[start : start + 1], delimiter, columns)
    return Grid(str(path), list(_records(text, delimiter, start, str(path))), delimiter)


def _after_lines(text: str, count: int) -> int:
    """The position at which so many lines of a text have ended."""
    end = 0
    for _ in range(count):
        end = text.find("\n", end) + 1 or len(text)
    return end


def _split(text: str, delimiter: str, start: int) -> list[list[str]]:
    """The columns under the line of headings, or none if the text needs a reader of CSV."""
    at = _after_lines(text, start + 1)
    headings = text[_after_lines(text, start) : at].rstrip("\r\n")
    width = headings.count(delimiter) + 1
    if '"' in text or "\r" in headings or not 1 < width <= _MOST_COLUMNS:
        return []
    columns: list[list[str]] = [[] for _ in range(width)]
    while at < len(text):
        end = text.find("\n", at + _CHARACTERS_AT_ONCE) + 1 or len(text)
        part = text[at:end].replace("\r\n", "\n") if "\r" in text[at:end] else text[at:end]
        part = part.rstrip("\n") if end == len(text) else part[:-1]
        lines = part.split("\n")
        counts = set(map(str.count, lines, itertools.repeat(delimiter)))
        if counts != {width - 1} or "\r" in part:
            return []
        cells = delimiter.join(lines).split(delimiter)
        if headings.partition(delimiter)[0].strip() in map(str.strip, cells[::width]):
            return []  # the headings may come again, as in joined files
        for place, column in enumerate(columns):
            column += cells[place::width]
        at = end
    return columns if len(columns[0]) >= MANY_ROWS else []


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
    """The numbered lines of a CSV text, after the first `start`."""
    lines = itertools.islice(io.StringIO(text), start, None)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a cell may list many names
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
    """Refuse a table that is too large to read."""
    for count, most, noun in (
        (rows, _MOST_ROWS, "rows"),
        (columns, _MOST_COLUMNS, "columns"),
        (rows * columns, _MOST_CELLS, "cells"),
    ):
        if count > most:
            cause = f"the table spans more than {most:,} {noun}; split it, or clear stray cells"
            raise InputError(cause, place=name)


def _best_sheet(data: bytes, name: str, score: Score, suits: Suits | None) -> Grid:
    """The sheet whose headings `score` rates best. Visible ones go first, then those that suit."""
    sheets = read_sheets(data, name, lambda rows, columns: _check_extent(rows, columns, name))
    headings = {
        t: _heading(list(enumerate(s.rows[:_LINES_SEARCHED])), score) for t, s in sheets.items()
    }
    shown = {title: found for title, found in headings.items() if sheets[title].visible}
    fitting = {title for title, ((known, _), _) in headings.items() if known}
    if fitting & shown.keys() or not fitting:
        headings = shown
    if suits and len(headings) > 1:
        heads = {t: sheets[t].rows[at] for t, (_, at) in headings.items() if t in fitting}
        headings = {t: headings[t] for t, line in heads.items() if suits(t, line)} or headings
    top = max((rating for rating, _ in headings.values()), default=(0, 0))
    best = [title for title, (rating, _) in headings.items() if rating == top]
    if len(best) != 1:
        cause = f"the sheets {', '.join(best)} look alike; save the one to use in its own file"
        raise InputError(cause if top[0] else "no sheet has the columns needed", place=name)
    place = f"{name}, sheet {best[0]}"
    sheet = sheets[best[0]]
    _, start = headings[best[0]]
    if not sheet.display.is_known:
        cause = "it cannot be told which cells show errors or percentages; save it as XLSX"
        raise InputError(cause, place=place)
    spread_merged_cells(sheet, start)
    if not sheet.visible:
        warn(f"{place}: this sheet is hidden, but it is read, as no visible one has the columns")
    lines: list[Line] = list(enumerate(sheet.rows[start:], start + 1))
    return Grid(place, lines, doubts=list(sheet.doubts(start)))
