"""A table whose cells know where they came from, so that every error can say so."""

from __future__ import annotations

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from reliopt.core.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.files import numerals

UNREAD = "unread column"

_NAMES = (
    *("source", "target", "node", "option", "subsystem", "component"),
    *("unit", "asset", "place", "transition", "inputs", "outputs", "variable"),
)
_LARGEST = 1e100
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|(%)$")
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes", "y", "x"), True) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n"), False
)


@dataclass
class Table:
    """Rows of cells under our column names. An empty cell is absent from its row."""

    name: str
    headers: dict[str, str]
    """The heading that each column has in the source."""
    units: dict[str, str] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Values that stand in for empty cells and missing columns."""
    path: Path | None = None
    usual_mark: str | None = "."
    """The decimal mark to assume where no cell proves one."""
    rows: list[Row] = field(default_factory=list)
    read: set[str] = field(default_factory=set)
    """The columns from which a cell has been asked for."""
    made: dict[int, Any] = field(default_factory=dict)
    """What was made of cells that many rows share, by their identity."""
    _marks: dict[str, set[str]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, label: str, cells: Mapping[str, Any]) -> None:
        """Append a row, which errors will call `label`, unless it is empty."""
        filled = {
            column: cell.strip() if isinstance(cell, str) else cell
            for column, cell in cells.items()
            if not is_empty(cell)
        }
        if filled:
            self.rows.append(Row(self, label, filled))

    def has(self, column: str) -> bool:
        return column in self.headers or column in self.defaults

    def column_headed(self, name: str) -> str | None:
        """The column with this heading, whether or not the reader was told of it."""
        wanted = split_heading(name)[0]
        return next(
            (c for c, text in self.headers.items() if split_heading(text)[0] == wanted), None
        )

    def require(self, *columns: str) -> None:
        for column in columns:
            if not self.has(column):
                found = ", ".join(map(quote, self.headers.values())) or "none"
                raise self.error(
                    f"there is no column {quote(column)} (found: {found}); "
                    f"add it, or map {column} to the heading that it has here"
                )

    def numbers(self, column: str, rows: Sequence[Row]) -> Floats:
        """As `Row.number` reads them, but at once where the cells are plain numbers."""
        cells = [row.cells.get(column) for row in rows]
        if {*map(type, cells)} <= {float, int} and self.units.get(column) != "%":
            self.read.add(column)
            if all(abs(cell) <= _LARGEST for cell in cells):  # type: ignore[arg-type]
                return np.array(cells, float)
        return np.array([row.number(column) for row in rows])

    def unique_names(self, column: str, rows: Iterable[Row] | None = None) -> list[str]:
        """The names in a column, of all rows or some, none of which may come twice."""
        first: dict[str, Row] = {}
        for row in self.rows if rows is None else rows:
            if (earlier := first.setdefault(row.text(column), row)) is not row:
                cause = f"{quote(row.text(column))} is in {earlier.label} too; rename one"
                raise row.error(cause, column)
        return list(first)

    def error(self, cause: str) -> InputError:
        return InputError(cause, place=self.name)

    def warn_of_unread(self, known: Collection[str], spare: Collection[str] = ()) -> None:
        """Warn about each column that was not read, if it is numeric or looks misspelt.

        `known` are the columns that could have been, and `spare` those that need not be.
        """
        absent = [column for column in known if column not in self.headers]
        for column in (c for c in self.headers if c not in self.read and c not in spare):
            heading = self.headers[column]
            cells = [row.cells[column] for row in self.rows if column in row.cells]
            if meant := difflib.get_close_matches(heading.casefold(), absent, n=1, cutoff=0.8):
                fix = f"did you mean {quote(meant[0])}?"
                warn(f"{self.name}: the column {quote(heading)} is not used; {fix}")
            elif cells and all(numerals.is_numeral(str(cell)) for cell in cells):
                warn(f"{self.name}: the numeric column {quote(heading)} is not used")

    def warn_of_lookalikes(self, *columns: str) -> None:
        """Warn about names that differ only as a typing slip would make them differ."""
        first_seen: dict[str, tuple[str, Row]] = {}
        warned = set()
        for row in self.rows:
            for name in (row.text(column) for column in columns if row.has(column)):
                plain = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
                other, where = first_seen.setdefault(plain.rstrip(".,;:"), (name, row))
                if other != name and name not in warned:
                    warned.add(name)
                    warn(
                        f"{self.name}: {quote(name)} in {row.label} and {quote(other)} in "
                        f"{where.label} count as different names; if they are one, spell them alike"
                    )

    def decimal_marks(self, column: str) -> set[str]:
        """The decimal marks that a column proves, or failing that, the other figures do."""
        if not self._marks:
            for each in self.headers:
                cells = (row.cells.get(each) for row in self.rows)
                self._marks[each] = numerals.decimal_marks(c for c in cells if isinstance(c, str))
        figures = (
            m for c, m in self._marks.items() if c not in _NAMES and not c.startswith(UNREAD)
        )
        return self._marks.get(column) or set().union(*figures)


@dataclass(slots=True)
class Row:
    table: Table = field(repr=False)
    label: str
    cells: dict[str, Any]

    def has(self, column: str) -> bool:
        return column in self.cells or column in self.table.defaults

    def error(self, cause: str, column: str = "") -> InputError:
        if column not in self.cells and column in self.table.defaults:
            return InputError(cause, key=f"defaults.{column}")
        within = f", column {self.table.headers.get(column, column)}" if column else ""
        return InputError(cause, place=f"{self.table.name}, {self.label}{within}")

    def cell(self, column: str) -> Any:
        if not self.has(column):
            raise self.error("the value is missing; fill it in", column)
        self.table.read.add(column)
        return self.cells.get(column, self.table.defaults.get(column))

    def text(self, column: str) -> str:
        return identifier(self.cell(column))

    def flag(self, column: str) -> bool:
        """A yes or a no; an empty cell is a no."""
        word = self.text(column).casefold() if self.has(column) else "no"
        if word not in _FLAGS:
            raise self.error(f"{quote(word)} is neither yes nor no; write 1 or 0", column)
        return _FLAGS[word]

    def number(self, column: str) -> float:
        cell = self.cell(column)
        value, percent = None, column in self.cells and self.table.units.get(column) == "%"
        if type(cell) in (float, int) and not percent and abs(cell) <= _LARGEST:
            return float(cell)
        if isinstance(cell, str | Real | Decimal):
            text = cell if isinstance(cell, str) else str(cell)
            mark = self._mark(column, text) if isinstance(cell, str) else "."
            value = numerals.parse(text, mark, percent=percent)
        if value is None or not math.isfinite(value):
            raise self.error(f"{quote(cell)} is not a number; write one such as 12.5", column)
        if abs(value) > _LARGEST:
            raise self.error(f"{quote(cell)} is too large to add up; use a larger unit", column)
        return value

    def amount(self, column: str) -> float:
        value = self.number(column)
        if value < 0:
            raise self.error(f"{quote(self.cell(column))} is negative; give 0 or more", column)
        return value

    def whole(self, column: str, least: int, most: int) -> int:
        value = self.number(column)
        if not (value.is_integer() and least <= value <= most):
            raise self.error(f"{value:g} is not a whole number from {least:,} to {most:,}", column)
        return int(value)

    def word(self, column: str, known: Collection[str]) -> str:
        """One of some words, in any case and with any of space, hyphen or underscore."""
        word = re.sub(r"[\s_-]+", "-", self.text(column).casefold())
        if word not in known:
            cause = f"{quote(self.text(column))} is no {column}; {suggest(word, known)}"
            raise self.error(cause, column)
        return word

    def probability(self, column: str) -> float:
        value = self.number(column)
        if not 0 <= value <= 1:
            cause = f"{quote(self.cell(column))} is not a probability; give a value from 0 to 1"
            percent = ", or a percentage with its % sign" if 1 < value <= 100 else ""
            raise self.error(cause + percent, column)
        return value

    def _mark(self, column: str, text: str) -> str:
        if not numerals.is_ambiguous(text):
            return "."
        marks = self.table.decimal_marks(column)
        if len(marks) == 1:
            return next(iter(marks))
        if self.table.usual_mark == "." and "." in text and "," not in marks:
            return "."
        whole, decimal = (numerals.parse(text, mark) for mark in (".," if "," in text else ",."))
        raise self.error(
            f"{quote(text)} could be {whole:g} or {decimal:g}; write {whole:g} or {decimal:.4f}",
            column,
        )


@functools.lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """A heading as a plain name and its unit: "Unit cost (EUR)" gives unit_cost and eur."""
    text = heading.strip().casefold()
    unit = _UNIT.search(text)
    name = re.sub(r"[\W_]+", "_", text[: unit.start()] if unit else text).strip("_")
    return name, (unit[1] or unit[2] or "").strip() if unit else ""


def identifier(value: object) -> str:
    """A name as text: the number 1, which a spreadsheet stores as 1.0, is the name "1"."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value).strip())


def is_empty(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, float):
        return math.isnan(cell)
    return cell is None or (
        not isinstance(cell, int | Mapping) and str(cell) in ("nan", "<NA>", "NaT")
    )
