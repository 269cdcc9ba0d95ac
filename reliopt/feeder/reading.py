"""Reads the sections, nodes, devices and ties of some feeders."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.feeder.headings import check_units
from reliopt.feeder.model import TIE, Device, Feeders, Place
from reliopt.feeder.ties import Ties, check_independent, has_tie
from reliopt.files.tables.lists import listed_names
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.units import KILOMETRES, quantity, scale

SECTION_COLUMNS = (
    *("source", "target", "failure_rate", "length", "failure_rate_per_km", "repair_time"),
    *("device", "candidates", "transient_rate"),
)
NODE_COLUMNS = ("node", "customers", "load", "tie", "tie_cost")
DEVICE_COLUMNS = ("device", "protective", "switching_time", "cost", "recloses")

_KILOWATTS = {"w": 1e-3, "kw": 1.0, "mw": 1e3}


def hours(row: Row, column: str) -> float:
    return _not_negative(row, column, row.in_unit(column, "hour", 1))


def _yearly(row: Row, column: str) -> float:
    return _not_negative(row, column, row.in_unit(column, "year", -1))


def _not_negative(row: Row, column: str, value: float) -> float:
    if value < 0:
        raise row.error(f"{quote(row.cell(column))} is negative; give 0 or more", column)
    return value


def read_feeders(
    sections: Table,
    nodes: Table,
    devices: Table,
    tie_table: Table,
    supply: Sequence[str],
    transfer_time: float | None,
    energy_cost: float,
) -> Feeders:
    check_units(sections)
    check_units(devices)
    catalogue, (names, parents, rows) = _read_devices(devices), _arranged(sections, supply)
    rates, repairs, transients = np.array([(0, 0, 0), *map(_faults, rows)], float).T.copy()
    old, places = [Device()], list[Place]()
    for node, row in enumerate(rows, 1):
        old.append(
            _device(row, "device", row.text("device"), catalogue) if row.has("device") else Device()
        )
        if not parents[node] and not old[-1].protective:
            cause = f"the feeder that starts at {quote(names[node])} has no protection at its head"
            fix = "give this section a protective device"
            if not supply:
                fix += f", or give the key supply if that is not {quote(row.text('source'))}"
            raise row.error(f"{cause}; {fix}", "device")
        if row.has("candidates"):
            own = dict.fromkeys(listed_names(row, "candidates", catalogue))
            options = [_device(row, "candidates", name, catalogue).beside(old[-1]) for name in own]
            places += [Place(node, options)] * bool(options)
    customers, loads = np.zeros((2, len(names)))
    numbers, listed = {name: at for at, name in enumerate(names)}, []
    nodes.require("node", "customers")
    ends = [("", ""), *((row.text("source"), row.text("target")) for row in rows)]
    supplies = {name for pair in ends for name in pair} - {*names}
    ties = Ties(numbers | dict.fromkeys(supplies, 0), parents, places)
    per_load = scale(nodes, "load", _KILOWATTS) or 1.0
    for row, name in zip(nodes, nodes.unique_names("node"), strict=True):
        figures = [
            row.amount(column) if row.has(column) else 0.0 for column in ("customers", "load")
        ]
        if name in supplies:
            if any(figures) or has_tie(row) or row.has("tie_cost"):
                raise row.error(
                    f"{quote(name)} is a supply, which no fault here cuts off; leave it out"
                )
            continue
        if name not in numbers:
            raise row.error(
                f"no section leads to {quote(name)}; {suggest(name, names[1:])}", "node"
            )
        listed.append(node := numbers[name])
        customers[node] = figures[0]
        loads[node] = figures[1] * per_load
        ties.read_node(row)
    ties.read_table(tie_table)
    if blank := [row for row in nodes if row.has("load") and not row.has("customers")]:
        cause = "this is blank beside a load; give the number, or 0 if there are none"
        raise blank[0].error(cause, "customers")
    if not customers.any():
        raise nodes.error("no node has customers, and the indices are means over them")
    if ties.found and transfer_time is None:
        raise InputError(
            "a tie needs the hours that it takes to use it; give them", key="transfer_time"
        )
    if transfer_time is not None and not ties.found:
        warn("transfer_time is not used, as there is no tie")
    if energy_cost and not any(row.has("load") for row in nodes):
        cause = "no node has a load, so no energy is counted; give the nodes a column load"
        raise InputError(cause, key="energy_cost")
    feeders = Feeders(
        names,
        ends,
        np.array(parents),
        rates,
        transients,
        repairs,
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


def _read_devices(table: Table) -> dict[str, Device]:
    table.require("device", "protective", "switching_time")
    found = {}
    for row, name in zip(table, table.unique_names("device"), strict=True):
        cost = row.amount("cost") if row.has("cost") else 0.0
        row.cell("protective")  # which must not be blank
        found[name] = Device(
            name, row.flag("protective"), hours(row, "switching_time"), row.flag("recloses"), cost
        )
        if found[name].recloses and not found[name].protective:
            raise row.error(f"{quote(name)} recloses, so it must be protective too", "protective")
        if name == TIE:
            raise row.error("a tie is no device of a section; give it in the table ties", "device")
    return found


def _device(row: Row, column: str, name: str, catalogue: Mapping[str, Device]) -> Device:
    if name not in catalogue:
        raise row.error(f"there is no device {quote(name)}; {suggest(name, catalogue)}", column)
    return catalogue[name]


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


def _faults(row: Row) -> tuple[float, float, float]:
    """A section's rate of faults, its time to repair one, and its rate of transient faults."""
    if "failure_rate" in row.cells and "failure_rate_per_km" in row.cells:
        raise row.error("there is both a failure_rate and a failure_rate_per_km; clear one")
    if "failure_rate_per_km" in row.cells and not row.has("length"):
        raise row.error("a failure_rate_per_km needs a length", "length")
    if "failure_rate" not in row.cells and row.has("length") and row.has("failure_rate_per_km"):
        length, size = quantity(row, "length", KILOMETRES)
        rate = length * (size or 1.0) * _yearly(row, "failure_rate_per_km")
    elif row.has("failure_rate"):
        rate = _yearly(row, "failure_rate")
    else:
        raise row.error("give a failure_rate, or a length and a failure_rate_per_km")
    transient = _yearly(row, "transient_rate") if row.has("transient_rate") else 0.0
    return (
        rate,
        hours(row, "repair_time") if rate or transient or row.has("repair_time") else 0.0,
        transient,
    )


