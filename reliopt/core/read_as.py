"""The record of how each column of a problem's tables was read."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager

from reliopt._support.listeners import Listeners
from reliopt.core.types import Record

READ_AS = "read_as"
"""The name of that record among the tables of a result."""

_listeners = Listeners[list[Record]]()


def noting_columns() -> AbstractContextManager[list[Record]]:
    """Collect the `file`, `heading`, `input` and `unit` of each column that is read meanwhile."""
    return _listeners.listening([])


def note_columns(rows: Sequence[Record]) -> None:
    """Say how some columns were read."""
    for heard in _listeners.open:
        heard += [row for row in rows if row not in heard]


def not_literal(rows: Sequence[Mapping[str, object]]) -> list[Mapping[str, object]]:
    """The columns that were passed over, or read under another name or with a unit."""
    return [
        {**row, "input": row["input"] or "not used"}
        for row in rows
        if row["unit"] or "_".join(str(row["heading"]).casefold().split()) != row["input"]
    ]
