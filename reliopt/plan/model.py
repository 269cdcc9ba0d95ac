"""A plan's inputs as arrays. Arrays count periods from 0, and people from 1."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, by_reference
from reliopt.plan.calendar import Calendar
from reliopt.plan.dates import TaskDates
from reliopt.plan.supply import Supply

Indices = NDArray[np.int32]

COST, STOPS, RISK, FAILURES = "cost", "stops", "risk", "expected_failures"
BUDGET = "budget"


@dataclass(frozen=True)
class Tasks:
    """Each array has a row for each task."""

    names: list[str]
    places: list[str]
    """Where each is given, as an error would say."""
    recurs: Flags
    durations: Indices
    """By start."""
    windows: Ints
    """The `earliest`, `latest` and `finish_by`, counted from 1."""
    every: Ints
    """In periods; 0 where there is no such rule, or it is among the `dates`."""
    last_done: Ints
    fixed: Flags
    """By start."""
    costs: Floats
    age_costs: Floats
    first_failures: Floats
    """The cost of failures before a first start, by that start; the last column is for none."""
    later_failures: Floats
    """The cost of failures after a start, by the periods that pass until the next or the end.

    Each is a present value at that start.
    """
    first_counts: Floats
    later_counts: Floats
    """The numbers of failures to expect, laid out as their costs are."""
    age_drops: Floats
    """By how much replacements at failure lower the mean age at the end, by the last start.

    The first column is for no start.
    """
    groups: Ints
    units: Ints
    """-1 where no unit is out."""
    after: Ints
    """Rows of a task and one that must wait for it. None comes before those that lead to it."""
    dates: dict[int, TaskDates]
    """Of each task that states any."""
    details: dict[str, list[str | float | None]] = field(default_factory=dict)
    """Further columns of the work list, such as the crew, with a cell for each task."""

    @classmethod
    def done_once(cls, names: list[str], places: list[str], durations: Indices) -> "Tasks":
        """Tasks with no rule and no cost. A reader fills in what it finds."""
        count, periods = durations.shape
        return cls(
            names,
            places,
            recurs=np.zeros(count, bool),
            durations=durations,
            windows=np.tile([1, periods, periods], (count, 1)),
            every=np.zeros(count, np.int64),
            last_done=np.zeros(count, np.int64),
            fixed=np.zeros((count, periods), bool),
            costs=np.zeros(count),
            age_costs=np.zeros(count),
            first_failures=np.zeros((count, periods + 1)),
            later_failures=np.zeros((count, periods + 1)),
            first_counts=np.zeros((count, periods + 1)),
            later_counts=np.zeros((count, periods + 1)),
            age_drops=np.zeros((count, periods + 1)),
            groups=np.zeros(count, np.int64),
            units=np.full(count, -1),
            after=np.zeros((0, 2), np.int64),
            dates={},
        )

    @property
    def fails(self) -> Flags:
        """Whether a task's failures have a cost."""
        return np.asarray(self.first_failures.any(axis=1) | self.later_failures.any(axis=1))

    @property
    def has_life(self) -> Flags:
        """Whether a task's failures are counted. A cost curve gives only their cost."""
        return np.asarray(self.first_counts.any(axis=1) | self.later_counts.any(axis=1))

    @property
    def wears(self) -> Flags:
        """Whether the cost of a task depends on the time between its starts."""
        return self.fails | (self.age_costs > 0)


@by_reference
class Needs(NamedTuple):
    """What each start takes of the resources: the entries from `begin` to `end`, by task and start.

    A cell is a resource in a period, numbered period by period from that of the start.
    """

    begin: Annotated[Indices, 2]
    end: Annotated[Indices, 2]
    cells: Indices
    amounts: Floats


@dataclass(frozen=True)
class Resources:
    names: list[str]
    most: Floats
    least: Floats
    """Both by period and resource."""
    needs: Needs
    tolerance: float = 0.0
    exclusions: int = 0
    """How many of the last resources only keep two tasks apart."""

    @cached_property
    def ceilings(self) -> Floats:
        """The most, with the tolerance and what rounding may add to a sum."""
        return self.most * (1 + 1e-12) + self.tolerance + 1e-12

    @cached_property
    def floors(self) -> Floats:
        return np.where(self.least > 0, self.least * (1 - 1e-12) - self.tolerance, -np.inf)

    @cached_property
    def scales(self) -> Floats:
        """For each resource, what a miss is measured against: the mean need of a task."""
        count, needs = len(self.names), self.needs
        own = needs.cells % max(count, 1)
        totals, uses = (np.bincount(own, each, count) for each in (needs.amounts, None))
        return np.where(totals > 0, totals / uses.clip(1), 1.0)


