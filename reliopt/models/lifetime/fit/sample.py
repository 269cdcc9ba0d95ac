"""Records of failures, gathered into the sums that a likelihood needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.core.errors import InputError
from reliopt.models.lifetime.fit.records import Records

OfAge = Callable[[Floats], Floats]


class Tally(NamedTuple):
    """Distinct ages in rising order, and how many units have each."""

    ages: Floats
    counts: Floats

    def total(self, function: OfAge) -> Floats:
        """The sum of a function of age over the units."""
        return function(self.ages) @ self.counts if len(self.ages) else np.zeros(())


def tally(ages: Floats, counts: Floats) -> Tally:
    """Gather equal ages, and leave out those of 0."""
    distinct, places = np.unique(ages[ages > 0], return_inverse=True)
    return Tally(distinct, np.bincount(places, counts[ages > 0]).astype(float))


class Sample(NamedTuple):
    """The ages of exact failures, and those at which units were first and last seen working.

    `between` has three rows for the failures that inspections found: the age before, the age
    after, and the count.
    """

    exact: Tally
    entries: Tally
    ends: Tally
    between: Floats

    @property
    def failures(self) -> int:
        """The number of failures."""
        return int(self.exact.counts.sum() + self.between[2].sum())

    @property
    def found(self) -> Tally:
        """The ages at which failures were found."""
        return tally(*np.hstack([self.exact, self.between[1:]]))

    def log_likelihood(self, cumulative_hazard: OfAge, log_hazard_rate: OfAge) -> Floats:
        """The log-likelihood of a life, or of each of many if the functions give rows."""
        total = self.exact.total(log_hazard_rate) - self.ends.total(cumulative_hazard)
        total = total + self.entries.total(cumulative_hazard)
        before, after, counts = self.between
        if len(counts):
            gained = cumulative_hazard(after) - cumulative_hazard(before)
            total = total + np.log(-np.expm1(-gained)) @ counts
        return np.where(np.isfinite(total), total, -np.inf)

    def expected_failures(self, cumulative_hazard: OfAge, ages: Floats) -> Floats:
        """How many failures a life expects by each age, of the units while they were watched."""

        def gathered(units: Tally) -> Floats:
            left = np.searchsorted(units.ages, ages)
            theirs = np.append(0.0, (cumulative_hazard(units.ages) * units.counts).cumsum())[left]
            staying = units.counts.sum() - np.append(0.0, units.counts.cumsum())[left]
            return np.asarray(theirs + staying * cumulative_hazard(ages))

        before, after, counts = self.between
        midway = tally((before + after) / 2, counts)
        start = tally(before, counts)
        return gathered(self.ends) - gathered(self.entries) + gathered(midway) - gathered(start)


def sample_of_lives(records: Records) -> Sample:
    """The sample in which each record is a life of its own."""
    working = np.maximum(records.working, records.entry)
    inspected = records.failed & (working < records.time)
    exact = records.failed & ~inspected
    pairs = np.array([working[inspected], records.time[inspected]])
    pairs, places = np.unique(pairs, axis=1, return_inverse=True)
    return Sample(
        tally(records.time[exact], records.weight[exact]),
        tally(records.entry, records.weight),
        tally(np.where(inspected, working, records.time), records.weight),
        np.vstack([pairs, np.bincount(places.ravel(), records.weight[inspected])]),
    )


def sample_of_repairs(records: Records) -> Sample:
    """The sample in which each unit runs on after a failure, until its greatest age.

    The count of a record is a number of failures, or of units if it is its unit's only record.
    """
    if (records.failed & (records.working < records.time)).any():
        raise InputError("power-law needs the age of each failure, which inspections do not give")
    _, entries, ends, copies = watched_units(records)
    exact = tally(records.time[records.failed], records.weight[records.failed])
    return Sample(exact, tally(entries, copies), tally(ends, copies), np.zeros((3, 0)))


def watched_units(records: Records) -> tuple[Ints, Floats, Floats, Floats]:
    """For each repaired unit: its first record, its first and last ages, and its count."""
    _, first, unit, sizes = np.unique(
        records.unit, return_index=True, return_inverse=True, return_counts=True
    )
    entries, ends = records.entry[first], records.time[first]
    np.minimum.at(entries, unit, records.entry)
    np.maximum.at(ends, unit, records.time)
    return first, entries, ends, np.where(sizes == 1, records.weight[first], 1.0)
