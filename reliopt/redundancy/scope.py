"""What a redundancy problem is about, a mission or the long run, and the metrics that it has."""

from collections.abc import Collection
from typing import NamedTuple

from reliopt.core.errors import InputError
from reliopt.files.tables.table import Table

OF_A_MISSION = ("reliability", "unreliability")
OF_THE_LONG_RUN = ("availability", "unavailability")
OF_PRODUCTION = ("production_availability", "production_unavailability")
MTTF, FREQUENCY = "mttf", "failure_frequency"
RUNNING_COST, LIFE_CYCLE_COST = "running_cost", "life_cycle_cost"
COMPUTED = (MTTF, FREQUENCY, RUNNING_COST, LIFE_CYCLE_COST)
REPAIR_TIMES = ("mttr", "repair_time")
MAINTENANCE = (*REPAIR_TIMES, "test_interval", "replacement_age")


class Scope(NamedTuple):
    long_run: bool
    has_mission: bool
    """False in the long run, and where only the mean time to failure is wanted."""
    repair: bool | None = None
    """Whether failed units are repaired during a mission; None if that was not said."""

    @property
    def outcomes(self) -> tuple[str, str]:
        """The names of the probabilities that the plant works, and that it does not."""
        return OF_THE_LONG_RUN if self.long_run else OF_A_MISSION


def read_scope(table: Table, named: Collection[str], repair: bool | None) -> Scope:
    """The scope that the metrics `named` in the goals imply, or else the table's inputs.

    A column that is named as one of the sums of the long run is a resource like any other.
    """
    sums = (FREQUENCY, RUNNING_COST, LIFE_CYCLE_COST)
    mission = [name for name in named if name in (*OF_A_MISSION, MTTF)]
    shares = (*OF_THE_LONG_RUN, *OF_PRODUCTION)
    lasting = [n for n in named if n in shares or (n in sums and not table.has(n))]
    if mission and lasting:
        raise InputError(
            f"{mission[0]} is of a mission, and {lasting[0]} of the long run; "
            "name metrics of one of the two"
        )
    if lasting and repair is False:
        cause = f"{lasting[0]} is of the long run, which needs repair; leave this key out"
        raise InputError(cause, key="repair")
    maintained = any(map(table.has, (*MAINTENANCE, *OF_THE_LONG_RUN)))
    maintained &= not table.has("mission_time")
    maintained &= repair is not False and not all(row.has("reliability") for row in table)
    if lasting or (not mission and maintained):
        if clash := next(filter(table.has, sums), ""):
            raise table.error(f"{clash} is worked out for the whole plant; rename this column")
        return Scope(long_run=True, has_mission=False)
    timeless = table.has("mission_time") or table.has("reliability")
    return Scope(long_run=False, has_mission=timeless or bool({*mission} - {MTTF}), repair=repair)
