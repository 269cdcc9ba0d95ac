"""Reads what serves a plant's units: its crews, parts, tanks and turnarounds."""

from collections.abc import Mapping, Sequence

from reliopt._support.numbers import listed, show, some_of
from reliopt.core.errors import quote, suggest
from reliopt.files.tables.lists import listed_names
from reliopt.files.tables.table import Row, Table
from reliopt.models.lifetime.reading import read_distribution
from reliopt.models.structure.flow import Block, parts_of
from reliopt.plant.inputs.cells import options, place_of, times_or_never
from reliopt.plant.model import Crew, Part, Plant, Tank, Turnaround


def read_crews(table: Table) -> list[Crew]:
    return [
        Crew(name, options(row, "count"), row.value("cost"))
        for name, row in zip(table.unique_names("crew"), table, strict=True)
    ]


def read_parts(table: Table) -> list[Part]:
    return [
        Part(name, options(row, "stock"), read_distribution(row, "lead_time"), row.value("price"))
        for name, row in zip(table.unique_names("part"), table, strict=True)
    ]


def read_tanks(table: Table, flow: Block, subsystems: Mapping[str, int]) -> list[Tank]:
    return [
        Tank(
            name=name,
            position=_position(row, flow, subsystems),
            volume=options(row, "volume"),
            cost=row.value("cost"),
            cost_per_volume=row.value("cost_per_volume"),
        )
        for name, row in zip(table.unique_names("tank"), table, strict=True)
    ]


def _subsystems_in(row: Row, column: str, subsystems: Mapping[str, int]) -> list[int]:
    names = dict.fromkeys(listed_names(row, column, subsystems))
    return [place_of(row, column, name, subsystems, "subsystem") for name in names]


def _position(row: Row, flow: Block, subsystems: Mapping[str, int]) -> int:
    """How many members of the plant's series lie upstream of a tank. All the flow must pass it."""
    after, names = set(_subsystems_in(row, "after", subsystems)), list(subsystems)
    for position, member in enumerate(flow.members, 1):
        inside = parts_of(member)
        if after == set(inside):
            return position
        if not after.isdisjoint(inside):
            others = [quote(names[each]) for each in inside if each not in after]
            if not others:
                break
            block = "; ".join(names[each] for each in inside)
            raise row.error(
                f"this tank would stand in a loop, as the flow can pass it by {some_of(others)}; "
                f"put it where all the flow passes, such as after {quote(block)}",
                "after",
            )
    given = listed([quote(names[each]) for each in sorted(after)])
    raise row.error(f"the flow has no single place after {given}; name one subsystem", "after")


def read_turnarounds(table: Table, plant: Plant, subsystems: Mapping[str, int]) -> list[Turnaround]:
    table.unique_names("turnaround", [row for row in table if row.has("turnaround")])
    found = []
    for number, row in enumerate(table, 1):
        every, duration = times_or_never(row, "every"), row.value("duration")
        if min(every) <= duration:
            cause = f"it lasts {show(duration)}, so it cannot come every {show(min(every))}"
            raise row.error(cause, "every")
        is_partial = row.has("subsystems") and not _says_all(row, "subsystems", subsystems)
        stopped = _subsystems_in(row, "subsystems", subsystems) if is_partial else None
        stopped = stopped or list(subsystems.values())
        unnamed = "turnaround" if len(table) == 1 else f"turnaround {number}"
        found.append(
            Turnaround(
                name=row.value("turnaround") or unnamed,
                every=every,
                duration=duration,
                subsystems=tuple(stopped),
                renews=_renewed(row, plant, stopped) if row.has("renews") else (),
                cost=row.value("cost"),
            )
        )
    return found


def _says_all(row: Row, column: str, names: Mapping[str, object]) -> bool:
    return row.text(column).casefold() == "all" and row.text(column) not in names


def _renewed(row: Row, plant: Plant, stopped: Sequence[int]) -> tuple[int, ...]:
    """The modes that a turnaround names, in the subsystems that it stops."""
    named: dict[str, set[int]] = {}
    halted = set(stopped)
    for at, mode in enumerate(plant.modes):
        component = plant.components[mode.component]
        for name in (mode.name, component.name, plant.mode_labels[at]):
            named.setdefault(name, set()).update([at] if component.subsystem in halted else [])
    names = list(named) if _says_all(row, "renews", named) else listed_names(row, "renews", named)
    for name in names:
        if name not in named:
            raise row.error(f"there is no mode {quote(name)}; {suggest(name, named)}", "renews")
        if not named[name] and not _says_all(row, "renews", named):
            raise row.error(f"{quote(name)} is in no subsystem that stops here", "renews")
    return tuple(sorted(set().union(*(named[name] for name in names))))
