"""Records of failures and of units that were still running, whatever table they came from."""

from typing import NamedTuple

from reliopt._support.arrays import Flags, Floats, Ints


class Records(NamedTuple):
    """For each record, its last age, whether it failed then, its first age, and its count."""

    time: Floats
    failed: Flags
    entry: Floats
    weight: Floats
    working: Floats
    """The last age at which it was seen working: less than `time` if an inspection found it."""
    unit: Ints
    """The number of its unit. Where that repeats, times are the unit's cumulative ages."""

    def only(self, kept: Flags) -> "Records":
        """The records that are marked."""
        return Records._make(each[kept] for each in self)


class Layout(NamedTuple):
    """The records that a table holds, the row that each came from, and a note on their reading."""

    name: str
    records: Records
    rows: Ints
    note: str
