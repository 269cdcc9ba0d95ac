"""Divides records into groups: by columns that describe their units, and by failure mode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.reading.doubts import lookalikes
from reliopt.files.reading.session import combined
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.fit.layouts.columns import Columns
from reliopt.models.lifetime.fit.layouts.log import MODE
from reliopt.models.lifetime.fit.layouts.modes import Modes
from reliopt.models.lifetime.fit.records import Layout

_AS_MODES = "if it names failure modes, give it as modes (--modes) in place of by"


class Groups(NamedTuple):
    """The mixes of values in the columns `by`, in the order of the table."""

    names: list[str]
    of_row: Ints
    values: dict[str, Ints]
    """For the role of each column, the number of the value in each row."""


def read_groups(columns: Columns, by: Sequence[str]) -> Groups:
    """Read the columns that name the groups, under the roles "by", "by 2" and so on."""
    table, values, parts = columns.table, {}, []
    if not by:
        return Groups([], np.zeros(len(table), np.int64), {})
    if len(by) == 1 and not table.column_headed(by[0]):
        by = [each.strip() for each in by[0].split(",")]
    for number, heading in enumerate(by, 1):
        role = "by" if number == 1 else f"by {number}"
        columns.of[role] = _column_headed(table, heading, "by")
        columns.refuse(~columns.filled(role), role, "the row is in no group; fill it in")
        names, values[role] = columns.names(role)
        parts.append([names[code] for code in values[role].tolist()])
    joined = [", ".join(each) for each in zip(*parts, strict=True)]
    numbers = {name: at for at, name in enumerate(dict.fromkeys(joined))}
    return Groups(list(numbers), np.array([numbers[name] for name in joined]), values)


def read_modes(columns: Columns, heading: str, groups: Groups) -> Modes:
    """Read the column of a log that names the failure mode of each order."""
    columns.of[MODE] = _column_headed(columns.table, heading, "modes")
    names, codes = columns.names(MODE)
    firsts = np.unique(codes, return_index=True)[1].tolist()
    uses = ((names[codes[at]], columns.table.rows[at]) for at in firsts if codes[at] >= 0)
    if errors := list(lookalikes(uses)):
        raise combined(errors)
    return Modes(names, codes, groups.of_row)


def check_groups(columns: Columns, layout: Layout, groups: Groups) -> None:
    """Refuse a unit that has rows in two groups."""
    cause = "an earlier row has this unit in another group; fit by a column of the units"
    if layout.name == "work-orders":
        cause += f", or {_AS_MODES}"
    for role, values in groups.values.items():
        columns.refuse(changes_within_unit(columns, layout, values), role, cause)


def changes_within_unit(columns: Columns, layout: Layout, values: Floats | Ints) -> Flags:
    """Where units have several rows, whether each row's value differs from its unit's first."""
    if layout.name not in ("repairs", "work-orders") or "unit" not in columns:
        return np.zeros(len(values), bool)
    _, first, unit = np.unique(columns.units(), return_index=True, return_inverse=True)
    return np.asarray(values != values[first][unit])


def members_of(groups: Groups, modes: Modes | None, layout: Layout) -> dict[str, Ints]:
    """The places of the records in each group. With `modes`, each of those is a group too."""
    names, codes = groups.names, groups.of_row[layout.rows]
    if modes and layout.modes is not None:
        pairs, codes = np.unique(codes * len(modes.names) + layout.modes, return_inverse=True)
        names = [
            ", ".join([*groups.names[group : group + 1], modes.names[mode]])
            for group, mode in zip(*np.divmod(pairs, len(modes.names)), strict=True)
        ]
    if not names:
        return {}
    ends = np.bincount(codes, minlength=len(names)).cumsum()
    return dict(zip(names, np.split(np.argsort(codes, kind="stable"), ends[:-1]), strict=True))


def _column_headed(table: Table, heading: str, key: str) -> str:
    if column := table.column_headed(heading) or (heading in table.headers and heading):
        return column
    fix = suggest(heading, table.headers.values())
    if table.role == "register":
        cause = f"there is no column {quote(heading)} in the register, which gives the groups"
        raise InputError(f"{cause}; {_AS_MODES}, or else {fix}", key=key)
    raise InputError(f"there is no column {quote(heading)}; {fix}", key=key)
