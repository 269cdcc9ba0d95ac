"""Reads the sections, nodes, devices and ties of some feeders."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.garbage import gc_paused
from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.feeder.model import TIE, Device, Feeders, Place
from reliopt.feeder.sources import FeederTables
from reliopt.feeder.ties import Ties, check_independent, has_tie
from reliopt.feeder.times import fault_rates, hours_of, repair_hours
from reliopt.files.tables.lists import listed_names
from reliopt.files.tables.table import Row, Table

_KILOWATTS = {"": 1.0, "w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}


@gc_paused()
def read_feeders(
    tables: FeederTables,
    supply: Sequence[str],
    transfer_time: float | None,
    energy_cost: float,
    time_unit: str | None,
) -> Feeders:
    """The feeders that some tables describe. `transfer_time` is in hours."""
    sections, nodes = tables.sections, tables.nodes
    catalogue = _read_devices(tables.devices, time_unit)
    pairs = [(row.text("source"), row.text("target")) for row in sections]
    names, parents, order = _arranged(sections, pairs, supply)
    rows = [sections.rows[at] for at in order]
    rates, transients = fault_rates(sections, rows, time_unit)
    can_fail = [any(pair) for pair in zip(rates, transients, strict=True)]
    repairs = repair_hours(sections, rows, can_fail, time_unit)
    old, places = _equipment(rows, names, parents, catalogue, bool(supply))
    ends = [("", ""), *(pairs[at] for at in order)]
    numbers = {name: 0 for pair in ends[1:] for name in pair}  # 0 remains for the supplies
    numbers |= {name: at for at, name in enumerate(names)}
    ties = Ties(numbers, parents, places)
    listed, customers, loads = _read_nodes(nodes, names, numbers, ties)
    ties.read_table(tables.ties)
    if ties.found and transfer_time is None:
        cause = "a tie needs the hours that it takes to use it; give them"
        raise InputError(cause, key="transfer_time")
    if transfer_time is not None and not ties.found:
        warn("transfer_time is not used, as there is no tie")
    if energy_cost and not any(row.has("load") for row in nodes):
        cause = "no node has a load, so no energy is counted; give the nodes a column load"
        raise InputError(cause, key="energy_cost")
    feeders = Feeders(
        names,
        ends,
        np.array(parents),
        np.array([0.0, *rates]),
        np.array([0.0, *transients]),
        np.array([0.0, *repairs]),
        old,
        customers,
        loads,
        ties.found,
        listed,
        places,
        math.inf if transfer_time is None else transfer_time,
        energy_cost,
    )
    check_independent(feeders, nodes)
    return feeders


def _equipment(
    rows: Sequence[Row],
    names: Sequence[str],
    parents: Sequence[int],
    catalogue: Mapping[str, Device],
    has_supply: bool,
) -> tuple[list[Device], list[Place]]:
    """The device that feeds each node, and the places at which one may be added."""
    no_device = Device()
    old = [no_device]
    places: list[Place] = []
    for node, row in enumerate(rows, 1):
        if row.has("device"):
            old.append(_device(row, "device", row.text("device"), catalogue))
        else:
            old.append(no_device)
        if not parents[node] and not old[-1].protective:
            cause = f"the feeder that starts at {quote(names[node])} has no protection at its head"
            fix = "give this section a protective device"
            if not has_supply:
                fix += f", or give the key supply if that is not {quote(row.text('source'))}"
            raise row.error(f"{cause}; {fix}", "device")
        if row.has("candidates") and (own := listed_names(row, "candidates", catalogue)):
            devices = dict.fromkeys(_device(row, "candidates", name, catalogue) for name in own)
            places.append(Place(node, [each.beside(old[-1]) for each in devices]))
    return old, places


def _read_nodes(
    table: Table, names: Sequence[str], numbers: Mapping[str, int], ties: Ties
) -> tuple[list[int], Floats, Floats]:
    """The nodes that are listed, and the customers and the load of every node."""
    listed = []
    customers, loads = np.zeros((2, len(names)))
    kilowatts = _kilowatts(table)
    for row, name in zip(table, table.unique_names("node"), strict=True):
        if name not in numbers:
            cause = f"no section leads to {quote(name)}"
            raise row.error(f"{cause}; {suggest(name, names[1:])}", "node")
        count = row.amount("customers") if row.has("customers") else 0.0
        load = row.amount("load") if row.has("load") else 0.0
        if not (node := numbers[name]):
            if count or load or has_tie(row) or row.has("tie_cost"):
                cause = f"{quote(name)} is a supply, which no fault here cuts off"
                raise row.error(f"{cause}; leave it out")
            continue
        if row.has("load") and not row.has("customers"):
            cause = "this is blank beside a load; give the number, or 0 if there are none"
            raise row.error(cause, "customers")
        listed.append(node)
        customers[node] = count
        loads[node] = load * kilowatts
        ties.read_node(row)
    if not customers.any():
        raise table.error("no node has customers, and the indices are means over them")
    return listed, customers, loads


def _kilowatts(nodes: Table) -> float:
    """The size in kW of the unit in the heading of the loads."""
    heading = nodes.headers.get("load", "")
    unit = nodes.unit("load")
    is_power = not (unit.time or unit.power_of_length or unit.per_own or unit.is_percent)
    if not is_power or (name := " ".join(unit.own)) not in _KILOWATTS:
        cause = f"the column {quote(heading)} cannot be converted to kW"
        raise nodes.error(f"{cause}; give the mean load in W, kW, MW or GW")
    return _KILOWATTS[name] * float(unit.multiple / unit.per_multiple)


def _read_devices(table: Table, time_unit: str | None) -> dict[str, Device]:
    found = {}
    times = hours_of(table, "switching_time", time_unit)
    for row, name, time in zip(table, table.unique_names("device"), times, strict=True):
        row.cell("protective")  # which must not be blank
        cost = row.value("cost") or 0.0
        device = Device(name, row.flag("protective"), time, row.flag("recloses"), cost)
        if device.recloses and not device.protective:
            raise row.error(f"{quote(name)} recloses, so it must be protective too", "protective")
        if name == TIE:
            raise row.error("a tie is no device of a section; give it in the table ties", "device")
        found[name] = device
    return found


def _device(row: Row, column: str, name: str, catalogue: Mapping[str, Device]) -> Device:
    """The device that a cell names, in any case. No two names differ only in case."""
    if name in catalogue:
        return catalogue[name]
    for known, device in catalogue.items():
        if known.casefold() == name.casefold():
            return device
    raise row.error(f"there is no device {quote(name)}; {suggest(name, catalogue)}", column)


def check_costs(devices: Table, feeders: Feeders, is_a_goal: bool) -> None:
    """Refuse a candidate with no cost, if costs count. It would win for being free."""
    options = [each for place in feeders.places for each in place.options]
    candidates = {each.name for each in options}
    for row in devices:
        if row.text("device") in candidates and not row.has("cost"):
            cause = f"{quote(row.text('device'))} may be added, but has no cost"
            if is_a_goal or any(each.cost for each in options):
                raise row.error(f"{cause}; give one, or 0 if it is free", "cost")
            warn(str(row.error(f"{cause}, so it is free", "cost")))


def _arranged(
    table: Table, pairs: Sequence[tuple[str, str]], supply: Sequence[str]
) -> tuple[list[str], list[int], list[int]]:
    """The nodes in breadth-first order, the parent of each, and the row of its section."""
    if not table.rows:
        raise table.error("there are no sections")
    touching: dict[str, list[int]] = defaultdict(list)
    for at, pair in enumerate(pairs):
        for name in pair:
            touching[name].append(at)
    for name in supply:
        if name not in touching:
            raise InputError(
                f"no section has the node {quote(name)}; {suggest(name, touching)}", key="supply"
            )
    targets = {target for _, target in pairs}
    roots = list(dict.fromkeys(supply or (source for source, _ in pairs if source not in targets)))
    numbers = dict.fromkeys(roots if supply else roots[:1], 0)
    names, parents = [""], [0]
    used: list[int] = []
    for name in (pending := list(numbers)):
        for at in touching[name]:
            source, target = pairs[at]
            other = target if source == name else source
            if other not in numbers:
                if not supply and other == source:
                    _check_radial(table, pairs, supply)
                    cause = (
                        f"{quote(name)} is the target of two sections, so the supply is not clear"
                    )
                    raise table.rows[at].error(f"{cause}; turn one round, or give the key supply")
                numbers[other] = len(names)
                names.append(other)
                parents.append(numbers[name])
                used.append(at)
                pending.append(other)
    if len(used) < len(pairs):
        _check_radial(table, pairs, supply)
        at = min({*range(len(pairs))} - {*used}, key=lambda each: (pairs[each][0] in targets, each))
        hint = suggest(pairs[at][0], numbers)
        fix = (
            hint
            if hint.endswith("?")
            else "join it to a feeder, or name its node in the key supply"
        )
        raise table.rows[at].error(
            f"no supply reaches this section from {quote(pairs[at][0])}; {fix}"
        )
    return names, parents, used


def _check_radial(table: Table, pairs: Sequence[tuple[str, str]], supply: Sequence[str]) -> None:
    """Refuse the first section that repeats another or closes a loop."""
    from networkx.utils import UnionFind

    joined = UnionFind()
    joined.union(*supply)
    firsts: dict[frozenset[str], Row] = {}
    for row, (source, target) in zip(table, pairs, strict=True):
        if (first := firsts.setdefault(frozenset((source, target)), row)) is not row:
            raise row.error(f"this section is in {first.label} too; keep one")
        if joined[source] == joined[target]:
            cause = f"the section from {quote(source)} to {quote(target)} closes a loop"
            raise row.error(f"{cause}; move the one that is normally open to the table ties")
        joined.union(source, target)
