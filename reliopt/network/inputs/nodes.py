"""The nodes of a network, with all the rows that describe each."""

from collections.abc import Hashable, Iterable, Iterator, Mapping

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading import doubts
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier
from reliopt.network.inputs.declarations import COORDINATES, NODE_PREFIX
from reliopt.network.inputs.failures import Failures
from reliopt.network.model import Dependence


class Nodes:
    """The nodes in the order of their first mention. A later row overrides an earlier one."""

    def __init__(self, keys: Row) -> None:
        self.keys = keys
        """The row of a node that only keys describe."""
        self.rows: dict[str, list[Row]] = {}
        self.tables: list[Table] = [keys.table]
        self.network_name = ""
        self._of_graphs: dict[str, tuple[str, Row]] = {}
        self._typed: list[tuple[str, Row]] = []

    def mention(self, name: str, row: Row) -> None:
        """Make a node of a name, unless it is one."""
        if name in self.rows:
            return
        self.rows[name] = []
        if "id" in row.cells:  # a graph tells its own nodes apart, however alike their names
            self._of_graphs[name.casefold()] = name, row
        else:
            self._typed.append((name, row))

    def add(self, table: Table) -> None:
        """Make a node of each row of a table."""
        for row in table:
            self.mention(row.text("node"), row)
        self.describe(table)

    def describe(self, table: Table) -> None:
        """Take a table's rows for the nodes that they name."""
        self.tables.append(table)
        for row in table:
            name = row.text("node")
            try:
                name = self.called(name)
            except InputError as error:
                raise row.error(error.cause, "node") from None
            if any(each.table is table for each in self.rows[name]):
                raise row.error(f"{quote(name)} is given twice", "node")
            self.rows[name].append(row)

    def lookalikes(self) -> Iterator[InputError]:
        """An error for each typed name that may be a slip for another."""
        if self._typed:
            yield from doubts.lookalikes([*self._of_graphs.values(), *self._typed])

    def terminals(self, given: Iterable[Hashable] | None) -> list[str]:
        """The names of the terminals, in the order given; by default, all nodes."""
        if given is None:
            return list(self.rows)
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"{quote(given)} should be a list of nodes", key="terminals")
        return [self.called(identifier(each)) for each in given]

    def called(self, name: str) -> str:
        """A node's name, given that or its id in a graph file."""
        if name in self.rows:
            return name
        source, ids = self.network_name, self._cells("id")
        if alike := [own for own, label in self._cells("label").items() if label == name]:
            cause = f"several nodes of {source} are called {quote(name)}; {suggest('', alike)}"
        elif name not in ids.values():
            cause = f"{quote(name)} is not a node of {source}; {suggest(name, self.rows)}"
        elif any(each in self.rows and each != own for own, each in ids.items()):
            cause = (
                f"{quote(name)} is an id in {source}, where ids look like labels; give the label"
            )
        else:
            return next(own for own, each in ids.items() if each == name)
        raise InputError(cause, key="terminals")

    def _cells(self, column: str) -> dict[str, str]:
        return {
            name: row.cells[column]
            for name, rows in self.rows.items()
            for row in rows
            if column in row.cells
        }

    def row_with(self, name: str, *columns: str) -> Row:
        """The last row of a node that fills one of these columns, or else the row of keys."""
        rows = reversed(self.rows[name])
        return next((row for row in rows if row.cells.keys() & columns), self.keys)

    def locations(self) -> dict[str, Row]:
        """For each node, the row that has its coordinates, if any has."""
        axes = [each.name for each in COORDINATES]
        return {name: self.row_with(name, *axes) for name in self.rows}

    def unavailabilities(self, time_unit: object) -> tuple[Floats, list[Dependence]]:
        """The probability that each node has failed, and how that depends on uncertain figures.

        A node that nothing is said of never fails.
        """
        failures = {id(table): Failures(table, time_unit, NODE_PREFIX) for table in self.tables}
        down, dependences = [], []
        for rows in self.rows.values():
            own = (row for row in reversed(rows) if failures[id(row.table)].are_given_by(row))
            row = next(own, self.keys)
            down.append(failures[id(row.table)].chance(row).down)
            dependences.append(failures[id(row.table)].dependence(row))
        return np.array(down), dependences
