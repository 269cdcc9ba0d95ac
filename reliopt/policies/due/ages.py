"""Reads today's ages of the assets, the calendar, and the periods of the forecast."""

import datetime
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote, warn
from reliopt.files.inputs.declaration import Input
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.dates import parse_moment, read_date
from reliopt.files.tables.table import Table
from reliopt.models.lifetime.calendar import add_months, whole_months
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.catalogue import built_in_policies
from reliopt.policies.declarations import AGE, FORECAST_KEYS, INSTALLED
from reliopt.policies.inputs import Inputs

KEYS = (AGE.name, INSTALLED.name, *FORECAST_KEYS)
"""The inputs that say what is due. The first two may be columns."""

_PERIODS_IN_A_LIFE = 6
_MOST_LIVES = 1000  # of one asset, in the whole forecast
_USUAL_DAYS = (1 / 24, 1, 7, 365.25 / 12, 365.25 / 4, 365.25)


class Ages(NamedTuple):
    """Where the assets stand today, and how far to look ahead. Times are in the problem's unit."""

    ages: Floats
    edges: Floats
    """The times from today at which the periods start, and then the end of the last."""
    today: datetime.datetime | None
    unit: str
    span: float
    """The length of the forecast as it was asked for, where a month is a twelfth of a year."""

    def dates(self, times: Floats) -> list[str | None]:
        """The day on which each time from today falls; None beyond the calendar."""
        assert self.today
        seconds = np.rint(times * SECONDS[self.unit])
        known = seconds < (datetime.datetime.max - self.today).total_seconds() - 1
        moments = np.datetime64(self.today, "s") + np.where(known, seconds, 0).astype(np.int64)
        days = np.datetime_as_string(moments, "D").tolist()
        return [day if is_known else None for day, is_known in zip(days, known, strict=True)]


def columns(given: Collection[str]) -> list[Input]:
    """The columns that may give the ages. Dates mean nothing without a start_date."""
    return [AGE, INSTALLED] if "start_date" in given or "installed" in given else [AGE]


def refuse_ages(keys: list[str], policy: str) -> None:
    """Raise an InputError if a policy that cannot say what is due was given any of `KEYS`."""
    if keys:
        takers = [each.name for each in built_in_policies() if each.says_what_is_due]
        cause = f"{policy} cannot say what is due, so it takes no {keys[0]}; {listed(takers)} do"
        raise InputError(cause, key=keys[0])


def read_ages(inputs: Inputs) -> Ages | None:
    """The ages of the assets, or None if none is given."""
    table = inputs.table
    column = "installed" if table.has("installed") and not table.has("age") else "age"
    if not table.has(column):
        for key in filter(table.has, KEYS):
            raise InputError("this needs the age of each asset, or when it was installed", key=key)
        return None
    lives = inputs.lives()
    if lives.some_are_listed:
        cause = f"{column} needs a continuous life, not a fixed or empirical one; fit one"
        if table.defaults.keys() & set(KEYS):
            raise InputError(cause, key="lifetime")
        warn(f"{table.name}: {cause}")
        return None
    today = _today(table) if table.has("start_date") or column == "installed" else None
    unit = table.time_unit or ("day" if today else "")
    if today and column == "installed":
        ages = _seconds_in_service(table, today) / SECONDS[unit]
    else:
        ages = inputs.amount("age")
    if row := inputs.first_row(np.isinf(lives.cumulative_hazard(np.arange(len(ages)), ages))):
        raise row.error("no unit of this life lasts so long; check the age and its unit", column)
    count = int(inputs.count("forecast_periods")[0])
    period = _period(inputs, lives, unit, count)
    return Ages(ages, _edges(period, count, today, unit), today, unit, period * count)


def _today(table: Table) -> datetime.datetime:
    if not table.has("start_date"):
        raise InputError("this is missing; give the date at which ages count", key="start_date")
    given = table.rows[0].cell("start_date")
    if (moment := parse_moment(given, "start_date")) is None:
        cause = f"{quote(given)} is not a date; write one like 2030-04-01"
        raise InputError(cause, key="start_date")
    return moment


def _seconds_in_service(table: Table, today: datetime.datetime) -> Floats:
    """The time from each asset's installation until today. Each date is read once."""
    texts, seconds = list(map(str, table.cells("installed"))), {}
    for at, text in enumerate(texts):
        if text in seconds:
            continue
        row = table.rows[at]
        if (moment := read_date(row, "installed")) is None:
            cause = f"{quote(row.cell('installed'))} is not a date; write one like 2030-04-01"
            raise row.error(cause, "installed")
        if moment > today:
            cause = f"{moment.date()} is after the start_date, {today.date()}"
            raise row.error(cause, "installed")
        seconds[text] = (today - moment).total_seconds()
    return np.array([seconds[text] for text in texts])


def _edges(period: float, count: int, today: datetime.datetime | None, unit: str) -> Floats:
    """The bounds of the periods. With dates, whole months and years are those of the calendar."""
    steps = np.arange(count + 1)
    months = whole_months(period * SECONDS[unit]) if today else 0
    if not (today and 0 < months * count < 12 * (datetime.MAXYEAR - today.year)):
        return np.asarray(period * steps)
    start = np.datetime64(today, "s")
    elapsed = add_months(start, months * steps) - start
    return np.asarray(elapsed / np.timedelta64(SECONDS[unit], "s"))


def _period(inputs: Inputs, lives: Lives, unit: str, count: int) -> float:
    """The length of each of so many periods of the forecast."""
    longest = _MOST_LIVES * lives.means.min() / count
    usual = _round_period(float(np.median(lives.means)) / _PERIODS_IN_A_LIFE, longest, unit)
    period = float(inputs.positive("forecast_period", usual)[0])
    if period > longest:
        name = inputs.table.rows[int(lives.means.argmin())].text("asset")
        cause = f"the forecast spans over {_MOST_LIVES:,} lives of asset {quote(name)}; shorten it"
        raise InputError(cause, key="forecast_period")
    return period


def _round_period(wanted: float, longest: float, unit: str) -> float:
    """A round period near the `wanted` one: one of the calendar's, if the unit is known."""
    wanted = min(wanted, longest)
    lengths = [days * SECONDS["day"] / SECONDS[unit] for days in _USUAL_DAYS] if unit else []
    if not any(wanted / 5 <= each <= longest for each in lengths) or lengths[0] > 5 * wanted:
        lengths = [each * 10.0 ** math.floor(math.log10(wanted)) for each in (0.5, 1, 2, 5, 10)]
    allowed = (each for each in lengths if each <= longest)
    return min(allowed, key=lambda each: abs(math.log(each / wanted)))
