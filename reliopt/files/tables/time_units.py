"""Times and rates as cells and keys write them: 4 h, 2%/year, 36:30, monthly."""

import datetime
import functools
import math
import re
from typing import NamedTuple

import numpy as np

from reliopt.files.inputs.units import SECONDS as SECONDS
from reliopt.files.inputs.units import SPELLINGS as SPELLINGS
from reliopt.files.words import hyphenated

_NAMED_RATES = {"fit": 1e9, "fits": 1e9, "fpmh": 1e6}  # failures in so many hours
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "10⁶": 1e6, "10⁹": 1e9}
_PLAIN = re.compile(r"(?:(?:in|ln|log|operating|running|calendar) )?([\w:]+)\.?")
_PER = re.compile(r"([^/]*?) ?(?:/|\bper\b) ?(?:([0-9][^/]*?|\w+ion|thousand) ?)?([a-z]+)\.?")
_INVERSE = re.compile(r"([a-z]+)(?:\^?-1|⁻¹)")
_MULTIPLE = re.compile(r"(?:10\^|1e)([0-9]{1,2})|10{0,12}")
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
    up, down = (SECONDS[name] for name in (unit.name, target)[::power])
    common = math.gcd(up, down)
    return value * (up // common) / (down // common * unit.multiple)


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> TimeUnit | None:
    """The unit in text such as h, years, 1/h, EUR per day, %/year or FIT; None for any other."""
    text = re.sub(r"p\.a\.?$|/ ?a$|per annum$", "/year", " ".join(text.casefold().split()))
    if text in _NAMED_RATES:
        return TimeUnit("hour", True, "", _NAMED_RATES[text])
    if (found := _PLAIN.fullmatch(text)) and found[1] in SPELLINGS:
        return TimeUnit(SPELLINGS[found[1]])
    if (found := _INVERSE.fullmatch(text)) and found[1] in SPELLINGS:
        return TimeUnit(SPELLINGS[found[1]], True)
    if (found := _PER.fullmatch(text)) and found[3] in SPELLINGS:
        multiple, scaled = _multiple(found[2] or "1"), re.search("[0-9]", found[1].lstrip("1"))
        if multiple and not scaled:
            return TimeUnit(SPELLINGS[found[3]], True, found[1].removeprefix("1"), multiple)
    return None


def _multiple(text: str) -> float | None:
    """The number in text such as 1000, 10^6 or million; None for any other."""
    if found := _MULTIPLE.fullmatch(re.sub("[ ,]", "", text)):
        return 10.0 ** int(found[1]) if found[1] else float(found[0])
    return _MULTIPLES.get(text)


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
        return Quantity(found[1] + "%" * unit.amount.startswith("%"), unit)
    return None


def _spelt_as_interval(text: str) -> str:
    """A frequency such as "quarterly" or "6-monthly" as the time between two occurrences."""
    word = hyphenated(text)
    if found := _MANY_INTERVALS.fullmatch(word):
        return f"{found[1]} {found[2]}s"
    return _INTERVALS.get(word, text)