def _arranged(table: Table, supply: Sequence[str]) -> tuple[list[str], list[int], list[Row]]:
    """The nodes from the supplies down, the parent of each, and the rows that feed them."""
    if not table.rows:
        raise table.error("there are no sections")
    table.require("source", "target")
    pairs = [(row.text("source"), row.text("target")) for row in table]
    touching: dict[str, list[int]] = defaultdict(list)
    for at, pair in enumerate(pairs):
        for name in pair:
            touching[name].append(at)
    for name in supply:
        if name not in touching:
            raise InputError(
                f"no section has the node {quote(name)}; {suggest(name, touching)}", key="supply"
            )
    _check_radial(table, pairs, supply)
    targets = {target for _, target in pairs}
    roots = list(dict.fromkeys(supply or (source for source, _ in pairs if source not in targets)))
    numbers, names, parents, used = (
        dict.fromkeys(roots if supply else roots[:1], 0),
        [""],
        [0],
        list[int](),
    )
    for name in (pending := list(numbers)):
        for at in touching[name]:
            if (other := pairs[at][pairs[at][0] == name]) not in numbers:
                if not supply and other == pairs[at][0]:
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
    return names, parents, [table.rows[at] for at in used]


def _check_radial(table: Table, pairs: Sequence[tuple[str, str]], supply: Sequence[str]) -> None:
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
