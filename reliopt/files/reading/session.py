"""Reads the tables of one model by their declarations, and refuses all their faults at once."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from numbers import Real
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.figures import current_drawing
from reliopt.core.read_as import note_columns
from reliopt.core.types import Record
from reliopt.files.inputs.declaration import Declarations, Input
from reliopt.files.inputs.dimensions import scale
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.reading import doubts
from reliopt.files.reading.edits import apply_edits, share_key
from reliopt.files.reading.loading import read_cells, table_of
from reliopt.files.reading.matching import Matcher, is_same, no_such_column
from reliopt.files.reading.ranges import find_ranges, join_ranges, refuse_lone_ends
from reliopt.files.reading.uncertain import copy_of, draw_cells, draw_keys
from reliopt.files.tables.money import unlike_money
from reliopt.files.tables.numerals import Percentage, is_plain
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.tables.unused import how_to_ignore, numbers_the_rows
from reliopt.files.words import hyphenated, identifier

ALL_UNUSED = "unused"
"""The value of `ignore` that passes over every column which names no input."""

_MOST_CORRECTIONS = 30


def _check_options(columns: Any, ignore: Any, defaults: Any) -> None:
    """Refuse options of a wrong type. pydantic would slow the start of a command."""
    for key, value in (("columns", columns), ("defaults", defaults)):
        if not isinstance(value, Mapping | None):
            raise InputError(f"{quote(value)} should be a table of keys and values", key=key)
    if not isinstance(ignore, list | tuple | None):
        raise InputError(f'{quote(ignore)} should be a list of headings, or "unused"', key="ignore")
    headings = {f"columns.{name}": [heading] for name, heading in (columns or {}).items()}
    for key, given in (headings | {"ignore": ignore or []}).items():
        if wrong := [each for each in given if not isinstance(each, str)]:
            raise InputError(f"{quote(wrong[0])} should be a heading in quotes", key=key)


def _by_name(given: Mapping[str, Any], declarations: Declarations, option: str) -> dict[str, Any]:
    """An option's values by the names of their inputs. A key may be another heading, as mttf is."""
    inputs = [each for table in declarations.values() for each in table]
    names = {heading: each.name for each in inputs for heading in each.headings}
    names |= {each.name: each.name for each in inputs}
    keys: dict[str, str] = {}
    for key in given:
        if key not in names:
            fix = suggest(key, dict.fromkeys(each.name for each in inputs))
            cause = f"{quote(key)} is not a column that is read here; {fix}"
            raise InputError(cause, key=f"{option}.{key}")
        if (first := keys.setdefault(names[key], key)) != key:
            raise InputError(f"{first} and {key} are one input; give one", key=f"{option}.{key}")
    return {name: given[key] for name, key in keys.items()}


