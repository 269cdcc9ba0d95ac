"""The units to be renewed, their resources and the calendar, as plain data."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.structure.structure import Structure

TIMES = ("to_trigger", "to_unacceptable", "planned_duration", "corrective_duration")
COSTS = ("unacceptable_cost", "early_cost", "deviation_cost")


@dataclass(frozen=True)
class Calendar:
    """The period of a plan, from time 0 to the horizon. With a first date, times are days."""

    horizon: float
    first: datetime.date | None

    def date(self, time: float) -> dict[str, str]:
        """The `date` cell for a row about this time; no cell if the plan has no dates."""
        if not self.first:
            return {}
        return {"date": (self.first + datetime.timedelta(math.floor(time))).isoformat()}


@dataclass(frozen=True)
class Fleet:
    """The units, and all else that a schedule was given. Each array has a row for each unit."""

    units: Sequence[str]
    times: Sequence[Distribution]
    """The four TIMES of the first unit, then those of the next."""
    costs: Floats
    needs: Ints
    windows: Floats
    """The earliest and the latest start."""
    resources: Mapping[str, int]
    structure: Structure
    possession_cost: float
    calendar: Calendar
