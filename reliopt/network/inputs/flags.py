"""Finds the unused columns that say in their own words which links exist or are one-way."""

from collections.abc import Iterator

from reliopt.core.errors import InputError, quote
from reliopt.files.reading.session import Reading
from reliopt.files.tables.table import Table
from reliopt.files.tables.unused import how_to_ignore, is_note
from reliopt.files.words import hyphenated, yes_or_no

_WORDS_FOR_YES = {
    "existing": {"existing", "exists", "built", "installed", "in-service"},
    "directed": {"one-way", "oneway", "unidirectional", "simplex"},
}
_OPPOSITES_OF_DIRECTED = {"bidirectional", "two-way", "twoway", "duplex"}
_MOST_WORDS = 8  # in a column that sorts links into a few states


def flags_in_other_words(reading: Reading, links: Table) -> Iterator[InputError]:
    """An error for each such column, as Status may be. It cannot be mapped, as it is no flag."""
    absent = [
        flag
        for flag in _WORDS_FOR_YES
        if flag in links.inputs and not (links.has(flag) or links.inputs[flag].harmless)
    ]
    for column, heading in links.headers.items():
        if column in links.inputs or is_note(heading) or reading.ignores(heading):
            continue
        cells = {str(cell) for cell in links.cells(column) if cell is not None}
        for flag in absent:
            if _speaks_of(flag, heading, cells):
                yield links.error(
                    f"the column {quote(heading)} may say which links are {flag}; if so, add a "
                    f"column {flag} with yes or no, and if not, add {how_to_ignore(heading)}"
                )


def _speaks_of(flag: str, heading: str, cells: set[str]) -> bool:
    if flag == "directed" and hyphenated(heading) in _OPPOSITES_OF_DIRECTED:
        return any(yes_or_no(cell) is False for cell in cells)
    return len(cells) <= _MOST_WORDS and any(hyphenated(c) in _WORDS_FOR_YES[flag] for c in cells)
