"""The inputs of a policy, each as an array with an entry for each asset."""

from collections.abc import Callable, Collection

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import power_of_time
from reliopt.models.lifetime.stack import Lives, read_lives
from reliopt.models.lifetime.time_unit import read_time_unit

LIFETIMES = ("lifetime", "lifetime_2")
"""The names of the inputs that are distributions."""


def settle_units(table: Table, keys: Collection[str], time_unit: str | None) -> str:
    """Make the inputs named `keys` come in one unit of time, and return it, or "" for none."""
    lives = [key for key in keys if key in LIFETIMES]
    numbers = [key for key in keys if power_of_time(key) and key not in lives]
    return read_time_unit(table, time_unit, lives, numbers)


class Inputs:
    """Reads and checks the columns of the table of assets. Without a default, one is required."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.lives_read: dict[str, Lives] = {}

    def __len__(self) -> int:
        return len(self.table)

    def require(self, name: str) -> None:
        """Raise an InputError if an input is neither a column nor a key."""
        if not self.table.has(name):
            raise InputError(
                "this is missing; give it as a key, or as a column of assets", key=name
            )

    def amount(self, name: str, default: float | None = None) -> Floats:
        """Numbers that are 0 or more."""
        return self.checked(name, default, lambda values: values >= 0, "0 or more")

    def positive(self, name: str, default: float | None = None) -> Floats:
        """Numbers above 0."""
        return self.checked(name, default, lambda values: values > 0, "above 0")

    def share(self, name: str, default: float | None = None) -> Floats:
        """Numbers from 0 to 1."""
        return self.checked(
            name, default, lambda values: (values >= 0) & (values <= 1), "from 0 to 1"
        )

    def factor(self, name: str, default: float | None = None) -> Floats:
        """Numbers that are 1 or more."""
        return self.checked(name, default, lambda values: values >= 1, "1 or more")

    def count(self, name: str, default: int | None, least: int, most: int) -> Ints:
        """Whole numbers from `least` to `most`."""

        def allowed(values: Floats) -> Flags:
            return np.asarray((values >= least) & (values <= most) & (values == np.rint(values)))

        words = f"a whole number from {least} to {most:,}"
        return self.checked(name, default, allowed, words).astype(np.int64)

    def checked(
        self, name: str, default: float | None, allowed: Callable[[Floats], Flags], words: str
    ) -> Floats:
        """Numbers that are `allowed`. The error for any other says that it must be `words`."""
        table, rows = self.table, self.table.rows
        if default is None:
            self.require(name)
        if name not in table.headers:
            values = np.full(len(rows), rows[0].number(name) if table.has(name) else default)
        elif default is None:
            values = table.numbers(name, rows)
        else:
            filled = np.array([cell is not None for cell in table.cells(name)])
            gap = self.first_row(~filled)
            values = np.full(
                len(rows), gap.number(name) if gap and gap.has(name) else default, float
            )
            if filled.any():
                values[filled] = table.numbers_at(name, np.flatnonzero(filled).tolist())
        if row := self.first_row(~allowed(values)):
            raise row.error(f"{quote(row.cell(name))} must be {words}", name)
        return values.astype(float)

    def word(self, name: str, known: Collection[str], default: str | None = None) -> str:
        """One of the `known` words, which all the assets must share."""
        if default is None:
            self.require(name)
        words = [
            row.word(name, known) if row.has(name) or not default else default for row in self.table
        ]
        if row := self.first_row(np.array(words) != words[0]):
            raise row.error(f"all assets must have the same {name}; solve the others apart", name)
        return words[0]

    def lives(self, name: str = "lifetime") -> Lives:
        """The distributions of the assets' lives."""
        self.require(name)
        lives = self.lives_read[name] = read_lives(self.table, name)
        if row := self.first_row(~((lives.means > 0) & (lives.means < 1e150))):
            raise row.error("its mean must be above 0 and finite", name)
        return lives

    def first_row(self, flags: Flags) -> Row | None:
        """The row of the first asset that is flagged, if any is."""
        return self.table.rows[int(flags.argmax())] if flags.any() else None
