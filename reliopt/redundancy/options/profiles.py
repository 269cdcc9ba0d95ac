"""The listed configurations in flat arrays, with their probabilities at each time of the period.

An option is a configuration of some subsystem, and a design is a row of options. Its columns are
those of the criteria, but column LOSS holds the risk itself. They are the sums of its options'
`usage`, plus its two measures times their `gains`. The first measure is the risk, and the second
is the failure frequency or minus the mean time to failure or a second risk, where a goal names one.
"""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.redundancy.criteria import LOSS, Criteria
from reliopt.redundancy.models.active import Chances
from reliopt.redundancy.options.configurations import Configurations
from reliopt.redundancy.periods import Period, frequency_of
from reliopt.redundancy.scope import FREQUENCY, MTTF
from reliopt.search.knapsack.pareto import best_first

ROUNDING = 1e-13


class Profiles:
    """The options of all subsystems, none of which lacks one."""

    def __init__(
        self, periods: Sequence[Period], criteria: Criteria, lists: Sequence[Configurations]
    ) -> None:
        """`periods` has that of the risk and, with a goal on a second measure, its period."""
        self.periods, self.criteria = periods, criteria
        self.starts = np.cumsum([0, *(len(each.values) for each in lists)])
        """The first option of each subsystem, and the end of the last."""
        self.usage = np.vstack([each.values for each in lists])
        self.losses, self.usage[:, LOSS] = self.usage[:, LOSS].copy(), 0.0
        self.has_frequency = criteria.apart == FREQUENCY
        self.has_life = criteria.apart == MTTF
        self.chances = [self._chances(period, lists) for period in periods]
        """For each period: the probabilities of working and of not working, by option and time."""
        self.gains = np.array([criteria.couplings, np.equal(criteria.metrics, criteria.apart)])
        self.gains[0, LOSS] = 1.0
        self.caps = criteria.caps.copy()
        if self.caps[LOSS] < math.inf:
            self.caps[LOSS] = -math.expm1(-self.caps[LOSS])
        self.caps *= 1 + ROUNDING * np.sign(self.caps) * self.gains.any(axis=0)

    def _chances(self, period: Period, lists: Sequence[Configurations]) -> Chances:
        if period is self.periods[0] and len(period.weights) == 1 and not self.has_frequency:
            return np.array([np.exp(-self.losses), -np.expm1(-self.losses)])[:, :, None]
        found = np.hstack([period.of(at, each.allocation) for at, each in enumerate(lists)])
        return found if self.has_frequency else np.ascontiguousarray(found.real)

    def all_options(self) -> list[Ints]:
        """For each subsystem, its options."""
        return np.split(np.arange(self.starts[-1]), self.starts[1:-1])

    def columns(self, designs: Ints) -> Floats:
        """The columns of some designs."""
        batch, found = min(each.batch for each in self.periods), [self.usage[:0]]
        for part in (designs[at : at + batch] for at in range(0, len(designs), batch)):
            measures = self.measures([each[:, part.T] for each in self.chances])
            found.append(self.usage[part].sum(axis=1) + measures @ self.gains)
        return np.vstack(found)

    def measures(self, chances: Sequence[Chances]) -> Floats:
        """The measures of some designs, from their probabilities by subsystem, design and time."""
        period, *others = self.periods
        up, down = period.system.over_time(*chances[0])
        found = np.zeros((len(up), 2))
        found[:, 0] = down.real @ period.weights
        if np.iscomplexobj(up):
            found[:, 1] = frequency_of(up, down) @ period.weights
        for other in others:
            up, down = other.system.over_time(*chances[1])
            found[:, 1] = (-up if self.has_life else down) @ other.weights
        return found

    def as_criteria(self, columns: Floats) -> Floats:
        """Convert the risk in some columns to the loss that the criteria hold."""
        columns = columns.copy()
        with np.errstate(divide="ignore"):
            columns[..., LOSS] = -np.log1p(-columns[..., LOSS].clip(max=1))
        return columns


class Incumbents:
    """The best designs within the caps that have been offered, and their columns."""

    def __init__(self, profiles: Profiles) -> None:
        self.profiles = profiles
        self.designs = np.zeros((0, len(profiles.starts) - 1), np.int64)
        self.columns = profiles.usage[:0]

    @property
    def choices(self) -> Ints:
        """The designs as places in the lists of configurations."""
        choices: Ints = self.designs - self.profiles.starts[:-1]
        return choices

    @property
    def least(self) -> Floats:
        """The least of each column."""
        least: Floats = self.columns.min(axis=0, initial=math.inf)
        return least

    def offer(self, designs: Ints, columns: Floats | None = None) -> None:
        profiles = self.profiles
        columns = profiles.columns(designs) if columns is None else columns
        within = (columns <= profiles.caps).all(axis=1)
        columns = np.vstack([self.columns, columns[within]])
        kept = best_first(columns, profiles.criteria.aims)
        self.designs, self.columns = np.vstack([self.designs, designs[within]])[kept], columns[kept]
