"""The assets of a problem with their policy: all that its tables, notes and plots are made from."""

from collections.abc import Mapping
from typing import NamedTuple

from reliopt.models.lifetime.degradation.measurements import DegradationPath
from reliopt.policies.base import FleetPolicy
from reliopt.policies.due.ages import Ages
from reliopt.policies.inputs import Inputs
from reliopt.policies.objective import PolicyObjective


class Fleet(NamedTuple):
    """One asset or many, with their policy."""

    names: list[str]
    inputs: Inputs
    policy: FleetPolicy
    objective: PolicyObjective
    time_unit: str
    paths: Mapping[str, DegradationPath]
    """The readings of the units in service, by unit."""
    ages: Ages | None = None
    task_columns: Mapping[str, list[object]] | None = None
    """The cells that pass on to the table `tasks`, by column; None if there is no such table."""