class Reading:
    """The reading of one model's tables. Use it in a `with` block that builds the model.

    Doubts are collected meanwhile. The end of the block raises one InputError that lists them
    all, with any error that the block itself raised.

    Parameters
    ----------
    declarations : dict
        The inputs of each table, by the name of the table.
    columns, ignore, defaults : optional
        As the user gave them. Each applies to every table that has the input or the heading.
    reads_fuzzy : bool, default False
        Whether the model reads `fuzzy(...)` by itself, so that such cells must stay as they are.
    """

    def __init__(
        self,
        declarations: Declarations,
        *,
        columns: Mapping[str, str] | None = None,
        ignore: str | Sequence[str] | None = None,
        defaults: Mapping[str, Any] | None = None,
        reads_fuzzy: bool = False,
    ) -> None:
        ignore = [ignore] if isinstance(ignore, str) else ignore
        _check_options(columns, ignore, defaults)
        self._columns = _by_name(columns or {}, declarations, "columns")
        self._defaults = _by_name(defaults or {}, declarations, "defaults")
        self._keys_as_written = {
            f"defaults.{name}": f"defaults.{key}"
            for name, key in zip(self._defaults, defaults or {}, strict=True)
        }
        self._ignored = [each for each in ignore or () if each != ALL_UNUSED]
        self._ignores_unused = ALL_UNUSED in (ignore or ())
        self._declarations = dict(declarations)
        self._matchers: dict[str, Matcher] = {}
        self._doubts: list[InputError] = []
        self._drawing = current_drawing()
        self._draws_fuzzy = not reads_fuzzy
        self._ordinal = self._drawing and self._drawing.ordinal("reading")
        self.tables: list[Table] = []
        self.money_apart: set[str] = set()
        """The columns of money that are added to no other, and so may have a unit of their own."""
        self.money_keys: list[str] = []
        """The keys outside the tables that give a cost above 0, as a plain number."""

    @property
    def files(self) -> list[Path]:
        """The files of the tables that have been read."""
        return list(dict.fromkeys(table.path for table in self.tables if table.path))

    def matcher(self, name: str) -> Matcher:
        """What recognises the headings of one of the declared tables."""
        if name not in self._matchers:
            inputs = self._declarations[name]
            self._matchers[name] = Matcher(
                inputs, self._columns, self._ignored, bool(self._drawing)
            )
        return self._matchers[name]

    def ignores(self, heading: str) -> bool:
        """Whether the user has said that a column which is not read is of no concern."""
        is_listed = any(is_same(each, heading) for each in self._ignored)
        return is_listed or self._ignores_unused

    @gc_paused()
    def table(self, name: str, source: Any) -> Table:
        """Read a declared table from a path, a list of records or a data frame."""
        suits = partial(self._sheet_suits, name)
        load = partial(read_cells, source, self.matcher(name), name, suits)
        return self._adopted(name, load, source)

    def _sheet_suits(self, name: str, title: str, headings: Sequence[Any]) -> bool:
        """Whether a sheet has the columns that a table requires, and is not named after another."""
        matcher, words = self.matcher(name), f"-{hyphenated(title)}-"
        named = [each for each in self._declarations if f"-{hyphenated(each)}-" in words]
        texts = [identifier(each) for each in headings]
        found = [*matcher.match(texts)[0]]
        found += [column for column, _ in matcher.ranges(dict(enumerate(texts))).values()]
        required = {column for column, each in matcher.inputs.items() if each.required}
        return required <= {*found, *self._defaults} and (name in named or not named)

    def records(
        self, name: str, records: Sequence[tuple[str, Mapping[Any, Any]]], place: str
    ) -> Table:
        """Read a declared table from labelled records, such as the links of the graph `place`."""
        return self._adopted(name, lambda: table_of(records, self.matcher(name), place))

    def row_of_keys(self, name: str) -> Row:
        """A row of a declared table that has no cells, so that only keys fill it."""
        table = Table(name, {}, inputs=self.matcher(name).inputs)
        table.rows.append(Row(table, "every row", {}))
        self._fill(name, table)
        self._register(table)
        return table.rows[0]

    def doubt(self, errors: Iterable[InputError]) -> None:
        """Add corrections to the message that will end the reading."""
        self._doubts += errors

    def _fill(self, name: str, table: Table) -> None:
        """Give a table the keys that fill its columns."""
        table.role = name
        table.defaults = {k: v for k, v in self._defaults.items() if k in table.inputs}

    def _register(self, table: Table) -> None:
        """Keep a table for the final checks, and give its uncertain keys their values."""
        self.tables.append(table)
        if self._drawing:
            draw_keys(table, self._drawing, self._ordinal, self._draws_fuzzy)

    def _loaded(self, name: str, load: Callable[[], Table], source: object) -> Table:
        """A table with its edits, and with a value in the place of each uncertain figure."""

        def edited() -> Table:
            table = load()
            self._fill(name, table)
            if self._drawing and not self._ignores_unused:
                refuse_lone_ends(table, self.matcher(name))
            if self._drawing and (ranges := find_ranges(table, self.matcher(name))):
                apply_edits(table, source, self.tables, of_ranges=True)
                join_ranges(table, ranges)
            apply_edits(table, source, self.tables)
            return table

        if not (drawn := self._drawing):
            return edited()
        key = drawn.ordinal("table")
        table = edited() if drawn.kept is None else copy_of(drawn.keep(key, edited))
        draw_cells(table, drawn, key, self._draws_fuzzy)
        for column in sorted(table.scaled_keys):
            for other in share_key(table, column, self.tables):
                drawn.forget_use(other.filled, column)
                draw_keys(other, drawn, self._ordinal, self._draws_fuzzy)
        return table

    def _adopted(self, name: str, load: Callable[[], Table], source: object = None) -> Table:
        """Load and register a table, check its headings, and take its figures' multiples out."""
        table = self._loaded(name, load, source)
        self._register(table)
        self.doubt(table.doubts)
        self.doubt(doubts.split_numbers(table, self.matcher(name).is_ignored))
        self.doubt(doubts.lookalike_names(table))
        fatal = [*doubts.unsuited_units(table), *doubts.missing_columns(table)]
        if fatal:
            self.doubt(fatal[:-1])
            raise fatal[-1]
        for declared in table.inputs.values():
            _rescale(table, declared)
        return table

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None and not isinstance(error, InputError):
            return
        for table in self.tables:
            table.read.update([each for each, name in table.ranges.items() if name in table.read])
            self.doubt(doubts.unlike_measures(table))
        self.doubt(unlike_money(self.tables, self.money_apart, self.money_keys))
        errors = [*self._doubts, *self._suspects(error), *([error] if error else self._unused())]
        for each in errors:
            each.key = self._keys_as_written.get(each.key, each.key)
        if errors and errors != [error]:
            raise combined(errors) from None
        if not errors:
            self._warn_of_unused_keys()
            note_columns(_read_in_all(self.tables))

    def _suspects(self, error: InputError | None) -> Iterator[InputError]:
        """The unused columns that could be inputs, but for any that an error names already."""
        said = " ".join(each.cause for each in (*self._doubts, error) if each)
        for table in self.tables:
            others = [self.matcher(name) for name in self._declarations if name != table.role]
            for heading, doubt in doubts.suspect_columns(table):
                is_elsewhere = any(each.names_an_input(heading) for each in others)
                if not (is_elsewhere or self.ignores(heading) or f'= "{heading}"' in said):
                    yield doubt

    def _unused(self) -> Iterator[InputError]:
        """The errors for what the user mapped or ignored in vain."""
        headings = [heading for table in self.tables for heading in table.headers.values()]
        for name, theirs in self._columns.items():
            holders = [table for table in self.tables if name in table.mapped]
            if not holders:
                yield InputError(no_such_column(name, theirs, headings), key=f"columns.{name}")
            elif not any(_is_used(table, name) for table in holders):
                yield holders[0].error(
                    f"the column {quote(theirs)} is mapped to {name}, which this model does not "
                    f"use; take it out of columns, and add {how_to_ignore(theirs)}"
                )
        for each in self._ignored:
            if not any(is_same(each, heading) for heading in headings):
                cause = f"there is no column {quote(each)}; {suggest(each, headings)}"
                yield InputError(cause, key="ignore")

    def _warn_of_unused_keys(self) -> None:
        for name in self._defaults:
            if not any(name in table.filled for table in self.tables):
                beaten = next((table.name for table in self.tables if name in table.read), "")
                reason = f", as {beaten} gives its own values" if beaten else ""
                warn(f"{name} is not used{reason}")


