"""What a problem needs of a table in order to read a design from it."""

from collections.abc import Iterator
from typing import Protocol

from reliopt.core.errors import InputError


class Row(Protocol):
    """Cells by column name. A cell that cannot be read raises an error that says where it is."""

    def has(self, column: str) -> bool: ...

    def text(self, column: str) -> str: ...

    def number(self, column: str) -> float: ...

    def flag(self, column: str) -> bool: ...

    def error(self, cause: str, column: str = "") -> InputError: ...


class Rows(Protocol):
    def __iter__(self) -> Iterator[Row]: ...

    def error(self, cause: str) -> InputError: ...
