"""Reads the resources: their limit in each period, and what each task needs of them."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import quote, warn
from reliopt.files.inputs.headings import parse_heading
from reliopt.files.tables.lists import listed_numbers
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import is_note
from reliopt.plan.inputs.amounts import conversion
from reliopt.plan.inputs.declarations import LIMIT_WORDS, NAMES
from reliopt.plan.inputs.periods import Periods
from reliopt.plan.model import Needs, Resources, Tasks


def possible_resources(periods: Table) -> list[str]:
    """The names of the further columns of numbers in the table of periods."""
    names = []
    for column, heading in periods.headers.items():
        if column in periods.inputs or is_note(heading):
            continue
        if any(is_numeral(str(cell)) for cell in periods.cells(column)):
            words = [word for word in parse_heading(heading).words if word not in LIMIT_WORDS]
            names.append("_".join(words))
    return [name for name in dict.fromkeys(names) if name and name not in NAMES]


def read_resources(
    table: Table, tasks: Tasks, periods: Periods, stated: Mapping[str, float], others: Sequence[str]
) -> Resources:
    """The resources of the key, with their `stated` limits, and any `others` that tasks need."""
    names = [*stated, *filter(table.has, others)]
    most = np.zeros((periods.count, len(names)))
    factors = dict.fromkeys(names, 1.0)
    for at, name in enumerate(names):
        most[:, at] = periods.limits(name, stated.get(name))
        factors[name] = conversion(table, name, periods.table or table, name)
    needs = _read_needs(table, tasks, factors, most)
    return Resources(names, most, 0 * most, needs)


def warn_of_idle(resources: Resources) -> None:
    """Warn of each resource that no task needs."""
    for at, name in enumerate(resources.names):
        if at not in resources.needs.cells % len(resources.names):
            warn(f"no task needs the resource {name}")


def _read_needs(table: Table, tasks: Tasks, factors: Mapping[str, float], limits: Floats) -> Needs:
    """What each task needs. `factors` turn each resource into the unit of its `limits`."""
    periods = len(limits)
    highest = limits.max(axis=0).tolist()
    ends = [0]
    cells: list[int] = []
    amounts: list[float] = []
    for row, duration in zip(table, tasks.durations[:, 0].tolist(), strict=True):
        for at, (name, factor) in enumerate(factors.items()):
            if not row.has(name):
                continue
            own = [factor * need for need in _profile(row, name, duration, periods)]
            if max(own, default=0) > highest[at] * (1 + 1e-12):
                cause = f"{quote(row.text('task'))} needs {max(own):g} of {name}"
                raise row.error(f"{cause}, but no period has more than {highest[at]:g}", name)
            cells += [step * len(factors) + at for step, amount in enumerate(own) if amount]
            amounts += filter(None, own)
        ends.append(len(cells))
    pointers = np.array(ends, np.int32)[:, None].repeat(periods, axis=1)
    return Needs(pointers[:-1], pointers[1:], np.array(cells, np.int32), np.array(amounts, float))


def _profile(row: Row, resource: str, duration: int, periods: int) -> list[float]:
    """A task's need of a resource in each period of its work."""
    items = listed_numbers(row, resource)
    if items == [row.cell(resource)]:
        return [row.amount(resource)] * min(duration, periods)
    if len(items) != duration:
        cause = f"the list has {len(items)} needs, but the duration is {duration}"
        raise row.error(f"{cause}; give one number, or one for each period of the work", resource)
    return [row.with_only(resource, item).amount(resource) for item in items]
