"""What a user says of a log of work orders: its span, its codes, and which orders are one event."""

import datetime
import math
from collections.abc import Mapping
from numbers import Real
from typing import NamedTuple

from reliopt._support.numbers import listed
from reliopt.core.errors import InputError, quote
from reliopt.files.inputs.units import SECONDS
from reliopt.files.tables.dates import A_DATE, EPOCH, parse_moment
from reliopt.files.tables.numerals import parse
from reliopt.files.tables.table import Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.words import hyphenated, identifier

MEANINGS = ("failure", "renewal", "service", "removal")
OTHER_CODES = "*"
MODE = "by mode"
"""The role of the column that names the failure mode of each order."""


class Log(NamedTuple):
    """The options of `fit` that describe a log, as they were given. None stands for not given."""

    since: object = None
    until: object = None
    events: object = None
    merge_within: object = None
    modes: str | None = None
    register: Table | None = None

    def needs_dates(self) -> list[str]:
        """The options that were given and that only a table of dates can use."""
        keys = ("since", "until", "merge_within", "modes", "register")
        return [key for key in keys if getattr(self, key) is not None]

    def moment(self, key: str) -> float | None:
        """The option `since` or `until`, in seconds since 1970."""
        if (given := getattr(self, key)) is None:
            return None
        if (moment := parse_moment(given, key)) is None:
            raise InputError(f"{quote(given)} {A_DATE}", key=key)
        return (moment - EPOCH).total_seconds()

    def meanings(self) -> dict[str, str]:
        """The meaning of each code, by the code in lower case."""
        if not isinstance(self.events, Mapping | None):
            cause = 'should give each code its meaning, as in { PM01 = "failure" }'
            raise InputError(f"{quote(self.events)} {cause}", key="events")
        meanings: dict[str, str] = {}
        for code, given in (self.events or {}).items():
            if (meaning := hyphenated(str(given))) not in MEANINGS:
                cause = f"{quote(code)} cannot mean {quote(given)}"
                raise InputError(f"{cause}; the meanings are {listed(MEANINGS)}", key="events")
            if meanings.setdefault(identifier(code).casefold(), meaning) != meaning:
                raise InputError(f"{quote(code)} has two meanings; give it one", key="events")
        return meanings

    def window(self, time_unit: str) -> float | None:
        """The option `merge_within` in seconds. A plain number is in the `time_unit`."""
        if (given := self.merge_within) is None:
            return None
        number: object = given
        if (quantity := own_quantity(given)) and not quantity.unit.per:
            number = quantity.number
            time_unit = quantity.unit.name
        if isinstance(number, str):
            number = parse(number, ".")
        if isinstance(number, bool) or not (
            isinstance(number, Real) and 0 <= float(number) < math.inf
        ):
            cause = f'{quote(given)} is no length of time; write one such as "12 h" or "3 days"'
            raise InputError(cause, key="merge_within")
        return float(number) * SECONDS[time_unit]


def as_text(seconds: float) -> str:
    """A moment in seconds since 1970 as a date, with its time of day unless that is midnight."""
    return str(EPOCH + datetime.timedelta(seconds=seconds)).removesuffix(" 00:00:00")


def as_day(seconds: float) -> str:
    """The date of a moment in seconds since 1970."""
    return as_text(seconds).partition(" ")[0]