def _is_used(table: Table, column: str) -> bool:
    is_empty = all(cell is None for cell in table.cells(column))
    return column in table.read or table.inputs[column].harmless or is_empty


def rescale_cells(table: Table, rows: Iterable[Row], column: str) -> Fraction:
    """Multiply the plain numbers in a column of some rows by its heading's factor; return that."""
    if column not in table.headers or column not in table.inputs:
        return Fraction(1)
    factor = scale(table.inputs[column], table.unit(column))
    if factor != 1:
        plain = [
            (row, row.plain_number(column)) for row in rows if _is_plain(row.cells.get(column))
        ]
        for row, number in plain:
            row.cells[column] = number * factor.numerator / factor.denominator
    return factor


def _rescale(table: Table, declared: Input) -> None:
    """Multiply the cells of a column, and a key that shares its unit, by its heading's factor."""
    name = declared.name
    if (factor := rescale_cells(table, table, name)) == 1:
        return
    key = table.defaults.get(name)
    if isinstance(key, str) and is_plain(key):  # as a command line gives it
        key = float(key)
    if isinstance(key, Real) and (declared.power_of_time or declared.power_of_length):
        table.defaults = {
            **table.defaults,
            name: float(key) * factor.numerator / factor.denominator,
        }


def _is_plain(cell: object) -> bool:
    """Whether a cell is filled, and gives no unit of its own, as "4 h", "2 mi" and "5%" do."""
    if isinstance(cell, str):
        if cell.casefold().startswith("fuzzy"):  # its three numbers are rescaled as they are read
            return False
        unit = parse_heading(f"({cell})").unit
        return not (unit.power_of_length or unit.is_percent or own_quantity(cell))
    return not (cell is None or isinstance(cell, Percentage) or own_quantity(cell))


def _read_in_all(tables: Iterable[Table]) -> list[Record]:
    """How each column was read. Where a file holds two tables, either may have read it."""
    rows = [row for table in tables for row in _read_as(table)]
    read = {(row["file"], row["heading"]) for row in rows if row["input"]}
    return [row for row in rows if row["input"] or (row["file"], row["heading"]) not in read]


def _read_as(table: Table) -> Iterator[Record]:
    """How each column of a table was read. One that was passed over has no input."""
    file = table.name.replace(f"{table.path.parent}{os.sep}", "", 1) if table.path else table.name
    for column, heading in table.headers.items():
        is_read = column in table.read
        if column in table.implied:
            continue
        if is_read or not numbers_the_rows(heading, table.cells(column)):
            name = column if column in table.inputs else "a parameter"
            unit = table.unit(column).text if is_read else ""
            yield {
                "file": file,
                "heading": heading,
                "input": table.read_for.get(column, name) if is_read else None,
                "unit": unit or None,
            }
    for number in table.unheaded:
        yield {"file": file, "heading": f"column {number}", "input": None, "unit": None}


def combined(errors: Sequence[InputError]) -> InputError:
    """One error that lists them all."""
    distinct = list({str(each): each for each in errors}.values())
    if len(distinct) == 1:
        return distinct[0]
    lines = [f"- {each}" for each in distinct[:_MOST_CORRECTIONS]]
    if len(distinct) > _MOST_CORRECTIONS:
        lines.append(f"- and {len(distinct) - _MOST_CORRECTIONS:,} more")
    return InputError("\n".join([f"{len(distinct):,} corrections are needed:", *lines]))
