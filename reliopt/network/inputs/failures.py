"""The probability that a link, a node or a group works, from the figures of its row."""

import math
from collections.abc import Callable, Iterator

from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, quote
from reliopt.files.reading.uncertain import figures_in
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.tables.units import label_of, units_in_cells
from reliopt.models.component.component import Chance, Component
from reliopt.models.component.inputs import WAYS_TO_FAIL, WAYS_TO_MEND
from reliopt.models.component.reading import ComponentReader, disagreement, is_close
from reliopt.models.lifetime.parameters import parameter_inputs
from reliopt.network.inputs.declarations import PER_LENGTH, names_of
from reliopt.network.model import Dependence

LINK_WAYS = names_of((*WAYS_TO_FAIL, *PER_LENGTH))

_RATE_PER_KM, _RELIABILITY_PER_KM = names_of(PER_LENGTH)
_PARAMETERS = names_of(parameter_inputs())
_CERTAIN = Dependence()


class Failures:
    """Reads how the things of one table fail. Its columns may have a `prefix` such as node_."""

    def __init__(self, table: Table, time_unit: object, prefix: str = "") -> None:
        self._table = table
        self._prefix = prefix
        self._components = ComponentReader(table, prefix=prefix)
        ways = [prefix + name for name in LINK_WAYS]
        repairs = [prefix + name for name in names_of(WAYS_TO_MEND)]
        self.ways = [way for way in ways if table.has(way)]
        """The ways to fail that have a column or a key."""
        self._keyed_ways = [way for way in self.ways if way in table.defaults]
        self._repairs = [column for column in repairs if table.has(column)]
        self._for_times = {*repairs, "mission_time"}
        self._mttr = f"{prefix}mttr"
        table.irrelevant |= self._for_times
        if time_unit is None and self._units_cancel():
            time_unit = "hours"  # any would do
        if self.ways:
            table.irrelevant.update(ways)
            others = [column for column in (_RATE_PER_KM, "mission_time") if table.has(column)]
            self._components.settle_time_unit(time_unit, others)
        if time_unit is None and table.time_unit and _RATE_PER_KM in self.ways:
            self._check_rate_has_unit()

    def _units_cancel(self) -> bool:
        """Whether some rows give all their times a unit, and the others give none.

        An availability is a ratio of times, so such a table has one reading.
        """
        table = self._table
        timed = [column for column in (*self.ways, *self._repairs) if table.power_of_time(column)]
        has_spans = table.has("mission_time") or any(c.endswith("lifetime") for c in self.ways)
        if has_spans or not self._repairs or any(map(table.heading_unit, timed)):
            return False
        if not any(any(units_in_cells(table, column)) for column in timed):
            return False
        for row in table:
            cells = (row.cells.get(c, table.defaults.get(c)) for c in timed if row.has(c))
            if len({own_quantity(cell) is None for cell in cells}) > 1:
                return False
        return True

    def _check_rate_has_unit(self) -> None:
        """Rates per kilometre are usually for a year, so repairs in hours do not settle it."""
        table = self._table
        if not table.heading_unit(_RATE_PER_KM) and None in units_in_cells(table, _RATE_PER_KM):
            raise table.error(
                f"times are in {table.time_unit}s, but the unit of time of "
                f"{label_of(table, _RATE_PER_KM)} is not known; give it one, or set time_unit to "
                'the one that plain numbers have, as in time_unit = "years"'
            )

    def are_given_by(self, row: Row) -> bool:
        """Whether a row's own cells say how it fails, or how a key's failures are repaired."""
        columns = [*self.ways, *self._repairs, "mission_time"] if self._keyed_ways else self.ways
        return any(column in row.cells for column in columns)

    def chance(self, row: Row, length: Callable[[], float] = float) -> Chance:
        """The probabilities that a row works and that it does not. With no figure, it works."""
        ways = self._ways_of(row)
        if not ways:
            return Chance(1.0, 0.0)
        first = self._chance_by(row, ways[0], length)
        for way in ways[1:]:
            other = self._chance_by(row, way, length)
            if not is_close(first.down, other.down):
                raise disagreement(row, ways[0], way)
        return first

    def _ways_of(self, row: Row) -> list[str]:
        return [way for way in self.ways if way in row.cells] or self._keyed_ways

    def dependence(self, row: Row) -> Dependence:
        """How the `chance` of a row depends on the uncertain figures."""
        if not self._table.figures or not (ways := self._ways_of(row)):
            return _CERTAIN
        way = ways[0].removeprefix(self._prefix)
        if way in ("reliability", "availability", "unavailability"):
            return Dependence("down" if way == "unavailability" else "up", powers_in(row, ways[0]))
        powers = powers_in(row, ways[0], -1 if way == "mtbf" else 1)
        if way in (_RATE_PER_KM, _RELIABILITY_PER_KM):
            if way == _RELIABILITY_PER_KM and powers:
                return Dependence("per_km", powers | powers_of_length(row))
            powers |= powers_of_length(row)
        if way == _RELIABILITY_PER_KM:
            return Dependence("hazard", powers)
        own_repairs = [column for column in self._repairs if column in row.cells]
        repairs = own_repairs or [column for column in self._repairs if row.has(column)]
        for column in repairs or ["mission_time"]:
            powers |= powers_in(row, column)
        if way != "lifetime" and repairs in ([], [self._mttr]):
            return Dependence("odds" if repairs else "hazard", powers)
        for column in self._table.inputs.keys() & _PARAMETERS:
            powers |= powers_in(row, column)
        return Dependence("other", powers)

    def _chance_by(self, row: Row, way: str, length: Callable[[], float]) -> Chance:
        if way == _RELIABILITY_PER_KM:
            down = complement(row.probability(way))
            rate = -math.log1p(-down) if down < 1 else math.inf
            return Component(rate=rate).without_repair(length()) if length() else Chance(1.0, 0.0)
        if way == _RATE_PER_KM:
            rate = row.amount(way) * length()
            component = Component(rate=rate, repair=self._components.repair(row))
            self._components.check_repair_is_shorter(row, component)
        else:
            component = self._components.component(row)
        return component.chance or self._over_time(row, way, component)

    def _over_time(self, row: Row, way: str, component: Component) -> Chance:
        """The long-run availability if there is a repair, and else the chance of lasting."""
        if component.repair and row.has("mission_time"):
            cause = "what is repaired counts with its long-run availability, and has no mission"
            raise row.error(f"{cause}; give either its repair or a mission_time", "mission_time")
        if component.repair or component.rate == 0:
            return component.in_the_long_run()
        if not self._repairs:
            self._table.irrelevant -= self._for_times
        if row.has("mission_time"):
            return component.without_repair(row.amount("mission_time"))
        if way == _RATE_PER_KM and not (self._table.time_unit or self._repairs):
            return component.without_repair(1.0)  # the rate is for the period of interest
        raise row.error(
            f"{way} alone gives no probability; give {self._mttr} for the long-run availability, "
            "or mission_time for the chance of lasting so long",
            self._repairs[0] if self._repairs else "",
        )


def powers_in(row: Row, column: str, power: int = 1) -> dict[int, int]:
    """The places of the uncertain figures in a cell, each with this power."""
    return dict.fromkeys(figures_in(row, column), power) if row.has(column) else {}


def powers_of_length(row: Row) -> dict[int, int]:
    """The places of the uncertain figures in the length of a link, each with the power 1."""
    return powers_in(row, "length" if row.has("length") else "fallback_length")


def unlike_missions(tables: list[Table]) -> Iterator[InputError]:
    """An error if the key mission_time is a plain number, and tables read it in different units."""
    users = [table for table in tables if "mission_time" in table.filled]
    if len({table.time_unit for table in users}) > 1:
        given = users[0].defaults["mission_time"]
        if any(None in units_in_cells(table, "mission_time") for table in users):
            cause = f"the tables have different units of time, so {quote(given)} needs its own"
            yield InputError(f'{cause}, as in "{given} years"', key="defaults.mission_time")
