"""A table whose cells know where they came from, so that every error can say so."""

from __future__ import annotations

import math
import re
from collections.abc import (
    Collection,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    MutableSequence,
    Sequence,
)
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.inputs.declaration import NOT_NUMBERS, Input
from reliopt.files.inputs.dimensions import AS_GIVEN
from reliopt.files.inputs.headings import Unit, parse_heading
from reliopt.files.inputs.units import KILOMETRES
from reliopt.files.tables import numerals, time_units, unused
from reliopt.files.tables.cells import UNREAD, Unreadable, is_empty
from reliopt.files.tables.columns import LazyRows, TextColumns
from reliopt.files.words import hyphenated, identifier, split_heading, yes_or_no

_LARGEST = 1e100
_MOST_COUNTED = 10**9
_PLAIN_NUMBERS = frozenset((float, int, np.float64, np.int64))
_LENGTH = re.compile(rf"(.*[0-9.])\s*({'|'.join(KILOMETRES)})")


@dataclass
class Table:
    """Rows of cells under our column names. An empty cell is absent from its row."""

    name: str
    headers: dict[str, str]
    """The heading that each column has in the source."""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Values that stand in for empty cells and missing columns."""
    path: Path | None = None
    delimiter: str | None = None
    usual_mark: str | None = "."
    """The decimal mark to assume where no cell proves one."""
    rows: MutableSequence[Row] = field(default_factory=list)
    read: set[str] = field(default_factory=set)
    """The columns from which a cell has been asked for."""
    read_for: dict[str, str] = field(default_factory=dict)
    """What a column was read as, where that is not the input that its heading names."""
    filled: set[str] = field(default_factory=set)
    """The columns whose default has stood in for a cell."""
    mapped: Collection[str] = ()
    """The columns whose headings the user named."""
    unheaded: Sequence[int] = ()
    """The numbers of the columns that have values but no heading."""
    time_unit: str = ""
    """The unit in which times are read, if any is known. `units.settle_time_unit` sets it."""
    converted: Collection[str] = ()
    """The columns that hold times or rates in another unit than that."""
    made: dict[Hashable, Any] = field(default_factory=dict)
    """What was worked out once for many rows."""
    inputs: Mapping[str, Input] = field(default_factory=dict)
    """The declaration of each column that the table may have."""
    role: str = ""
    """The name under which those are declared."""
    irrelevant: set[str] = field(default_factory=set)
    """The inputs that this model has no use for, so that no column is suspected of being one."""
    own_measures: set[str] = field(default_factory=set)
    """The measures of time, such as a period, that the model converts by itself."""
    doubts: list[InputError] = field(default_factory=list)
    """What has two readings in the file itself."""
    figures: dict[tuple[str | None, str], tuple[int, ...]] = field(default_factory=dict)
    """The places of the uncertain figures, by the label of their row and their column. Those of a
    key have no label."""
    ranges: dict[str, str] = field(default_factory=dict)
    """The input that each column such as mtbf_low or error_factor makes uncertain."""
    implied: Collection[str] = ()
    """The columns that the source lacks, and gives by their low and high values alone."""
    scaled_keys: set[str] = field(default_factory=set)
    """The keys that an override has multiplied."""
    _marks: dict[str, set[str]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def by_column(self) -> TextColumns | None:
        """The cells of a large file by column, until something goes through all its rows."""
        return self.rows.columns if isinstance(self.rows, LazyRows) else None

    def cells(self, column: str) -> Sequence[Any]:
        """The cells of a column as they were given, with None for each empty one."""
        if column not in self.headers and self.by_column:
            return [None] * len(self)
        if self.by_column:
            return self.by_column.cells[column]
        return [row.cells.get(column) for row in self.rows]

    def add(self, label: str, cells: Mapping[str, Any]) -> None:
        """Append a row, which errors will call `label`, unless it is empty."""
        filled: dict[str, Any] = {}
        for column, cell in cells.items():
            if type(cell) is str:
                if cell := cell.strip():
                    filled[column] = cell
            elif type(cell) is float:  # the usual number, quickly
                if not math.isnan(cell):
                    filled[column] = cell
            elif cell is not None and not is_empty(cell):
                is_text = isinstance(cell, str) and not isinstance(cell, Unreadable)
                filled[column] = cell.strip() if is_text else cell
        if filled:
            self.rows.append(Row(self, label, filled))

    def has(self, column: str) -> bool:
        """Whether the table has this column, or a default for it."""
        return column in self.headers or column in self.defaults

    def column_headed(self, name: str) -> str | None:
        """The column with this heading, whether or not the reader was told of it."""
        wanted = split_heading(name)[0]
        return next(
            (c for c, text in self.headers.items() if split_heading(text)[0] == wanted), None
        )

    def unit(self, column: str) -> Unit:
        """All that the heading of a column says of its figures."""
        return parse_heading(self.headers.get(column, "")).unit

    def is_percent(self, column: str) -> bool:
        return self.unit(column).is_percent

    def power_of_time(self, column: str) -> int:
        """1 for a column that holds a time, -1 for one that is per unit of time, and else 0."""
        return self.inputs[column].power_of_time if column in self.inputs else 0

    def is_per_length(self, column: str) -> bool:
        return column in self.inputs and self.inputs[column].power_of_length < 0

    def holds_names(self, column: str) -> bool:
        """Whether a column is declared as text, so that a cell such as 1.10 is no number."""
        return column in self.inputs and self.inputs[column].dimension == "text"

    def heading_unit(self, column: str) -> time_units.TimeUnit | None:
        """The unit of time that the heading of a column gives."""
        unit = self.unit(column)
        if not unit.time:
            return None
        is_rescaled = column in self.inputs and self.inputs[column].dimension not in AS_GIVEN
        multiple = 1.0 if is_rescaled else float(unit.per_multiple / unit.multiple)
        return time_units.TimeUnit(unit.time, unit.power_of_time < 0, multiple=multiple)

    def require(self, *columns: str) -> None:
        """Raise an InputError if one of these columns is missing."""
        if missing := [column for column in columns if not self.has(column)]:
            error = self.missing(missing[0])
            if others := listed([*map(quote, missing[1:])]):
                error.cause += f"; the same goes for {others}"
            raise error

    def missing(self, column: str) -> InputError:
        """The error for a column that the table needs and lacks."""
        found = ", ".join(map(quote, self.headers.values())) or "none"
        return self.error(
            f"there is no column {quote(column)} (found: {found}); "
            f"add it, or map {column} to the heading that it has here, "
            f"as in {unused.how_to_map(column, self.likely_heading(column) or 'Your heading')}"
        )

    def likely_heading(self, column: str) -> str | None:
        """An unknown heading that has the words of one of our columns, as "Gate type" has."""
        unknown = (text for name, text in self.headers.items() if name.startswith(UNREAD))
        return next((text for text in unknown if unused.has_words_of(text, column)), None)

    def numbers(self, column: str, rows: Sequence[Row]) -> Floats:
        """The numbers of these rows in a column, read all at once where they are plain."""
        if rows is self.rows and self.by_column:
            return self.numbers_at(column, range(len(self)))
        cells = [row.cells.get(column) for row in rows]
        as_given = column not in self.converted and not self.is_percent(column)
        if as_given and {*map(type, cells)} <= _PLAIN_NUMBERS:
            self.read.add(column)
            if all(abs(cell) <= _LARGEST for cell in cells):  # type: ignore[arg-type]
                return np.array(cells, float)
        return np.array([row.number(column) for row in rows])

    def numbers_at(self, column: str, places: Sequence[int]) -> Floats:
        """The numbers in a column of the rows at some places, in rising order."""
        if (plain := self._plain_numbers(column)) is not None:
            values = plain.copy() if len(places) == len(self) else plain[places]
            if (np.abs(values) <= _LARGEST).all():
                self.read.add(column)
                return values
        return self.numbers(column, [self.rows[at] for at in places])

    def _plain_numbers(self, column: str) -> Floats | None:
        """A column of a large file as numbers, unless its cells must be read one by one."""
        text = self.by_column
        if not text or (values := text.numbers(column)) is None or self.is_percent(column):
            return None
        if text.mark(column) == ",":
            if self.decimal_marks(column) != {","}:
                return None
        elif any("." in cell for cell in self.cells(column) if cell):
            marks = self.decimal_marks(column)
            if "," in marks or not (marks or self.usual_mark):
                return None
        unit, power = self.heading_unit(column), self.power_of_time(column)
        if column not in self.converted or not unit:
            return values
        if not power or (unit.per and power > 0):
            return None
        return np.asarray(time_units.convert(values, unit, self.time_unit, power))  # type: ignore[arg-type]

    def unique_names(self, column: str, rows: Iterable[Row] | None = None) -> list[str]:
        """The names in a column, of all rows or some, none of which may come twice."""
        if rows is None and self.by_column and all(cells := self.cells(column)):
            text = " ".join(cells) + " "
            as_typed = text.isascii() and text.isprintable() and ".0 " not in text
            names = list(cells if as_typed else map(identifier, cells))
            if len(set(names)) == len(names):
                self.read.add(column)
                return names
        first: dict[str, Row] = {}
        for row in self.rows if rows is None else rows:
            if (earlier := first.setdefault(row.text(column), row)) is not row:
                cause = f"{quote(row.text(column))} is in {earlier.label} too; rename one"
                raise row.error(cause, column)
        return list(first)

    def error(self, cause: str) -> InputError:
        return InputError(cause, place=self.name)

    def decimal_marks(self, column: str) -> set[str]:
        """The decimal marks that a column proves, or else those that other numbers prove."""
        of_numbers = (c for c in self.headers if c in self.inputs and not self.holds_names(c))
        own = self._own_marks(column) if column in self.headers else None
        return own or set().union(*map(self._own_marks, of_numbers))

    def _own_marks(self, column: str) -> set[str]:
        if column not in self._marks:
            texts = (cell for cell in self.cells(column) if isinstance(cell, str))
            if self.by_column and self.by_column.numbers(column) is not None:  # so one mark
                mark = self.by_column.mark(column)
                proofs = (numerals.decimal_marks([text]) for text in texts if mark in text)
                self._marks[column] = next(filter(None, proofs), set())
            else:
                self._marks[column] = numerals.decimal_marks(texts)
        return self._marks[column]


@dataclass(slots=True)
class Row:
    """The filled cells of one row, with methods that read them and locate any error."""

    table: Table = field(repr=False)
    label: str
    cells: dict[str, Any]

    def has(self, column: str) -> bool:
        return column in self.cells or column in self.table.defaults

    def error(self, cause: str, column: str = "") -> InputError:
        """An error that names this row and column, or the default that stands in for the cell."""
        if column not in self.cells and column in self.table.defaults:
            return InputError(cause, key=f"defaults.{column}")
        if column and not self.table.has(column) and (like := self.table.likely_heading(column)):
            cause += (
                f"; if the column {quote(like)} holds it, map it, "
                f"as in {unused.how_to_map(column, like)}"
            )
        within = f", column {self.table.headers.get(column, column)}" if column else ""
        return InputError(cause, place=f"{self.table.name}, {self.label}{within}")

    def with_only(self, column: str, cell: Any) -> Row:
        """A row in this one's place that has one cell, by which to read an item of a list."""
        return Row(self.table, self.label, {column: cell})

    def cell(self, column: str) -> Any:
        """The value of a cell as it was given, or else its default. The column counts as read."""
        if column in self.cells:
            cell = self.cells[column]
        elif column in self.table.defaults:
            cell = self.table.defaults[column]
            self.table.filled.add(column)
        else:
            raise self.error("the value is missing; fill it in", column)
        if isinstance(cell, Unreadable):
            raise self.error(cell.cause, column)
        self.table.read.add(column)
        return cell

    def text(self, column: str) -> str:
        return identifier(self.cell(column))

    def flag(self, column: str) -> bool:
        """Read a yes or a no. An empty cell is a no."""
        word = self.text(column) if self.has(column) else "no"
        if (answer := yes_or_no(word)) is None:
            raise self.error(f"{quote(word)} is neither yes nor no; write 1 or 0", column)
        return answer

    def number(self, column: str) -> float:
        """The number in a cell. A time or a rate comes in the table's unit of time."""
        table, cell = self.table, self.cells.get(column)
        if column in table.converted:
            return self.in_unit(column, table.time_unit, table.power_of_time(column))
        if not table.is_percent(column):  # the usual cells, quickly
            if type(cell) is str and numerals.is_plain(cell):
                cell = float(cell)
            if type(cell) in _PLAIN_NUMBERS and abs(cell) <= _LARGEST:  # type: ignore[arg-type]
                table.read.add(column)
                return float(cell)  # type: ignore[arg-type]
        cell = self.cell(column)
        is_length = column in table.inputs and table.inputs[column].dimension == "length"
        if is_length and (spelt := _LENGTH.fullmatch(str(cell).casefold())):
            return self._number(column, spelt[1]) * float(KILOMETRES[spelt[2]])
        return self._number(column, cell)

    def plain_number(self, column: str) -> float:
        """The number that a cell shows, whatever the unit of its heading."""
        cell = self.cells[column]
        if isinstance(cell, Unreadable):
            raise self.error(cell.cause, column)
        return self._number(column, cell, may_be_percent=False)

    def value(self, column: str) -> Any:
        """A cell as its declaration says to read it, or else its default, which may be None."""
        declared = self.table.inputs[column]
        if not (self.has(column) or declared.required):
            return declared.default
        if declared.choices:
            return self.word(column, declared.choices)
        if declared.dimension == "flag":
            return self.flag(column)
        if declared.dimension == "text":
            return self.text(column)
        if declared.dimension in (*NOT_NUMBERS, "distribution"):
            return self.cell(column)
        if declared.dimension == "count":
            return self.whole(column, int(declared.least), int(min(declared.most, _MOST_COUNTED)))
        is_probability = declared.dimension == "probability"
        value = self.probability(column) if is_probability else self.number(column)
        if value < declared.least:
            cause = f"{quote(self.cell(column))} is too small; give {declared.least:g} or more"
            raise self.error(cause, column)
        if value > declared.most:
            cause = f"{quote(self.cell(column))} is too large; give {declared.most:g} or less"
            raise self.error(cause, column)
        return value

    def in_unit(self, column: str, target: str, power: int) -> float:
        """A time (`power` 1) or a rate (-1) in `target`, from the unit of its cell or heading."""
        cell, unit = self.cell(column), self.table.heading_unit(column)
        if own := time_units.own_quantity(cell):
            if unit and unit.name in ("minute", "second") and time_units.is_clock_text(cell):
                cause = f"{quote(cell)} could be hours and minutes, or minutes and seconds"
                raise self.error(f"{cause}; write h:mm:ss, or a number", column)
            if power < 0 and not own.unit.per:
                raise self.error(f"{quote(cell)} is a time, but this is a rate", column)
            if own.unit.amount == time_units.PER_KM and not self.table.is_per_length(column):
                raise self.error(f"{quote(cell)} is per km, but this column is not", column)
            cell, unit = own
        if unit and unit.per and power > 0:
            raise self.error(f"the unit is per {unit.name}, but this is a time", column)
        value = self._number(column, cell)
        return time_units.convert(value, unit, target, power) if unit else value

    def _number(self, column: str, cell: Any, may_be_percent: bool = True) -> float:
        value = None
        percent = may_be_percent and self.table.is_percent(column) and column in self.cells
        if type(cell) in _PLAIN_NUMBERS and not percent and abs(cell) <= _LARGEST:
            return float(cell)
        if isinstance(cell, str):
            value = numerals.parse(cell, self._mark(column, cell), percent=percent)
        elif isinstance(cell, Real | Decimal):
            shown = isinstance(cell, numerals.Percentage)
            value = numerals.parse(str(cell), ".", percent=percent and not shown)
        if value is None or not math.isfinite(value):
            raise self.error(f"{quote(cell)} is not a number; write one such as 12.5", column)
        if abs(value) > _LARGEST:
            raise self.error(f"{quote(cell)} is too large to add up; use a larger unit", column)
        return value

    def amount(self, column: str) -> float:
        """Read a number that must not be negative."""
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
        """Read one of the `known` words, in any case and with a space, hyphen or underscore."""
        word = hyphenated(self.text(column))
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
        """The decimal mark by which to read a number such as 1,234."""
        if not numerals.is_ambiguous(text):
            return "."
        marks = self.table.decimal_marks(column)
        is_key_with_a_point = column not in self.cells and "." in text
        if len(marks) == 1 and not (is_key_with_a_point and "," in marks):
            return next(iter(marks))
        if self.table.usual_mark == "." and "." in text and "," not in marks:
            return "."
        whole, decimal = (numerals.parse(text, mark) for mark in (".," if "," in text else ",."))
        raise self.error(
            f"{quote(text)} could be {whole:g} or {decimal:g}; write {whole:g} or {decimal:.4f}",
            column,
        )
