"""Times and rates as cells and keys write them: 4 h, 2%/year, 36:30, monthly."""

import datetime
import functools
import math
import re
from typing import NamedTuple

import numpy as np

from reliopt.files.inputs.headings import parse_heading
from reliopt.files.inputs.units import SECONDS
from reliopt.files.words import hyphenated

PER_KM = "per km"

_BRACKET = re.compile(r"[()\[\]]")
_CLOCK = re.compile(r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_ISO_DURATION = re.compile(r"P(?:([0-9]+)D)?T([0-9]+)H([0-9]+)M([0-9]+(?:\.[0-9]+)?)S")
_QUANTITY = re.compile(r"([-+.0-9].*?)\s*((?:%\s*)?(?:/|per\b).*|% p\.a\.|[a-zA-Z]+)")
_INTERVALS = {
    **{"hourly": "1 hour", "daily": "1 day", "weekly": "1 week", "fortnightly": "2 weeks"},
    **{"monthly": "1 month", "quarterly": "3 months"},
    **dict.fromkeys(("half-yearly", "semi-annual", "semi-annually"), "6 months"),
    **dict.fromkeys(("semiannual", "semiannually", "six-monthly"), "6 months"),
    **dict.fromkeys(("yearly", "annual", "annually"), "1 year"),
}
_MANY_INTERVALS = re.compile(r"([0-9]+)-?(hour|week|month|year)ly")


class TimeUnit(NamedTuple):
    """A unit of time, or with `per`, a unit of `amount` in each `multiple` of it."""

    name: str
    per: bool = False
    amount: str = ""
    multiple: float = 1.0


class Quantity(NamedTuple):
    """A cell that gives its own unit. The number is text where it has yet to be read."""

    number: str | float
    unit: TimeUnit


def convert(value: float, unit: TimeUnit, target: str, power: int) -> float:
    """A time (`power` 1) or a rate (-1) in the unit `target`, with no needless rounding."""
    up, down = SECONDS[unit.name], SECONDS[target]
    if power < 0:
        up, down = down, up
    common = math.gcd(up, down)
    return value * (up // common) / (down // common * unit.multiple)


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> TimeUnit | None:
    """The unit in text such as h, years, 1/h, EUR per day, %/year or FIT; None for any other."""
    unit = parse_heading(f"({text})").unit
    is_scaled = unit.multiple != 1 or not math.log10(unit.per_multiple).is_integer()
    is_unclear = unit.unclear or unit.is_repeated or _BRACKET.search(text)
    if not unit.time or is_scaled or is_unclear or hyphenated(text) in _INTERVALS:
        return None
    if unit.power_of_time > 0:
        says_more = unit.own or unit.per_own or unit.is_percent or unit.power_of_length
        return None if says_more else TimeUnit(unit.time)
    amount = "%" if unit.is_percent else " ".join(unit.own)
    if unit.power_of_length < 0:
        if unit.kilometres != 1:  # only headings have their lengths converted
            return None
        amount = PER_KM
    return TimeUnit(unit.time, True, amount, float(unit.per_multiple))


def is_clock_text(cell: object) -> bool:
    """Whether a cell is text such as 36:30, which has two parts and does not name them."""
    return isinstance(cell, str) and cell.count(":") == 1


def own_quantity(cell: object) -> Quantity | None:
    """The number and the unit of a cell such as "4 h", "2%/year", "36:30" or "monthly"."""
    if isinstance(cell, np.timedelta64):
        cell = cell.astype("timedelta64[us]").item()
    if isinstance(cell, datetime.timedelta):
        return Quantity(cell / datetime.timedelta(hours=1), TimeUnit("hour"))
    if isinstance(cell, datetime.time):
        cell = cell.isoformat()
    if not isinstance(cell, str) or len(cell) > 100:
        return None
    if cell[-1:].isalpha():
        cell = _spelt_as_interval(cell)
    if found := _CLOCK.fullmatch(cell) or _ISO_DURATION.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return Quantity(
            (((days * 24 + hours) * 60 + minutes) * 60 + seconds) / 3600, TimeUnit("hour")
        )
    if (found := _QUANTITY.fullmatch(cell)) and (unit := parse_unit(found[2])):
        return Quantity(f"{found[1]}%" if unit.amount == "%" else found[1], unit)
    return None


def _spelt_as_interval(text: str) -> str:
    """A frequency such as "quarterly" or "6-monthly" as the time between two occurrences."""
    word = hyphenated(text)
    if found := _MANY_INTERVALS.fullmatch(word):
        return f"{found[1]} {found[2]}s"
    return _INTERVALS.get(word, text)
