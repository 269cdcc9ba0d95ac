"""Finds the column that has each role in a table of failures, and reads whole columns."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import compress, repeat
from numbers import Real
from typing import TypeVar

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import quote, warn
from reliopt.files.tables.cells import UNREAD, Unreadable
from reliopt.files.tables.dates import read_seconds
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore, how_to_map
from reliopt.files.words import identifier, split_heading

T = TypeVar("T")

_LARGEST_COUNT = 10**12


@dataclass
class Columns:
    """A table of failures, with the column that has each role."""

    table: Table
    ignores: Callable[[str], bool]
    """Whether the user has said that the column with some heading is of no concern."""
    meanings: dict[str, str] = field(default_factory=dict)
    """What the user says that each code of an event means, by the code in lower case."""
    of: dict[str, str] = field(default_factory=dict)
    """The column that could have each role."""
    used: dict[str, str] = field(default_factory=dict)
    """The column that was read for each role."""

    def __post_init__(self) -> None:
        table = self.table
        self.of = {name: name for name in table.inputs if name in table.headers}
        for role in list(self.of):
            is_named = role in table.mapped or self.name(role) == role
            is_count = table.inputs[role].dimension == "count"
            if is_count and not is_named and not self.is_numeric(role):
                del self.of[role]  # such as a column Units that says "hours"

    def __contains__(self, role: str) -> bool:
        return role in self.of

    def expect(self, roles: Collection[str]) -> None:
        """Say which roles the layout has a use for, so that no column is suspected of another."""
        self.table.irrelevant = self.table.inputs.keys() - roles

    def unknown(self) -> list[str]:
        """The columns that have no role."""
        return [c for c in self.table.headers if c.startswith(UNREAD) and c not in self.of.values()]

    def left(self) -> list[str]:
        """The columns that have not been read."""
        return [c for c in self.table.headers if c not in self.used.values()]

    def doubtful(self) -> list[str]:
        """The columns that have been neither read nor ignored."""
        return [c for c in self.left() if not self.ignores(self.table.headers[c])]

    def how_to_map(self, role: str, column: str) -> str:
        """The line that gives a column a role."""
        return how_to_map(role, self.table.headers[column])

    def how_to_ignore(self, column: str) -> str:
        """The line that passes over a column."""
        return how_to_ignore(self.table.headers[column])

    def name(self, column: str) -> str:
        return split_heading(self.table.headers[column])[0]

    def heading(self, role: str) -> str:
        """The heading of a role or of a column, as a message quotes it."""
        return quote(self.table.headers[self.of.get(role, role)])

    def words(self, column: str, among: Flags | None = None) -> set[str]:
        """The different values in a column, or in some of its rows, as text."""
        cells = compress(self.table.cells(column), repeat(True) if among is None else among)
        return set(map(identifier, {str(cell) for cell in cells if cell is not None}))

    def first_cell(self, column: str) -> object:
        """The first value in a column; None if it is empty."""
        return next((cell for cell in self.table.cells(column) if cell is not None), None)

    def is_numeric(self, column: str) -> bool:
        """Whether the first value in a column is a number."""
        cell = self.first_cell(column)
        return isinstance(cell, Real) or is_numeral(str(cell))

    def use(self, role: str) -> str:
        """The column of a role, which from now on counts as read."""
        column = self.used[role] = self.of[role]
        self.table.read.add(column)
        self.table.read_for[column] = role
        return column

    def filled(self, role: str) -> Flags:
        return np.array([cell is not None for cell in self.table.cells(self.of.get(role, ""))])

    def amounts(self, role: str, empty: float | None = None) -> Floats:
        """The numbers of a role, none negative. An empty cell is `empty`, or else an error."""
        values = np.full(len(self.table), empty, float)
        if role in self or empty is None:
            column = self.use(role)
            given = np.flatnonzero(self.filled(role) | (empty is None))
            values[given] = self.table.numbers_at(column, given.tolist())
            self.refuse(values < 0, role, lambda at: f"{values[at]:g} is negative; give 0 or more")
        return values

    def moments(self, role: str) -> Floats:
        """The dates of a role, in seconds since 1970; NaN for an empty cell."""
        return read_seconds(self.table, self.use(role))

    def counts(self, role: str, empty: float | None = None) -> Floats:
        """The whole numbers of a role."""
        values = self.amounts(role, empty)
        self.refuse(
            (values % 1 != 0) | (values > _LARGEST_COUNT),
            role,
            lambda at: f"{values[at]:g} is not a whole number from 0 to {_LARGEST_COUNT:,}",
        )
        return values

    def units_in_rows(self) -> Floats:
        """The number of units that each row stands for."""
        if "count" in self and (filled := self.filled("count")).any():
            cause = "the cell is empty here, but filled in other rows; write 1 for one unit"
            self.refuse(~filled, "count", cause)
        return self.counts("count", 1)

    def distinct(self, role: str, read: Callable[[Row, str], T]) -> tuple[list[T], Ints]:
        """Read each different cell once. Gives the values, and the place of each row's."""
        column, rows = self.use(role), self.table.rows
        texts = list(map(str, self.table.cells(column)))
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        codes = np.fromiter(map(places.__getitem__, texts), np.int64, len(texts))
        return [read(rows[at], column) for at in np.unique(codes, return_index=True)[1]], codes

    def names(self, role: str) -> tuple[list[str], Ints]:
        """The different names in a column, and the number of each row's; -1 for an empty cell."""
        cells = self.table.cells(self.use(role))
        self.refuse(np.array([isinstance(c, Unreadable) for c in cells]), role, Unreadable.cause)
        texts = ["" if cell is None else identifier(cell) for cell in cells]
        numbers = {name: at for at, name in enumerate(dict.fromkeys(filter(None, texts)))}
        return list(numbers), np.array([numbers.get(text, -1) for text in texts])

    def units(self) -> Ints:
        """The number of each row's unit. A row that names none has one of its own."""
        own = np.arange(len(self.table))
        if "unit" not in self:
            return own
        names, codes = self.names("unit")
        return np.where(codes < 0, len(names) + own, codes)

    def refuse(self, wrong: Flags, role: str, cause: str | Callable[[int], str]) -> None:
        """Raise an error that names the first of the `wrong` rows, if there is one."""
        if wrong.any():
            at = int(wrong.argmax())
            text = cause if isinstance(cause, str) else cause(at)
            raise self.table.rows[at].error(text, self.of.get(role, ""))

    def require(self, role: str, among: Flags | bool = True) -> None:
        """Refuse an empty cell, in any row or in those `among`."""
        self.refuse(~self.filled(role) & among, role, "the value is missing; fill it in")

    def doubt(self, doubtful: Flags, role: str, cause: str) -> None:
        """Give a warning that names the first of the `doubtful` rows, and counts the others."""
        if count := int(doubtful.sum()):
            error = self.table.rows[int(doubtful.argmax())].error(cause, self.of.get(role, ""))
            warn(f"{error} ({count:,} rows in all)" if count > 1 else str(error))
