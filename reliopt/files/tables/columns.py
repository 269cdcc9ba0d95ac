"""A large table of text, kept by column. A row is made only when it is asked for."""

import math
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused

RowT = TypeVar("RowT")

_IN_PLAIN_NUMBERS = b"0123456789.+-eE"
_VISIBLE = bytes(range(33, 127))
_ROWS_AT_ONCE = 1000


def _signs(cells: list[Any]) -> bytes:
    """The text of some cells in UTF-8, without the characters that plain numbers have."""
    parts = (cells[at : at + _ROWS_AT_ONCE] for at in range(0, len(cells), _ROWS_AT_ONCE))
    texts = ("".join(filter(None, part)).encode(errors="replace") for part in parts)
    return b"".join(text.translate(None, _IN_PLAIN_NUMBERS) for text in texts)


class TextColumns:
    """Columns of stripped text, all of one length, with None for each empty cell."""

    def __init__(self, cells: dict[str, list[Any]], row_numbers: list[int]) -> None:
        self.cells, self.row_numbers = cells, row_numbers
        self._signs = {name: _signs(column) for name, column in cells.items()}
        for name, signs in self._signs.items():
            if signs.translate(None, _VISIBLE):
                cells[name] = list(map(str.strip, cells[name]))
                self._signs[name] = _signs(cells[name])
        self.with_gaps = [name for name, column in cells.items() if not all(column)]
        for name in self.with_gaps:
            cells[name] = [cell or None for cell in cells[name]]
        self._numbers: dict[str, Floats | None] = {}

    def __len__(self) -> int:
        return len(self.row_numbers)

    def row(self, at: int) -> dict[str, str]:
        """The filled cells of one row."""
        return {name: column[at] for name, column in self.cells.items() if column[at]}

    def remove(self, at: int) -> None:
        """Take out one row."""
        for column in (self.row_numbers, *self.cells.values()):
            del column[at]
        self.with_gaps = [name for name in self.with_gaps if not all(self.cells[name])]
        self._signs = {name: _signs(column) for name, column in self.cells.items()}
        self._numbers.clear()

    def numbers(self, name: str) -> Floats | None:
        """A column's numbers if all are like -1.5e3, or all like -1,5e3; else None.

        An empty cell is NaN. The caller must see to it that the mark is a decimal one.
        """
        if name not in self._numbers:
            self._numbers[name] = self._parsed(name) if name in self.cells else None
        return self._numbers[name]

    def mark(self, name: str) -> str:
        """The mark that `numbers` takes as the decimal one of a column."""
        return "," if self._signs[name] else "."

    def _parsed(self, name: str) -> Floats | None:
        cells = self.cells[name]
        if self._signs[name]:
            if self._signs[name].strip(b",") or "." in "".join(filter(None, cells)):
                return None
            cells = [cell and cell.replace(",", ".") for cell in cells]
        if name in self.with_gaps:
            cells = [cell or "nan" for cell in cells]
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None


class NumberColumns(NamedTuple):
    """A table of arrays of numbers, which is read by column. NaN is an empty cell."""

    headings: list[str]
    arrays: list[Any]

    def texts(self, at: int) -> list[str]:
        """The cells of a column as text that gives the very same numbers."""
        return ["" if math.isnan(each) else repr(each) for each in self.arrays[at].tolist()]


class LazyRows(MutableSequence[RowT], Generic[RowT]):
    """The rows of some columns. Going through them all, or changing them, makes it a plain list."""

    def __init__(self, columns: TextColumns, make: Callable[[str, dict[str, Any]], RowT]) -> None:
        self.columns: TextColumns | None = columns
        self._make = make
        self._made: dict[int, RowT] = {}
        self._all: list[RowT] = []

    def __len__(self) -> int:
        return len(self._all if self.columns is None else self.columns)

    def __iter__(self) -> Iterator[RowT]:
        return iter(self._listed())

    def __getitem__(self, at: Any) -> Any:
        if self.columns is None:
            return self._all[at]
        places = range(len(self))[at]
        if isinstance(places, range):
            return [self._row(self.columns, each) for each in places]
        return self._row(self.columns, places)

    def __setitem__(self, at: Any, row: RowT | Iterable[RowT]) -> None:
        self._listed()[at] = row

    def __delitem__(self, at: int | slice) -> None:
        if self.columns is None or isinstance(at, slice):
            del self._listed()[at]
        else:
            self.columns.remove(at)

    def insert(self, index: int, value: RowT) -> None:
        self._listed().insert(index, value)

    def _row(self, columns: TextColumns, at: int) -> RowT:
        if (number := columns.row_numbers[at]) not in self._made:
            self._made[number] = self._make(f"row {number}", columns.row(at))
        return self._made[number]

    def _listed(self) -> list[RowT]:
        if self.columns is not None:
            with gc_paused():
                self._all = [self._row(self.columns, at) for at in range(len(self))]
            self.columns, self._made = None, {}
        return self._all
