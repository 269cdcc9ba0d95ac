"""How designs are read, written, put into words and drawn."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import counted, listed, some_of
from reliopt.core.errors import InputError, quote
from reliopt.core.plots import Plots
from reliopt.core.result import Result
from reliopt.core.rows import Row, Rows
from reliopt.core.variables import Binary, Choice, Scalar, Space, option_name

_MOST_IN_WORDS = 6
_MOST_ENTRIES_IN_WORDS = 12


class DesignFormat:
    """Turns the genes that solvers see into the rows that people see, and back.

    This one has a row for each variable, or for each entry of a vector or a permutation. A kind
    with rows of its own has a subclass.
    """

    columns: Sequence[str] = ("variable", "value")
    optional_columns: Sequence[str] = ()
    time_unit = ""
    """The unit that the times of a design are in, if the problem has one."""
    has_solution_file = False
    """Whether a design is also written and read as RTE's `solution.txt`."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def rows(self, design: Floats) -> list[dict[str, Any]]:
        """The rows of a design, as a result and `design.csv` hold them."""
        return self.rows_of_values(self.space.decode(design))

    def rows_of_values(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The rows for variables that are given by name, as the objective gets them."""
        return [
            {"variable": name, "value": storable(value)} for name, value in self._entries(values)
        ]

    def _entries(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in values.items():
            if name in self.space.spans:
                names = self.space.entry_names(name)
                yield from zip(names, _as_list(name, value, len(names)), strict=True)
            else:
                yield name, value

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
        variables = {
            entry: name for name in self.space.spans for entry in self.space.entry_names(name)
        }
        texts: dict[str, list[str]] = {}
        for row in rows:
            text = f"{row['value']:.6g}" if isinstance(row["value"], float) else str(row["value"])
            texts.setdefault(variables.get(row["variable"], row["variable"]), []).append(text)
        if len(texts) > _MOST_IN_WORDS:
            return f"Set the {len(texts):,} variables as listed below."
        if len(rows) > _MOST_ENTRIES_IN_WORDS:
            return f"Set {listed(list(texts))} as listed below."
        settings = [
            f"{name} to [{', '.join(own)}]" if name in self.space.spans else f"{name} to {own[0]}"
            for name, own in texts.items()
        ]
        return f"Set {listed(settings)}."

    def heading(self, result: Result) -> str:
        """The headline of a result's report. A kind may add what its decision achieves."""
        return self.in_words(result.design)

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
            value = _read_value(row, self.space.entries.get(name))
            try:
                genes[name] = self.space.gene(name, value)
            except InputError as error:
                raise row.error(error.cause) from None
        if missing := [name for name in self.space.entries if name not in genes]:
            names = some_of(missing) if self.space.spans else ", ".join(missing)
            raise rows.error(f"there is no value for {names}")
        try:
            return self.space.encode(genes)
        except InputError as error:
            raise rows.error(error.cause) from None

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


def _as_list(name: str, given: Any, length: int) -> list[Any]:
    """The entries of a vector or a permutation, as plain Python objects."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Set | Mapping)
    entries = list(given) if is_list and getattr(given, "shape", None) != () else []
    if len(entries) != length:
        cause = f"{name} needs a list of {counted(length, 'value')}, not {quote(given)}"
        raise InputError(cause, key="design")
    return [each.item() if isinstance(each, np.generic) else each for each in entries]


def _read_value(row: Row, variable: Scalar | None) -> Any:
    if variable is None or isinstance(variable, Choice):
        return row.text("value") if row.has("value") else ""
    return row.flag("value") if isinstance(variable, Binary) else row.number("value")
