"""The P-F interval of each asset: how long before a failure its fault shows."""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import quote
from reliopt.models.lifetime.reading import is_time
from reliopt.models.lifetime.stack import Lives, with_constant_rates
from reliopt.policies.inputs import Inputs

_NAME = "pf_interval"
_PANELS = np.array([1e-6, 1e-3, 0.05, 0.5, 0.95, 0.999, 1 - 1e-6])
_RARE = 1e-10
_CLEAR_OF_ZERO = 0.1  # the least share of its median at which a smooth distribution begins
MOST_EQUAL_PANELS = 6


class PFIntervals:
    """Fixed times, or distributions. A method takes the numbers of some assets."""

    def __init__(self, inputs: Inputs) -> None:
        inputs.require(_NAME)
        times = inputs.value(_NAME, lambda: _fixed_times(inputs))
        self.means = np.full(len(inputs), times, float)
        self.is_random: Flags = inputs.given(_NAME) & (self.means == 0)
        self.longest = self.means.copy()
        """The time that each almost never exceeds."""
        self._corners = self.means[None].copy()
        self._smooth_span = np.zeros(len(inputs))
        if self.is_random.any():
            self._laws = inputs.value(f"random {_NAME}", lambda: _laws(inputs, self.is_random))
            assets = np.arange(len(inputs))
            self._quantiles = quantiles_of(self._laws, assets, _PANELS)
            self.means = np.where(self.is_random, self._laws.means, self.means)
            self.longest[self.is_random] = self._laws.quantile(assets[self.is_random], 1 - _RARE)
            corners = np.where(self.is_random, self._laws.corners(assets), self.means)
            self._corners = np.vstack([self.means, corners])
            first, _, early, median = self._quantiles[:4]
            is_smooth = self.is_random & (first > _CLEAR_OF_ZERO * median)
            is_smooth &= (corners == self.means).all(axis=0)
            self._smooth_span = np.where(is_smooth, median - early, 0.0)
        if row := inputs.first_row(~((self.means > 0) & (self.means < np.inf))):
            raise row.error("its mean must be above 0 and finite", _NAME)

    def exceed(self, assets: Ints, times: Floats) -> Floats:
        """The chance that a fault shows so long before its failure. All are random, or none."""
        if not self.is_random[assets[0]]:
            return (times < self.means[assets]).astype(float)
        return self._laws.apply(lambda law, own: law.survival(own), assets, times)

    def corners(self, assets: Ints) -> Floats:
        """Rows of the times at which `exceed` jumps or bends, filled up with the means."""
        return self._corners[:, assets]

    def equal_panels(self, assets: Ints, intervals: Floats) -> Ints:
        """How many equal panels of an interval follow `exceed`; 0 where it needs its `edges`."""
        with np.errstate(divide="ignore"):
            panels = np.ceil(intervals / self._smooth_span[assets])
        return np.where(panels <= MOST_EQUAL_PANELS, panels, 0).astype(np.int64)

    def edges(self, assets: Ints) -> Floats:
        """Rows of times between which `exceed` is smooth. All are random, or none."""
        if not self.is_random[assets[0]]:
            return self.means[None, assets]
        corners = self._corners[:, assets]
        is_real = (corners != self.means[assets]).any(axis=1)
        return np.vstack([corners[is_real], self._quantiles[:, assets]])


def quantiles_of(lives: Lives, assets: Ints, probabilities: Floats) -> Floats:
    """A row for each probability, with a column for each asset."""
    room = np.empty((len(probabilities), len(assets)))
    return lives.apply(lambda life, _: life.quantile(probabilities[:, None]), assets, room)


def _laws(inputs: Inputs, is_random: Flags) -> Lives:
    """A distribution for every asset. It is never used for those that have none of their own."""
    laws = inputs.distributions(_NAME, is_random)
    return with_constant_rates(laws, is_random, np.ones(len(inputs)))


def _fixed_times(inputs: Inputs) -> Floats:
    """Each asset's fixed P-F interval, with 0 where it has a distribution or nothing."""
    table = inputs.table
    is_fixed = inputs.given(_NAME)
    if inputs.holds_distributions(_NAME):
        is_fixed = np.array([row.has(_NAME) and is_time(row.cell(_NAME)) for row in table])
        times = np.zeros(len(inputs))
        times[is_fixed] = table.numbers_at(_NAME, np.flatnonzero(is_fixed).tolist())
    else:
        times = inputs.numbers(_NAME, 0.0) + np.zeros(len(inputs))
    if (is_wrong := is_fixed & (times <= 0)).any():
        row = table.rows[int(is_wrong.argmax())]
        cause = f"{quote(row.cell(_NAME))} must be above 0"
        raise row.error(f"{cause}; leave it out if the failure gives no warning", _NAME)
    return times
