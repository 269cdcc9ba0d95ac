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

    def only(self, kept: Flags | Ints) -> "Records":
        """The records that are marked."""
        return Records._make(each[kept] for each in self)


class InService(NamedTuple):
    """The units that serve as the records end: the row of each, its age, and when it was new."""

    rows: Ints
    ages: Floats
    renewed: Floats
    """In seconds since 1970."""
    modes: Ints
    """The number of the failure mode, where a unit comes once for each."""


class Layout(NamedTuple):
    """The records that a table holds, the row that each came from, and a note on their reading."""

    name: str
    records: Records
    rows: Ints
    note: str
    in_service: InService | None = None
    renewed: Flags | None = None
    """Whether each record ends in a renewal, where units may have had some before the log too."""
    modes: Ints | None = None
    """The number of each record's failure mode."""
