"""Reads how each component fails and is mended, as far as the problem's scope has a use for it."""

import math

from reliopt._support.numbers import complement, show
from reliopt.core.errors import warn
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.unused import how_to_ignore, how_to_map
from reliopt.models.component.component import Chance, Component
from reliopt.models.component.inputs import (
    AVAILABILITY,
    FAILURE_RATE,
    LIFETIME,
    MTBF,
    RELIABILITY,
    UNAVAILABILITY,
)
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.continuous import constant_rate
from reliopt.redundancy.scope import Scope

_BY_TIME = (MTBF, FAILURE_RATE, LIFETIME)
_NOT_ON_A_MISSION = "a share of time does not say how long a unit lasts on a mission"
_ROUNDING = 0.01  # the share by which a given unreliability may differ from that of a life


class Components:
    """The reader of a catalogue's components. It settles the table's unit of time."""

    def __init__(self, table: Table, scope: Scope, time_unit: object) -> None:
        self._is_long_run = scope.long_run
        if scope.long_run:
            self._reader = ComponentReader(table, (*_BY_TIME, AVAILABILITY, UNAVAILABILITY))
            times = ["test_interval", "replacement_age", "downtime_cost", "horizon"]
            if table.has("replacement_age"):
                times.append("preventive_duration")
        else:
            self._reader = ComponentReader(
                table, (*_BY_TIME, RELIABILITY), _NOT_ON_A_MISSION, is_repaired=bool(scope.repair)
            )
            self._lives = ComponentReader(table, _BY_TIME, is_repaired=False)
            times = ["mission_time"]
        if table.has("reliability"):
            table.irrelevant |= {each.name for each in (*_BY_TIME, AVAILABILITY, UNAVAILABILITY)}
        self.time_unit = self._reader.settle_time_unit(time_unit, times)

    def read(self, row: Row) -> Component:
        """The component in a row, which must say how it fails."""
        ways = self._reader.ways_of(row)
        if self._is_long_run and not ways and row.has("reliability"):
            warn(
                "in the long run, a reliability is taken as the share of the time that a unit works"
            )
            return Component(chance=_reliability(row))
        if "reliability" in ways and len(ways) > 1:
            self._check_agreement(row, next(each for each in ways if each != "reliability"))
            return Component(chance=_reliability(row), repair=self._reader.repair(row))
        component = self._reader.component(row)
        if not ways:
            usual = "availability" if self._is_long_run else "reliability"
            if not any(map(row.table.has, [usual, *(each.name for each in _BY_TIME)])):
                error = row.table.missing(usual)
                error.cause += "; or give an mtbf, a failure_rate or a lifetime in its place"
                raise error
            cause = f"the value is missing; give its {usual}, mtbf, failure_rate or lifetime"
            raise row.error(cause, usual if row.table.has(usual) else "")
        return component

    def _check_agreement(self, row: Row, life: str) -> None:
        """Refuse a reliability that differs from what the row's life gives for the mission."""
        if not row.has("mission_time"):
            return
        implied = self._lives.component(row).without_repair(row.amount("mission_time"))
        if not math.isclose(implied.down, _reliability(row).down, rel_tol=_ROUNDING):
            heading = row.table.headers.get(life, life)
            raise row.error(
                f"there is both a reliability and a {life}, which gives {show(implied.up)} for the "
                f"mission; clear one, or pass over its column, as with {how_to_ignore(heading)}"
            )


def _reliability(row: Row) -> Chance:
    up = row.probability("reliability")
    return Chance(up, complement(up))


def require_exponential_repair(row: Row, component: Component, model: str) -> None:
    """Refuse a fixed or other time to repair, in a `model` that needs an exponential one."""
    repair = component.repair
    if repair and repair.mean and repair.distribution and not constant_rate(repair.distribution):
        fix = "give it as mttr"
        if "repair_time" in row.cells:
            fix = f"add {how_to_map('mttr', row.table.headers['repair_time'])}"
        raise row.error(
            f"with {model}, the distribution of the time to repair matters, and only an "
            f"exponential one has a model; if this is the mean of such a time, {fix}",
            "repair_time",
        )
