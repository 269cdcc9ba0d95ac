"""Puts a value in the place of each `uncertain(...)` or `fuzzy(...)`, before any cell is read.

The value is in the unit of its cell, so a reader converts it like any other number.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial

from reliopt.core.errors import InputError
from reliopt.core.figures import Drawing, Figure, Fuzzy
from reliopt.files.reading.scaling import as_numeral
from reliopt.files.reading.uncertain_notation import has_figure, read_beliefs
from reliopt.files.tables.cells import Unreadable
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import is_note


def draw_cells(table: Table, drawn: Drawing, key: Hashable, with_fuzzy: bool = True) -> None:
    """Replace the uncertain figures in a table's cells. `key` tells the table from all others."""
    subjects: list[str] = []
    for column in _columns_with_figures(table, with_fuzzy):
        subjects = subjects or drawn.keep((key, "subjects"), partial(_subjects, table))
        table.decimal_marks(column)  # remembered, so that the other cells read as they did
        for at, row in enumerate(table.rows):
            if not has_figure(row.cells.get(column), with_fuzzy):
                continue
            name = f"{_called(table, column)} of {subjects[at]}"
            try:
                cell, numbers = _drawn(row, column, drawn, (key, at), name)
            except InputError as error:
                if column in table.inputs:
                    raise
                _refuse_if_read(row, column, error)
            else:
                row.cells[column] = cell
                table.figures[row.label, column] = numbers


def draw_keys(table: Table, drawn: Drawing, key: Hashable, with_fuzzy: bool = True) -> None:
    """Replace the uncertain figures in the keys that fill a table. All tables share each draw."""
    for column, given in list(table.defaults.items()):
        if has_figure(given, with_fuzzy) and not table.holds_names(column):
            cell, numbers = _drawn(Row(table, "", {}), column, drawn, (key, given), column)
            table.defaults = {**table.defaults, column: cell}
            table.figures[None, column] = numbers


def figures_in(row: Row, column: str) -> tuple[int, ...]:
    """The places of the figures in a row's cell, or in the key that fills it."""
    return row.table.figures.get((row.label if column in row.cells else None, column), ())


def copy_of(table: Table) -> Table:
    """A table that has not been read yet, with the same cells."""
    copy = replace(table, read=set(), filled=set(), made={}, figures={}, _marks=dict(table._marks))
    copy.headers, copy.read_for = dict(table.headers), dict(table.read_for)
    copy.irrelevant, copy.own_measures = set(table.irrelevant), set(table.own_measures)
    copy.rows = [Row(copy, row.label, dict(row.cells)) for row in table.rows]
    return copy


def _columns_with_figures(table: Table, with_fuzzy: bool) -> Iterator[str]:
    for column, heading in list(table.headers.items()):
        if table.holds_names(column) or is_note(heading) or column in table.ranges:
            continue
        cells = table.cells(column)
        texts = filter(None, cells) if table.by_column else (c for c in cells if type(c) is str)
        if has_figure("".join(texts), with_fuzzy):
            yield column


def _refuse_if_read(row: Row, column: str, error: InputError) -> None:
    """Put off the error in a column that names no input, as it may hold remarks or names."""
    if any(map(str.isdigit, row.cells[column])):
        row.cells[column] = Unreadable(row.cells[column])
        row.cells[column].cause = error.cause


def _called(table: Table, column: str) -> str:
    return column if column in table.inputs else table.headers[column]


def _subjects(table: Table) -> list[str]:
    """What each row is called: the fewest of its names that no other row has, or else its place."""
    texts = [each for each in table.inputs.values() if each.dimension == "text"]
    naming = [each for each in texts if each.required or each.name in ("asset", "mode")]
    namespaces = Counter(each.namespace for each in naming if each.namespace)
    is_link = {"source", "target"} <= {each.name for each in naming}
    has_two_ends = is_link or max(namespaces.values(), default=0) > 1
    names = [[str(row.cells[e.name]) for e in naming if e.name in row.cells] for row in table]
    full = [" - ".join(each) for each in names]
    short = full if has_two_ends else ["".join(each[-1:]) for each in names]
    uses_of_short, uses_of_full = Counter(short), Counter(full)
    subjects = []
    for row, brief, whole in zip(table, short, full, strict=True):
        if brief and uses_of_short[brief] == 1:
            subjects.append(brief)
        elif whole:
            subjects.append(whole if uses_of_full[whole] == 1 else f"{whole}, {row.label}")
        else:
            subjects.append(row.label)
    return subjects


def _drawn(
    row: Row, column: str, drawn: Drawing, key: Hashable, name: str
) -> tuple[str | float, tuple[int, ...]]:
    """A cell with a value for each of its figures, and the places of the uncertain ones."""
    text = (row.cells.get(column) or row.table.defaults[column]).strip()
    beliefs = drawn.keep((key, column, row.table.role), partial(read_beliefs, row, column, text))
    numbers, cell, end = [], "", 0
    for at, (span, parameter, belief) in enumerate(beliefs):
        own_key, prior = (key, column, at), belief.prior
        if isinstance(prior, float):
            value = prior
        elif isinstance(prior, Fuzzy):
            value = drawn.fuzzy_value(own_key, prior)
        elif own_key in drawn.passed_over:
            value = prior.mean
        else:
            if own_key not in drawn.numbers:
                own_name = f"{parameter} in {name}" if parameter else name
                place = row.error("", column).place or column
                drawn.number_of(own_key, Figure(own_name, place, prior))
            numbers.append(drawn.numbers[own_key])
            value = drawn.value(numbers[-1])
        number = f"{belief.before}{as_numeral(value)} {belief.after}".rstrip()
        cell += text[end : span[0]] + number
        end = span[1]
    cell += text[end:]
    drawn.note_use(numbers, row.table.read if column in row.cells else row.table.filled, column)
    return value if cell == as_numeral(value) else cell, tuple(numbers)
