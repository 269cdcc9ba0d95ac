"""Periods and their dates. Here, as in all that people read, periods count from 1."""

import calendar
import datetime
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Ints
from reliopt._support.numbers import listed
from reliopt.files.tables.time_units import SECONDS

DAY, WORKDAY, WEEK, MONTH = LENGTHS = ("day", "workday", "week", "month")

_MOST_RUNS = 4


class Calendar(NamedTuple):
    """The first day and the length of a period. Either may be unknown."""

    start: datetime.date | None = None
    length: str = ""

    @property
    def seconds(self) -> float:
        """The time from one period to the next. Five workdays take a week."""
        return SECONDS[WEEK] / 5 if self.length == WORKDAY else SECONDS[self.length]

    def first_day(self, period: int) -> datetime.date:
        assert self.start
        if self.length == MONTH:
            year, month = divmod(12 * self.start.year + self.start.month + period - 2, 12)
            last = calendar.monthrange(year, month + 1)[1]
            return datetime.date(year, month + 1, min(self.start.day, last))
        if self.length == WORKDAY:
            return cast(datetime.date, np.busday_offset(self.start, period - 1, "forward").item())
        return self.start + datetime.timedelta((period - 1) * (7 if self.length == WEEK else 1))

    def last_day(self, period: int) -> datetime.date:
        if self.length == WORKDAY:
            return self.first_day(period)
        return self.first_day(period + 1) - datetime.timedelta(1)

    def period_of(self, day: datetime.date) -> int:
        """The period that holds a day. A weekend counts to the workday before it."""
        assert self.start
        if self.length == MONTH:
            period = 12 * (day.year - self.start.year) + day.month - self.start.month + 1
            return period - (day < self.first_day(period))
        if self.length == WORKDAY:
            return int(np.busday_count(self.first_day(1), np.busday_offset(day, 0, "backward"))) + 1
        return (day - self.start).days // (7 if self.length == WEEK else 1) + 1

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
