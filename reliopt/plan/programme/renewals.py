"""The failures to expect of a part that is replaced whenever it fails, and its mean age."""

import math
from functools import cached_property

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.renewal.lattice import convolved
from reliopt.models.lifetime.renewal.renewal_function import renewal_function

_FEWEST_CELLS, _MOST_CELLS = 1 << 9, 1 << 18
_CELLS_PER_SPREAD = 100


class Renewals:
    """The renewal process of a life over some `periods`, each `pace` long in the life's unit.

    A part that has an age lasts for its residual life, and new parts follow it. The integral over
    that first life is a sum over cells, with Simpson's rule for the mean of each cell.
    """

    def __init__(self, life: Distribution, pace: float, periods: int) -> None:
        if isinstance(life, Empirical):
            cause = 'on_failure = "replace" needs a life with a density, such as weibull'
            raise InputError(f"{cause}; for a fixed life, give every")
        reach = pace * periods
        spread = float(np.diff(life.quantile([0.25, 0.75]))[0])
        cells = min(max(_CELLS_PER_SPREAD * reach / spread, _FEWEST_CELLS), _MOST_CELLS)
        self._life = life
        self._pace = pace
        self._cells_per_period = math.ceil(cells / periods)
        self._halves = np.linspace(0, reach, 2 * periods * self._cells_per_period + 1)
        """The times of the edges and the middles of the cells."""
        self._times = self._halves[::2]
        self._failures = renewal_function(life, reach)(self._halves)
        self.of_new = self._by_period(self._failures[::2])
        """The failures to expect of a new part, by the start of each period and by the end."""

    def of_aged(self, age: int) -> Floats:
        """The failures to expect of a part of some age, by the start of each period and the end."""
        ended = self._residual_cdf(age)
        failures = self._by_period(ended[::2] + _after_failures(ended, self._failures[::2]))
        failures[0] = 0.0
        return np.maximum.accumulate(failures)

    def age_drops(self, age: int) -> Floats:
        """By how many periods replacements lower the mean age at the end of the plan.

        The first figure is for a part of this age, and the others for one renewed in each period.
        """
        ended = self._residual_cdf(age)
        unfailed = age * self._pace + self._times[-1]
        mean_age = unfailed * (1 - ended[-1]) + _after_failures(ended, self._mean_ages)[-1]
        of_new = self._by_period(self._times - self._mean_ages)
        return np.append(unfailed - mean_age, of_new[:0:-1]) / self._pace

    @cached_property
    def _mean_ages(self) -> Floats:
        """The mean age of the part in service at each time, if the first was new at 0."""
        if_unfailed = self._times * self._life.survival(self._times)
        return if_unfailed + _after_failures(self._failures, if_unfailed)

    def _residual_cdf(self, age: int) -> Floats:
        """The probability that a part of some age has failed, at each half of a cell."""
        hazards = self._life.cumulative_hazard(age * self._pace + self._halves)
        if not math.isfinite(hazards[0]):
            cause = f"this life is over by the age of {age} periods, which the part has reached"
            raise InputError(f"{cause}; give a longer life, or a later last_done")
        return np.asarray(-np.expm1(hazards[0] - hazards))

    def _by_period(self, values: Floats) -> Floats:
        return values[:: self._cells_per_period].copy()


def _after_failures(failures: Floats, values: Floats) -> Floats:
    """The Stieltjes convolution of some `values`, which begin at 0, with a count of `failures`.

    The failures are given at each half of a cell, and the values and the result at each edge. The
    failures of a cell are shared between its edges so that their mean time is kept.
    """
    edges, middles = failures[::2], failures[1::2]
    means = (edges[:-1] + 4 * middles + edges[1:]) / 6
    return convolved(np.diff(means, prepend=0.0, append=edges[-1]), values)
