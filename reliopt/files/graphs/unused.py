"""Names the attributes of a graph, or the columns of its tables, that are not used."""

from collections.abc import Collection, Iterable

from reliopt._support.numbers import listed
from reliopt.core.errors import quote, suggest, warn
from reliopt.files.graphs.edge_list import THIRD_COLUMN
from reliopt.files.tables.table import Table, split_heading
from reliopt.files.tables.unused import is_note, numbers_the_rows

# What identifies, describes or draws a node or a link. The third column has a warning of its own.
_PASSED_OVER = {
    *("id", "key", "index", "label", "name", "node", "source", "target", "from", "to"),
    *("graphics", "labelgraphics", "pos", "x", "y", "z", "color", "colour", "shape", "style"),
    *("longitude", "lon", "lng", "long", "latitude", "lat", THIRD_COLUMN),
}


def warn_of_attributes(name: str, of_links: Iterable[object], of_nodes: Iterable[object]) -> None:
    """Give one warning for all the unused attributes of a graph's links and nodes."""
    parts = []
    for owners, attributes in (("links", of_links), ("nodes", of_nodes)):
        names = {name for name in map(str, attributes) if not is_note(name)}
        if named := sorted(each for each in names if split_heading(each)[0] not in _PASSED_OVER):
            parts.append(f"{listed([quote(each) for each in named])} of {owners}")
    if parts:
        warn(f"{name}: these attributes are not used: {'; '.join(parts)}")


def warn_of_columns(table: Table, known: Collection[str], spare: Collection[str]) -> None:
    """Give one warning for all the unused columns of a table, but for those that look misspelt."""
    absent, together = [column for column in known if column not in table.headers], {}
    for column, heading in table.headers.items():
        if column in (*table.read, *table.mapped, *spare) or is_note(heading):
            continue
        cells = [row.cells[column] for row in table if column in row.cells]
        misspelt = suggest(split_heading(heading)[0], absent).endswith("?")
        if cells and not (misspelt or numbers_the_rows(heading, cells)):
            together[column] = quote(heading)
    if len(together) > 1:
        warn(f"{table.name}: the columns {listed(list(together.values()))} are not used")
        spare = [*spare, *together]
    table.warn_of_unread(known, spare)