@by_reference
class Risk(NamedTuple):
    """RTE's risk. Each start has a row of `values` for each period of its work."""

    rows: Annotated[Indices, 2]
    """The first row of each task and start."""
    values: Floats2D
    """By row and scenario. A period with fewer scenarios leaves the last columns at 0."""
    means: Floats2D
    """What each task and start adds to the sum of the mean risks."""
    scenarios: Ints
    ranks: Ints
    """For each period, the place of the quantile among its sorted scenarios."""
    alpha: float


@dataclass(frozen=True)
class Plan:
    calendar: Calendar
    tasks: Tasks
    closed: Flags
    resources: Resources
    groups: list[str]
    setup_costs: Floats
    """By period and group."""
    supply: Supply
    frozen: int = 0
    """How many first periods take no start that is not fixed."""
    risk: Risk | None = None
    discount: float = 1.0
    """What a cost is worth one period before it is paid, as a share of itself."""
    budget: int | None = None
    """The place of the budget among the resources."""
    is_programme: bool = False
    """Whether it is a capital programme, which counts its failures and reports its spending."""

    @property
    def periods(self) -> int:
        return len(self.closed)

    @property
    def metrics(self) -> list[str]:
        if self.risk:
            return [RISK]
        counts_failures = self.is_programme and self.tasks.has_life.any()
        own = [COST, FAILURES, STOPS] if counts_failures else [COST, STOPS]
        return [*own, *self.supply.metrics]

    @cached_property
    def discounts(self) -> Floats:
        """The present value of 1 that is paid in each period, and at the end of the plan."""
        return self.discount ** np.arange(self.periods + 1.0)

    @cached_property
    def present_setup_costs(self) -> Floats:
        """The present values of the `setup_costs`."""
        return self.setup_costs * self.discounts[:-1, None]

    @cached_property
    def end_costs(self) -> Floats:
        """The present cost of each task's age at the end: with no start, and by its last start."""
        tasks = self.tasks
        renewed = np.tile(np.arange(-1, self.periods), (len(tasks.names), 1))
        renewed[:, 0] = tasks.last_done - 1
        ages = self.periods - renewed - tasks.age_drops
        return np.asarray(tasks.age_costs[:, None] * ages * self.discounts[-1])

    @cached_property
    def _first_days(self) -> list[datetime.date]:
        return list(self.calendar.first_days(np.arange(1, self.periods + 1)).tolist())

    def start_day(self, task: int, start: int) -> datetime.date:
        """The date of a start: the one that it is fixed on, or else the first of its period."""
        dates = self.tasks.dates.get(task)
        return (dates.fixed.get(start) if dates else None) or self._first_days[start]

    def needs_of(self, tasks: Ints, starts: Ints) -> tuple[Ints, Ints, Floats]:
        """For each need of some starts: which start has it, its cell in the plan, its amount."""
        needs, width = self.resources.needs, len(self.resources.names)
        owners, entries = spread(needs.begin[tasks, starts], needs.end[tasks, starts])
        cells = starts[owners] * width + needs.cells[entries]
        within = cells < self.periods * width
        return owners[within], cells[within], needs.amounts[entries[within]]

    def periods_of(self, tasks: Ints, starts: Ints) -> tuple[Ints, Ints]:
        """For each period of the work of some starts: which start it is of, and the period."""
        return spread(starts, (starts + self.tasks.durations[tasks, starts]).clip(max=self.periods))


def spread(
    begins: Sequence[int] | NDArray[np.integer], ends: NDArray[np.integer]
) -> tuple[Ints, Ints]:
    """All the numbers of some ranges, each with the place of its range."""
    sizes = np.subtract(ends, begins, dtype=np.int64).clip(0)
    owners = np.arange(len(sizes)).repeat(sizes)
    return owners, np.arange(len(owners)) + (begins - (sizes.cumsum() - sizes))[owners]
