"""What a kind needs of uncertain figures beyond its cells: keys, refusals, and who uses which."""

from collections.abc import Iterable
from typing import Any

from reliopt.core.errors import InputError
from reliopt.core.figures import current_drawing
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading.uncertain import draw_keys, figures_in
from reliopt.files.tables.table import Row, Table


def drawn_key(name: str, given: Any) -> Any:
    """The value in this build of a key that fills no table. A certain one is left as it is."""
    if not isinstance(given, str) or not (drawn := current_drawing()):
        return given
    table = Table("", {}, inputs={name: Input(name, "number", "")}, defaults={name: given})
    try:
        draw_keys(table, drawn, "key")
    except InputError as error:
        raise InputError(error.cause, key=name) from None
    return table.defaults[name]


def has_stated_figures() -> bool:
    """Whether the model that is being read has an uncertain figure so far, other than a fit's."""
    drawn = current_drawing()
    return drawn is not None and not all(each.is_fitted for each in drawn.figures)


def require_certain(table: Table, columns: Iterable[str], reason: str) -> None:
    """Refuse an uncertain figure in any of some columns, by its cell. `reason` says why."""
    for column in columns:
        if any(column == own for _, own in table.figures):
            for row in table:
                if figures_in(row, column):
                    raise row.error(
                        f"this cannot be uncertain, as {reason}; give one value", column
                    )


def figures_by_row(table: Table, but_for: Iterable[str] = ()) -> list[set[int]]:
    """The places of the figures that each row uses, leaving out some columns."""
    columns = {column for _, column in table.figures}.difference(but_for)
    return [figures_of(row, columns) for row in table] if columns else []


def figures_of(row: Row, columns: Iterable[str]) -> set[int]:
    """The places of the figures in some of a row's cells, or in the keys that fill them."""
    return {figure for column in columns for figure in figures_in(row, column)}
