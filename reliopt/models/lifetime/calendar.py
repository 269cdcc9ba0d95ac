"""Ages on the real calendar, whose months and years differ in length."""

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Ints
from reliopt.files.inputs.units import SECONDS

Dates = NDArray[np.datetime64]


def add_months(moments: Dates | np.datetime64, months: Ints | int) -> Dates:
    """Move dates by whole months, to the last day of a month that is too short."""
    days = moments.astype("datetime64[D]")
    first_month = days.astype("datetime64[M]")
    month = first_month + months
    same_day = month.astype("datetime64[D]") + (days - first_month)
    last_day = (month + 1).astype("datetime64[D]") - 1
    return np.asarray(np.minimum(same_day, last_day) + (moments - days))


def whole_months(seconds: float) -> int:
    """The number of months in a time, at twelve to the year; 0 if that is not a whole number."""
    months = seconds / SECONDS["month"]
    return round(months) if abs(months - round(months)) < 1e-9 * months else 0
