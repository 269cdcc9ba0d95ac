"""How long each failure keeps an asset down."""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.lifetime.distribution import discounted
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.declarations import REPAIR
from reliopt.policies.inputs import Inputs


class Repairs:
    """The time to repair each asset: fixed, exponential with an mttr, or of a given distribution.

    Only its mean matters, unless costs are discounted.
    """

    def __init__(self, inputs: Inputs) -> None:
        givers = inputs.givers(REPAIR)
        self._distributions: list[tuple[Ints, Lives]] = []
        """Some assets in rising order, and the distributions of their repairs."""
        means = inputs.agreed({name: self._read(inputs, name, givers[name]) for name in givers})
        self.means = np.nan_to_num(means)
        self._is_exponential = givers.pop("mttr", np.zeros(len(inputs), bool))
        for own in givers.values():
            self._is_exponential &= ~own
        if columns := [name for name in REPAIR if name in inputs.table.headers]:
            inputs.doubt_blanks(columns[0], np.isnan(means) | inputs.filled(columns[0]))
        elif not any(map(inputs.table.has, REPAIR)):
            inputs.asked |= {"mttr", "repair_time"}

    def _read(self, inputs: Inputs, name: str, own: Flags) -> Floats:
        """The mean repairs of the assets that give them under this name; NaN for the others."""
        means = np.full(len(inputs), np.nan)
        if not own.any():
            return means
        times = inputs.value(name, lambda: _read_times(inputs, name, own))
        if isinstance(times, Lives):
            self._distributions.append((np.flatnonzero(own), times))
            means[own] = times.means
            if row := inputs.first_row(own & ~np.isfinite(means)):
                raise row.error("its mean must be finite", name)
        else:
            means[own] = inputs.amount(name, 0.0)[own]
        return means

    def discounted(self, assets: Ints, rate: Floats) -> Floats:
        """The mean present value of 1 for each unit of time that a repair takes."""
        means = self.means[assets]
        exponential = means / (1 + rate * means)
        values = np.where(self._is_exponential[assets], exponential, discounted(means, rate))
        for holders, laws in self._distributions:
            if (own := np.isin(assets, holders)).any():
                places = np.searchsorted(holders, assets[own])
                values[own] = laws.uptime(places, np.full(len(places), np.inf), rate[own])
        return values


def _read_times(inputs: Inputs, name: str, own: Flags) -> Lives | Floats:
    """The distributions of the assets that give an input, or else a fixed time for every asset."""
    if inputs.holds_distributions(name):
        return inputs.distributions(name, own)
    return inputs.amount(name, 0.0)
