"""Finds the column and the rows that a key such as components[pump A].mtbf names."""

import itertools

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading.matching import closeness, is_same, split_end
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier


def column_named(table: Table, name: str) -> str:
    """The column with this heading or of this input. It may be one that the table lacks."""
    headed = table.headers.items()
    candidates = itertools.chain(
        (column for column, heading in headed if heading == name),
        (column for column in table.headers if column == name),
        (column for column in table.headers if _is_headed(table, column, name)),
        (each.name for each in table.inputs.values() if name in (each.name, *each.headings)),
    )
    if column := next(candidates, None):
        return column
    for column, heading in headed:
        if column in table.inputs and closeness(table.inputs[column], name) is not None:
            raise InputError(f"{table.name} heads this column {quote(heading)}; write that")
    known = dict.fromkeys([*table.headers.values(), *table.inputs])
    raise InputError(f"{table.name} has no column {quote(name)}; {suggest(name, known)}")


def _is_headed(table: Table, column: str, name: str) -> bool:
    """Whether a name is a column's heading, perhaps without its unit. MTBF is not MTBF (low)."""
    heading = table.headers[column]
    is_same_end = column not in table.ranges or split_end(name)[1] == split_end(heading)[1]
    return is_same_end and is_same(name, heading)


def rows_named(table: Table, selector: str) -> list[Row]:
    """The rows that the text between a key's brackets names. There is at least one."""
    selector = identifier(selector)
    naming = _naming_columns(table)
    by_column = {column: _rows_with(table, {column: _unquoted(selector)}) for column in naming}
    holders = [column for column, rows in by_column.items() if rows]
    if len(holders) > 1:
        choices = " or ".join(f"[{column}={selector}]" for column in holders)
        raise InputError(f"{quote(selector)} is in two columns of {table.name}; write {choices}")
    if holders:
        return by_column[holders[0]]
    if labelled := [row for row in table if row.label == selector]:
        return labelled
    wanted = _conditions(table, selector, naming)
    if rows := _rows_with(table, wanted):
        return rows
    raise InputError(f"{table.name} has no row {quote(selector)}; {_fix(table, wanted, naming)}")


def _naming_columns(table: Table) -> list[str]:
    """The columns that name a row: the first texts that are declared, or a period or a date."""
    from_first_text = itertools.dropwhile(lambda each: not table.holds_names(each), table.inputs)
    if texts := list(itertools.takewhile(table.holds_names, from_first_text)):
        return [column for column in texts if column in table.headers]
    present = [each for each in table.inputs.values() if each.name in table.headers]
    return [each.name for each in present if each.dimension in ("count", "date")][:1]


def _conditions(table: Table, selector: str, naming: list[str]) -> dict[str, str]:
    """The cell that each column must hold, from "A, B" or from "source=A, target=B"."""
    wanted = {}
    for at, term in enumerate(selector.split(",")):
        heading, equals, name = term.partition("=")
        if equals:
            wanted[column_named(table, _unquoted(heading))] = _unquoted(name)
        elif at < len(naming):
            wanted[naming[at]] = _unquoted(term)
        else:
            fix = "write [column=value], or a number such as [row 2]"
            raise InputError(f"{table.name} has no row {quote(selector)}; {fix}")
    return wanted


def _rows_with(table: Table, wanted: dict[str, str]) -> list[Row]:
    return [row for row in table if all(_name(row, c) == name for c, name in wanted.items())]


def _fix(table: Table, wanted: dict[str, str], naming: list[str]) -> str:
    """The row that may have been meant."""
    names = list(wanted.values())
    if len(names) == 2 and _rows_with(table, dict(zip(wanted, reversed(names), strict=True))):
        return f"did you mean {quote(', '.join(reversed(names)))}?"
    if len(names) == 1 and wanted.keys() <= set(naming):
        known = [_name(row, column) for column in naming for row in table]
    else:
        known = [", ".join(_name(row, column) for column in wanted) for row in table]
    return suggest(", ".join(names), dict.fromkeys(filter(None, known)))


def _name(row: Row, column: str) -> str:
    return identifier(row.cells.get(column, ""))


def _unquoted(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return identifier(text[1:-1] if is_quoted else text)
