"""Reads how the parts of a plan's tasks fail, and what their failures cost."""

import functools
from collections.abc import Collection

import numpy as np

from reliopt.core.errors import InputError
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.table import Row, Table
from reliopt.models.component.inputs import FAILURE_RATE, MTBF
from reliopt.models.component.reading import ComponentReader
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.reading import has_life, read_life, warn_of_poor_fit
from reliopt.models.lifetime.time_unit import read_time_unit
from reliopt.plan.calendar import Calendar
from reliopt.plan.model import Tasks
from reliopt.plan.programme.renewals import Renewals

RATES = (MTBF.name, FAILURE_RATE.name)

_LARGEST_COST = 1e100
_REMEMBERED_LIVES = 1000


class PartFailures:
    """The failures of the parts that tasks renew. `of_units` are columns that are not theirs."""

    def __init__(
        self, table: Table, calendar: Calendar, time_unit: object, of_units: Collection[str]
    ) -> None:
        self._takes_lifetime = table.has("lifetime") and "lifetime" not in of_units
        self._takes_parameters = "lifetime" not in of_units
        rates = [name for name in RATES if table.has(name) and name not in of_units]
        self._rates = rates if table.has("corrective_cost") else []
        self._components = ComponentReader(table, (MTBF, FAILURE_RATE))
        self._renewals = functools.lru_cache(_REMEMBERED_LIVES)(Renewals)
        table.irrelevant.update(("corrective_cost", "on_failure"))
        if not table.has("corrective_cost"):
            table.irrelevant.update(RATES)
        self._pace = self._ageing_per_period(table, calendar, time_unit)

    def _ageing_per_period(self, table: Table, calendar: Calendar, time_unit: object) -> float:
        """The length of a period in the unit of the lives. Lives without one are in periods."""
        lives = ["lifetime"] if self._takes_lifetime else []
        if not (lives or self._rates):
            return 1.0
        if not (unit := read_time_unit(table, time_unit, lives, self._rates)):
            return 1.0
        if not calendar.length:
            cause = f"the lives are in {unit}s, but the length of a period is not known"
            raise table.error(f"{cause}; give period_length")
        return calendar.seconds / SECONDS[unit]

    def life(self, row: Row) -> Distribution | None:
        """The life of a task's part, if it has one that ends."""
        if self._takes_lifetime and has_life(row, "lifetime"):
            life = read_life(row, "lifetime")
            warn_of_poor_fit(life)
            return life
        if row.has("corrective_cost") and any(map(row.has, self._rates)):
            return self._components.component(row).lifetime
        if self._takes_parameters and {"scale", "shape"} <= row.cells.keys():
            cause = "there is a scale and a shape, but no lifetime"
            raise row.error(f'{cause}; give one, such as "weibull", or clear them')
        return None

    def price(self, row: Row, life: Distribution, tasks: Tasks, at: int) -> None:
        """Fill in the number and the cost of a task's failures, by age."""
        if not row.has("corrective_cost"):
            cause = "a lifetime needs the cost of each failure; give one"
            raise row.error(cause, "corrective_cost")
        cost = row.amount("corrective_cost")
        if row.value("on_failure") == "replace":
            self._count_replacements(row, life, tasks, at)
        else:
            self._count_repairs(row, life, cost, tasks, at)
        tasks.later_failures[at] = cost * tasks.later_counts[at]
        tasks.first_failures[at] = cost * tasks.first_counts[at]

    def _count_repairs(
        self, row: Row, life: Distribution, cost: float, tasks: Tasks, at: int
    ) -> None:
        """Under minimal repair, the failures to expect are the rise of the cumulative hazard."""
        first_ages = [0, 1 - tasks.last_done[at]]
        ages = np.add.outer(first_ages, np.arange(tasks.first_failures.shape[1]))
        hazards = life.cumulative_hazard(self._pace * ages.ravel()).reshape(ages.shape)
        if not (is_finite := cost * hazards < _LARGEST_COST).all():
            cause = f"this life is over by the age of {ages[~is_finite].min()} periods"
            fix = "give a life without an end, such as weibull, or give only every"
            raise row.error(f"{cause}, after which failures have no end; {fix}", "lifetime")
        later, first = hazards
        tasks.later_counts[at] = later
        tasks.first_counts[at] = first - first[0]

    def _count_replacements(self, row: Row, life: Distribution, tasks: Tasks, at: int) -> None:
        """Under replacement at failure, the failures are a delayed renewal process."""
        periods, age = tasks.fixed.shape[1], 1 - int(tasks.last_done[at])
        try:
            renewals = self._renewals(life, self._pace, periods)
            tasks.first_counts[at] = renewals.of_aged(age)
        except InputError as error:
            raise row.error(error.cause, "lifetime") from None
        tasks.later_counts[at] = renewals.of_new
        if tasks.age_costs[at]:
            tasks.age_drops[at] = renewals.age_drops(age)
