"""How designs are read, written, put into words and drawn."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.core.variables import Binary, Choice, Space, Variable, option_name

_MOST_IN_WORDS = 6


class DesignFormat:
    """Turns the genes that solvers see into the rows that people see, and back.

    This one has a row for each variable. A kind with rows of its own has a subclass.
    """

    columns: Sequence[str] = ("variable", "value")
    optional_columns: Sequence[str] = ()
    time_unit = ""
    """The unit that the times of a design are in, if the problem has one."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        """The rows of a design, as a result and `design.csv` hold them."""
        return [
            {"variable": name, "value": storable(value)}
            for name, value in self.space.decode(design).items()
        ]

    def front_rows(self, front: Floats) -> list[list[dict[str, Any]]]:
        """The rows of each of many designs."""
        return [self.rows(design) for design in front]

    def in_one_row(self, rows: list[dict[str, Any]]) -> dict[str, Any]:
        """The cells that stand for a design in `front.csv`."""
        return {row["variable"]: row["value"] for row in rows}

    def in_words(self, rows: list[dict[str, Any]]) -> str:
        """The decision that a design stands for, as the headline of its report."""
        if not rows:
            return "The model as given."
        if len(rows) > _MOST_IN_WORDS:
            return f"Set the {len(rows):,} variables as listed below."
        settings = []
        for row in rows:
            value = f"{row['value']:.6g}" if isinstance(row["value"], float) else row["value"]
            settings.append(f"{row['variable']} to {value}")
        return f"Set {listed(settings)}."

    def plots(self, result: Result, read: Callable[[], Floats]) -> Plots:
        """The kind's own plots for a report. `read` gives the genes of the result's design."""
        return {}

    def read(self, rows: Rows) -> Floats:
        """The genes of a design that is given as a table."""
        genes: dict[str, float] = {}
        for row in rows:
            name = row.text("variable")
            if name in genes:
                raise row.error(f"{quote(name)} is given twice", "variable")
            value = _read_value(row, self.space.variables.get(name))
            try:
                genes[name] = self.space.gene(name, value)
            except InputError as error:
                raise row.error(error.cause) from None
        if missing := [name for name in self.space.variables if name not in genes]:
            raise rows.error(f"there is no value for {', '.join(missing)}")
        return np.array([genes[name] for name in self.space.variables], float)

    def default(self) -> Floats:
        """The design to evaluate when the user gives none: the only one, if nothing can vary."""
        if self.space.size > 1:
            raise InputError("this problem has no design of its own; give one", key="design")
        only: Floats = self.space.low
        return only


def storable(value: Any) -> Any:
    """An option that strict JSON cannot hold is stored as its text."""
    finite = isinstance(value, float) and np.isfinite(value)
    return value if finite or isinstance(value, str | int) else option_name(value)


def _read_value(row: Row, variable: Variable | None) -> Any:
    if variable is None or isinstance(variable, Choice):
        return row.text("value") if row.has("value") else ""
    return row.flag("value") if isinstance(variable, Binary) else row.number("value")
