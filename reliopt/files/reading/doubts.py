"""Finds what has two readings in a table, and words the correction that settles each."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.declaration import NOT_NUMBERS, Input
from reliopt.files.inputs.dimensions import is_vouched_for, misfit, own_unit
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.reading.matching import could_be, suits_cells
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore, how_to_map, is_note


def missing_columns(table: Table) -> Iterator[InputError]:
    """An error for each required input that has neither a column nor a key."""
    for name, declared in table.inputs.items():
        if declared.required and not table.has(name):
            yield table.missing(name)


def unsuited_units(table: Table) -> Iterator[InputError]:
    """An error for each column whose unit cannot be converted."""
    for name, heading in table.headers.items():
        if (declared := table.inputs.get(name)) is None:
            continue
        unit = table.unit(name)
        can_be_vouched_for = is_vouched_for(declared, unit)
        if (cause := misfit(declared, unit)) and not (can_be_vouched_for and name in table.mapped):
            fix = "convert its figures and correct its heading"
            if can_be_vouched_for:
                fix = f"if its figures are that as they stand, add {how_to_map(name, heading)}"
            yield table.error(
                f"the column {quote(heading)} cannot be read as {name}, since {cause}; {fix}; "
                f"if it is something else, add {how_to_ignore(heading)}"
            )


def unlike_measures(table: Table) -> Iterator[InputError]:
    """An error if the times that were read are in several measures, such as hours and cycles."""
    measures = {"": f"the times in {table.time_unit}s"} if table.time_unit else {}
    for name, declared in table.inputs.items():
        if name in table.read and name in table.headers:
            heading = table.headers[name]
            measure = own_unit(declared, table.unit(name))
            if measure and measure not in table.own_measures:
                measures.setdefault(measure, quote(heading))
            elif not measure and declared.downtime and not table.own_measures:
                measures.setdefault("", quote(heading))
    if len(measures) > 1:
        both = listed(list(measures.values()))
        yield table.error(f"{both} cannot be converted into each other; give them in one unit")


def suspect_columns(table: Table) -> Iterator[tuple[str, InputError]]:
    """The heading and the error of each unused column that could be an input which is absent."""
    absent = [
        declared
        for name, declared in table.inputs.items()
        if not (table.has(name) or declared.harmless or name in table.irrelevant)
    ]
    for column, heading in table.headers.items():
        if column in table.read or is_note(heading):
            continue
        cells = [cell for cell in table.cells(column) if cell is not None]
        if declared := table.inputs.get(column):
            whole = declared.part_of
            if whole in table.inputs and not table.has(whole) and suits_cells(declared, cells):
                cause = f"the column {quote(heading)} has no effect without {whole}; give that too"
                yield heading, table.error(f"{cause}, or add {how_to_ignore(heading)}")
        elif suspects := [each for each in absent if could_be(each, heading, cells)]:
            yield heading, table.error(_suspicion(heading, suspects))


def _suspicion(heading: str, suspects: Sequence[Input]) -> str:
    unit = parse_heading(heading).unit
    readable = [each for each in suspects if not misfit(each, unit) or is_vouched_for(each, unit)]
    fix = f"convert its figures and head it {suspects[0].name}"
    if readable:
        fix = f"add {how_to_map(readable[0].name, heading)}"
    return (
        f"the column {quote(heading)} could be {' or '.join(each.name for each in suspects)}, "
        f"which the table lacks; if it is, {fix}, and if not, add {how_to_ignore(heading)}"
    )


def split_numbers(table: Table, is_ignored: Callable[[str], bool]) -> Iterator[InputError]:
    """An error where an unquoted comma may have pushed the end of a number into the notes."""
    numeric = [name for name, each in table.inputs.items() if each.dimension not in NOT_NUMBERS]
    for column, heading in table.headers.items():
        is_for_people = is_note(heading) or column == "label"
        if table.delimiter != "," or not is_for_people or is_ignored(heading):
            continue
        for at, note in enumerate(table.cells(column)):
            if not (isinstance(note, str) and note.isdecimal()):
                continue
            row = table.rows[at]
            if any(str(row.cells.get(name)).lstrip("-").isdecimal() for name in numeric):
                yield row.error(
                    f"the note is only the number {note}, so a comma may have cut a number in two; "
                    f"put it in quotes, or if this is a note, add {how_to_ignore(heading)}",
                    column,
                )
                break


def lookalike_names(table: Table) -> Iterator[InputError]:
    """An error for each pair of names in one namespace that differ only as a slip would."""
    columns: dict[str, list[str]] = {}
    for name, declared in table.inputs.items():
        if declared.namespace and name in table.headers:
            columns.setdefault(declared.namespace, []).append(name)
    for names in columns.values():
        distinct = {str(cell) for name in names for cell in table.cells(name) if cell is not None}
        if len({*map(folded, distinct)}) < len(distinct):
            uses = ((row.text(name), row) for row in table for name in names if name in row.cells)
            yield from lookalikes(uses)


def lookalikes(uses: Iterable[tuple[str, Row]]) -> Iterator[InputError]:
    """An error for each name that differs from an earlier one only in case, spaces or a stop."""
    first_uses: dict[str, tuple[str, Row]] = {}
    reported = set()
    for name, row in uses:
        other, where = first_uses.setdefault(folded(name), (name, row))
        if other != name and name not in reported:
            reported.add(name)
            yield row.error(
                f"{quote(name)} here and {quote(other)} in {where.label} may be one thing or two; "
                "spell them alike, or more differently"
            )


def blanks(rows: Sequence[Row], column: str, default: float = 0) -> Iterator[InputError]:
    """An error if some of these rows fill a column and another leaves it to its default."""
    empty = [row for row in rows if not row.has(column)]
    if 0 < len(empty) < len(rows):
        others = f" and in {len(empty) - 1:,} more" if len(empty) > 1 else ""
        yield empty[0].error(
            f"the cell is empty here{others}, but filled in other rows, so it may be {default} or "
            f"unknown; fill it in, or add {column} = {default} for every empty one",
            column,
        )


def folded(name: str) -> str:
    """A name without its case, its extra spaces and any stop at its end."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;:")
