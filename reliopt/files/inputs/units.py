"""The units of time, length and money, with their spellings. A year has 365.25 days."""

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
    "hour": ("h", "hr", "hrs", "hh:mm", "h:mm", "hh:mm:ss", "h:mm:ss", "stunden", "heures"),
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
