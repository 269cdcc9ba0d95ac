"""Reads a component from a row of any kind's table."""

import functools
import math
from collections.abc import Sequence

from reliopt._support.numbers import complement, listed, show
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import is_a_draw
from reliopt.files.inputs.declaration import Input
from reliopt.files.inputs.dimensions import own_unit
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore
from reliopt.models.component.component import Chance, Component, Repair
from reliopt.models.component.inputs import WAYS_TO_FAIL, WAYS_TO_MEND
from reliopt.models.lifetime.distribution import Empirical
from reliopt.models.lifetime.reading import has_life, is_time, read_distribution, timed_columns
from reliopt.models.lifetime.time_unit import read_time_unit

_AGREEMENT = 1e-6  # the share by which two ways to give one figure may differ


class ComponentReader:
    """Reads the components of one table, whose columns may have a `prefix` such as node_.

    `ways` are the ways to fail that the model has a use for. A row that gives only another is
    refused with the `reason`, which completes "it cannot be used, as ...". A model without
    repair passes `is_repaired=False`, and no time to repair is then read.
    """

    def __init__(
        self,
        table: Table,
        ways: Sequence[Input] = WAYS_TO_FAIL,
        reason: str = "",
        prefix: str = "",
        is_repaired: bool = True,
    ) -> None:
        self._table, self._prefix, self._reason = table, prefix, reason
        self._last_repair = Repair(0.0)
        self._ways = self._present(ways)
        self._unusable = self._present([each for each in WAYS_TO_FAIL if each not in ways])
        self._repairs = self._present(WAYS_TO_MEND) if is_repaired else []
        self._usable_names = listed([prefix + each.name for each in ways]).replace(" and ", " or ")
        if self._ways:
            table.irrelevant |= {prefix + each.name for each in WAYS_TO_FAIL}
        if self._repairs or not is_repaired:
            table.irrelevant |= {prefix + each.name for each in WAYS_TO_MEND}

    def _present(self, inputs: Sequence[Input]) -> list[str]:
        columns = (self._prefix + each.name for each in inputs)
        return [column for column in columns if self._table.has(column)]

    def settle_time_unit(
        self, time_unit: object, others: Sequence[str] = (), keys: Sequence[str] = ()
    ) -> str:
        """Choose the table's unit of time, with its `others` columns of times and plain `keys`."""
        inputs = self._table.inputs
        timed = [c for c in (*self._ways, *self._repairs, *others) if inputs[c].power_of_time]
        lives = [column for column in timed if column == f"{self._prefix}lifetime"]
        numbers = [column for column in timed if column not in lives]
        return read_time_unit(self._table, time_unit, lives, numbers, keys)

    def component(self, row: Row) -> Component:
        """How a row fails and is mended. With no figure at all, it never fails."""
        columns = self.ways_of(row)
        repair = self.repair(row) if self._repairs and self._takes_repair(row, columns) else None
        if not columns:
            if unusable := _givers(row, self._unusable):
                cause = f"it cannot be used, as {self._reason}; give {self._usable_names}"
                raise row.error(cause, unusable[0])
            return Component(repair=repair)
        component = self._failing_by(row, columns[0], repair)
        for column in columns[1:]:
            if not _agree(component, self._failing_by(row, column, repair)):
                raise disagreement(row, columns[0], column)
        self.check_repair_is_shorter(row, component)
        return component

    def _takes_repair(self, row: Row, ways: Sequence[str]) -> bool:
        """Whether to read a row's repair. A key gives none to a row with only a probability."""
        is_timed = not ways or any(map(self._table.power_of_time, ways))
        return is_timed or not row.cells.keys().isdisjoint(self._repairs)

    def check_repair_is_shorter(self, row: Row, component: Component) -> None:
        """Refuse a repair that outlasts the life, unless a unit shows that this is meant."""
        table, repair = self._table, component.repair
        if table.time_unit or not repair or repair.mean <= component.mean_life or is_a_draw():
            return
        column = _givers(row, self._repairs)[-1]
        if own_unit(table.inputs[column], table.unit(column)):
            return
        raise row.error(
            f"the time to repair, {show(repair.mean)}, is longer than the mean life, "
            f"{show(component.mean_life)}, so they may be in different units; give each its unit, "
            'as in the headings "mtbf (years)" and "mttr (hours)", or if they share one, name it, '
            'as in time_unit = "hours"',
            column,
        )

    def ways_of(self, row: Row) -> list[str]:
        """The columns that say how a row fails. A parameter of its lifetime is none of them."""
        columns = _givers(row, self._ways)
        lifetime = f"{self._prefix}lifetime"
        if columns == [lifetime] or lifetime not in self._ways or not has_life(row, lifetime):
            return columns
        parameters = timed_columns(row, lifetime)
        if lifetime in columns or not parameters.isdisjoint(row.cells):
            return [lifetime, *(each for each in columns if each not in {lifetime, *parameters})]
        return columns

    def repair(self, row: Row) -> Repair | None:
        """How long a row's repair takes, if it says."""
        if not self._repairs:
            return None
        columns = _givers(row, self._repairs)
        repairs = [self._repair_by(row, column) for column in columns]
        if len(repairs) > 1 and not is_close(repairs[0].mean, repairs[1].mean):
            raise disagreement(row, columns[0], columns[1])
        return repairs[-1] if repairs else None

    def _repair_by(self, row: Row, column: str) -> Repair:
        if column == f"{self._prefix}mttr":
            return Repair(row.amount(column))
        if is_time(row.cell(column), with_unit=False):  # the usual cell, quickly
            return _fixed_repair(row.amount(column))
        distribution = read_distribution(row, column)
        if self._last_repair.distribution is not distribution:  # rows often share one
            self._last_repair = Repair(float(distribution.mean()), distribution)
        return self._last_repair

    def _failing_by(self, row: Row, column: str, repair: Repair | None) -> Component:
        match column.removeprefix(self._prefix):
            case "lifetime":
                return Component(life=read_distribution(row, column), repair=repair)
            case "failure_rate":
                return Component(rate=row.amount(column), repair=repair)
            case "mtbf":
                mtbf = row.amount(column)
                if not mtbf and not (repair and repair.mean == 0):  # two zeros say "never fails"
                    raise row.error(f"{quote(row.cell(column))} is not above 0", column)
                return Component(rate=1 / mtbf if mtbf else 0.0, repair=repair)
            case "unavailability":
                down = row.probability(column)
                return Component(chance=Chance(1 - down, down), repair=repair)
        up = row.probability(column)
        return Component(chance=Chance(up, complement(up)), repair=repair)


def disagreement(row: Row, first: str, second: str) -> InputError:
    """The error for two columns, or keys, that give different figures for one thing."""
    fix = "clear one"
    if second in row.cells:
        fix += f", or add {how_to_ignore(row.table.headers.get(second, second))}"
    return row.error(f"its {first} and its {second} disagree; {fix}")


@functools.lru_cache(maxsize=256)
def _fixed_repair(time: float) -> Repair:
    return Repair(time, Empirical((time,)))


def _givers(row: Row, columns: Sequence[str]) -> list[str]:
    """The columns in which a row has a cell or, if there is none, those that a key fills."""
    own = [column for column in columns if column in row.cells]
    return own or [column for column in columns if has_life(row, column)]


def _agree(one: Component, other: Component) -> bool:
    """Whether two ways to give a component say the same of it."""
    if one.chance or other.chance:
        can_compare = all(each.chance or each.repair for each in (one, other))
        return can_compare and is_close(one.in_the_long_run().down, other.in_the_long_run().down)
    return is_close(one.mean_life, other.mean_life) and (one.life or other.life) is None


def is_close(one: float, other: float) -> bool:
    """Whether two ways to give one figure agree."""
    return math.isclose(one, other, rel_tol=_AGREEMENT)
