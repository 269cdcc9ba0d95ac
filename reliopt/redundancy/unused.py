"""Warns of the inputs of a redundancy problem that are accepted but have no effect."""

from collections.abc import Iterator, Mapping, Sequence

from reliopt._support.numbers import listed
from reliopt.core.errors import quote, warn
from reliopt.files.tables.table import Row
from reliopt.redundancy.lives import has_lifetime
from reliopt.redundancy.subsystem import COLD, Subsystem

_MOST_NAMED = 5


def warn_of_unused(
    groups: Mapping[str, list[Row]],
    subsystems: Sequence[Subsystem],
    known: Sequence[str],
    is_graph: bool,
    timed: bool,
) -> None:
    """Warn of each key that no subsystem needs, and each cell that its own subsystem does not.

    `groups` has the rows of each subsystem, and `known` the columns that can be read. `timed`
    says that some event of a tree needs the mission time.
    """
    table = groups[subsystems[0].name][0].table
    reasons = {
        each.name: dict(_reasons(each, groups[each.name], is_graph, timed)) for each in subsystems
    }
    cells, keys = set(), set()
    for column in dict.fromkeys(column for own in reasons.values() for column in own):
        why = {name: own[column] for name, own in reasons.items() if column in own}
        givers = {name for name, rows in groups.items() if any(column in r.cells for r in rows)}
        if idle := [name for name in why if name in givers]:
            warn(f"{column} is not used in {_named(idle)}, as {why[idle[0]]}")
            cells.add(column)
        others = [name for name in groups if name not in givers]
        if column in table.defaults and others and all(name in why for name in others):
            warn(f"{column} is not used, as {why[others[0]]}")
            keys.add(column)
    table.warn_of_unused_defaults(spare=keys)
    table.warn_of_unread(known, spare=cells)


def _reasons(
    subsystem: Subsystem, rows: Sequence[Row], is_graph: bool, timed: bool
) -> Iterator[tuple[str, str]]:
    """The columns that would change nothing for a subsystem, each with the reason."""
    cold, spares = COLD in subsystem.strategies, subsystem.most > subsystem.required
    if not cold:
        yield "switch_reliability", 'no strategy is "cold" or "choose"'
    elif not spares:
        for column in ("strategy", "switch_reliability"):
            yield column, "max_units leaves no room for a spare"
    if not timed and not any(map(has_lifetime, rows)):
        yield "mission_time", "no component has a lifetime"
    if len(rows) == 1 or subsystem.most == 1:
        yield "mixing", "there is only one component or one unit to choose"
    elif subsystem.mixing and not any(map(subsystem.mixes, subsystem.strategies)):
        yield "mixing", "cold spares are not mixed where several units are required"
    if not is_graph:
        for column in ("source", "target"):
            yield column, "the structure has no source and sink"


def _named(names: Sequence[str]) -> str:
    shown = [quote(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    noun = "subsystems" if len(names) > 1 else "subsystem"
    return f"{noun} {listed(shown)}"
