"""Periods and their dates. Here, as in all that people read, periods count from 1."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Ints
from reliopt._support.numbers import counted, listed
from reliopt.files.inputs.units import SECONDS
from reliopt.models.lifetime.calendar import Dates, add_months

LENGTHS = ("day", "workday", "week", "month", "quarter", "year")
DAY, WORKDAY, WEEK, MONTH, QUARTER, YEAR = LENGTHS

_MONTHS = {MONTH: 1, QUARTER: 3, YEAR: 12}
_MOST_RUNS = 4


class Span(NamedTuple):
    """A length of time on the calendar: whole months, or else days."""

    months: int
    days: int

    def __str__(self) -> str:
        return counted(self.months, "month") if self.months else counted(self.days, "day")


class Calendar(NamedTuple):
    """The first day and the length of a period. Either may be unknown."""

    start: datetime.date | None = None
    length: str = ""

    @property
    def months(self) -> int:
        """The number of months in a period, or 0 if it is shorter than one."""
        return _MONTHS.get(self.length, 0)

    @property
    def seconds(self) -> float:
        """The time from one period to the next. Five workdays take a week."""
        if self.months:
            return self.months * SECONDS[MONTH]
        return SECONDS[WEEK] / 5 if self.length == WORKDAY else SECONDS[self.length]

    def first_days(self, periods: Ints | int) -> Dates:
        """The day on which each period begins."""
        assert self.start
        start = np.datetime64(self.start)
        if self.months:
            return add_months(start, (periods - 1) * self.months)
        if self.length == WORKDAY:
            return np.asarray(np.busday_offset(start, periods - 1, "forward"))
        return np.asarray(start + (periods - 1) * (7 if self.length == WEEK else 1))

    def first_day(self, period: int) -> datetime.date:
        return cast(datetime.date, self.first_days(period).item())

    def last_day(self, period: int) -> datetime.date:
        if self.length == WORKDAY:
            return self.first_day(period)
        return self.first_day(period + 1) - datetime.timedelta(1)

    def periods_of(self, days: Dates) -> Ints:
        """The period that holds each day. A weekend counts to the workday before it."""
        first = self.first_days(1)
        if self.months:
            months = (days.astype("M8[M]") - first.astype("M8[M]")).astype(np.int64)
            periods = months // self.months + 1
            return np.asarray(periods - (days < self.first_days(periods)))
        if self.length == WORKDAY:
            return np.asarray(np.busday_count(first, np.busday_offset(days, 0, "backward")) + 1)
        return np.asarray((days - first).astype(np.int64) // (7 if self.length == WEEK else 1) + 1)

    def period_of(self, day: datetime.date) -> int:
        return int(self.periods_of(np.asarray(day, "M8[D]")))

    def after(self, days: Dates, span: Span) -> Dates:
        """The day that lies a span after each day.

        If the periods are months from the 31st, a month after 28 February is 31 March.
        """
        if not span.months:
            return days + span.days
        later = add_months(days, span.months)
        if not self.months:
            return later
        periods = self.periods_of(days)
        begins_period = days == self.first_days(periods)
        from_start = add_months(self.first_days(1), (periods - 1) * self.months + span.months)
        return np.where(begins_period, from_start, later)

    def in_words(self, periods: Sequence[int] | Ints) -> str:
        """As in "periods 3 to 5 and 9", or "period 3 (2027-01-18)"."""
        runs = np.split(periods, np.flatnonzero(np.diff(periods) != 1) + 1)
        words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs]
        if len(runs) > _MOST_RUNS:
            words[_MOST_RUNS:] = [f"{sum(map(len, runs[_MOST_RUNS:])):,} more"]
        text = f"period{'s' * (len(periods) > 1)} {listed(words)}"
        if not self.start:
            return text
        return f"{text} ({'from ' * (len(periods) > 1)}{self.first_day(int(periods[0]))})"
