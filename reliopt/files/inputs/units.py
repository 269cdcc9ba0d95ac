"""The units of time, length and amounts, with their spellings. A year has 365.25 days."""

import re
from fractions import Fraction

SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86_400,
    "week": 604_800,
    "month": 2_629_800,
    "year": 31_557_600,
}
_SHORT = {
    "second": ("s", "sec", "secs"),
    "minute": ("min", "mins"),
    "hour": ("h", "hr", "hrs", "stunden", "heures"),
    "day": ("d", "tage", "jours"),
    "week": ("wk", "wks"),
    "month": ("mo", "mos"),
    "year": ("y", "yr", "yrs", "jahre", "ans"),
}
SPELLINGS = {each: name for name in SECONDS for each in (name, f"{name}s", *_SHORT[name])}

KILOMETRES = {
    **dict.fromkeys(
        ("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), Fraction(1)
    ),
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), Fraction(1, 1000)),
    **dict.fromkeys(("mi", "mile", "miles"), Fraction(1_609_344, 10**6)),
    **dict.fromkeys(("ft", "foot", "feet"), Fraction(3048, 10**7)),
}

COMMON_CURRENCIES = "USD|EUR|GBP|CHF|PLN|JPY"
"""A pattern for the codes that count as money wherever they stand, even in a cell."""
MONEY = rf"[km]?(?:{COMMON_CURRENCIES.lower()})|[$€£¥₹]"
"""A pattern for a unit of money in lower case, such as keur."""

MULTIPLES = {"hundred": 100, "thousand": 10**3, "million": 10**6, "billion": 10**9}

_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_SCALABLE = "wh?|va|bps"
_PREFIXED = re.compile(rf"([kmgt]?)({_SCALABLE}|{MONEY})")
AMOUNTS = rf"[kmgt]?(?:{_SCALABLE})|kg|tonnes|cycles|workdays|{MONEY}"
"""A pattern for the units of amounts that are never a word of a name."""
_OTHER_UNITS = r"%|[kcmµ]?m[23²³]?|[gt]|lbs?|[kmg]bit/s|pcs|deg|degrees|°c?|probability"
_ANY_UNIT = re.compile(rf"{AMOUNTS}|{_OTHER_UNITS}|[km]?(?:{MONEY})(?:/\w+)?")


def split_prefix(word: str) -> tuple[int, str]:
    """A unit in lower case as a multiple of its base: mw is 1,000,000 w. An m is never milli."""
    found = _PREFIXED.fullmatch(word)
    return (_PREFIXES[found[1]], found[2]) if found else (1, word)


def is_unit_of_amount(text: str) -> bool:
    """Whether a whole text in lower case is a unit of anything but time."""
    return text in KILOMETRES or bool(_ANY_UNIT.fullmatch(text))
