"""The rules of a task that are stated as dates or in calendar time, and the periods that keep them.

A task starts on the first day of its period, unless it is fixed on a date of its own.
"""

import datetime
from dataclasses import dataclass, field

import numpy as np

from reliopt._support.arrays import Ints
from reliopt.models.lifetime.calendar import Dates
from reliopt.plan.calendar import WORKDAY, Calendar, Span


@dataclass
class TaskDates:
    """What one task states in dates. A rule that counts periods is not here."""

    calendar: Calendar
    stated: dict[str, datetime.date] = field(default_factory=dict)
    """The date in each of `earliest`, `latest`, `finish_by`, `last_done` and `next_due`."""
    every: Span | None = None
    duration: Span | None = None
    fixed: dict[int, datetime.date] = field(default_factory=dict)
    """The date of each start, counted from 0, that is fixed later than its period's first day."""
    first_due: int | None = None
    """The period, counted from 1, by which a recurring task must first start, from `next_due`."""
    has_last_done: bool = False
    """Whether `last_done` is given, as a date or as a period."""

    def start_days(self, periods: int) -> Dates:
        """The day on which the task would start in each period."""
        days = self.calendar.first_days(np.arange(1, periods + 1))
        for start, day in self.fixed.items():
            days[start] = day
        return days

    def first_start(self, day: datetime.date) -> int:
        """The first period in which the task would start on a day or later."""
        period = self.calendar.period_of(day)
        return period + bool(self._start_day(period) < np.datetime64(day))

    def last_start(self, day: datetime.date) -> int:
        """The last period in which the task would start on a day or sooner."""
        period = self.calendar.period_of(day)
        return period - bool(self._start_day(period) > np.datetime64(day))

    def last_end(self, day: datetime.date) -> int:
        """The last period that ends on a day or sooner."""
        if self.calendar.length == WORKDAY:
            return self.calendar.period_of(day)
        return int(self.calendar.periods_of(np.asarray(day, "M8[D]") + 1)) - 1

    def due_days(self, last_done: int, start_days: Dates) -> Dates:
        """The day on which the task first falls due, and on which it does after each start."""
        assert self.every
        last = self.stated.get("last_done") or self.calendar.first_days(last_done)
        due = self.calendar.after(np.append(np.asarray(last, "M8[D]"), start_days), self.every)
        if day := self.stated.get("next_due"):
            next_due = np.datetime64(day)
            due[0] = min(due[0], next_due) if self.has_last_done else next_due
        return due

    def end_days(self, start_days: Dates) -> Dates:
        """The last day of the work that starts on each day."""
        assert self.duration
        return self.calendar.after(start_days, self.duration) - 1

    def durations(self, periods: int) -> Ints:
        """The number of periods that the work touches, by its start."""
        ends = self.calendar.periods_of(self.end_days(self.start_days(periods)))
        return ends - np.arange(periods)

    def broken_rules(self, start_days: Dates, last_done: int, periods: int) -> set[str]:
        """The rules that starts on these days, which are in order, would break."""
        stated = {rule: np.datetime64(day) for rule, day in self.stated.items()}
        broken = {}
        if "earliest" in stated:
            broken["earliest"] = start_days < stated["earliest"]
        if "latest" in stated:
            broken["latest"] = start_days > stated["latest"]
        if "finish_by" in stated and self.duration:
            broken["finish_by"] = self.end_days(start_days) > stated["finish_by"]
        if self.every:
            following = np.append(start_days, self.calendar.first_days(periods + 1))
            broken["every"] = following > self.due_days(last_done, start_days)
        return {rule for rule, flags in broken.items() if flags.any()}

    def _start_day(self, period: int) -> Dates:
        return np.asarray(self.fixed.get(period - 1) or self.calendar.first_days(period), "M8[D]")
