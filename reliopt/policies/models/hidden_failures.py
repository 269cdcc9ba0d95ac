"""How often periodic tests find a hidden function failed, and how long it has been down."""

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.component.proof_tests import BetweenTests, long_run_means
from reliopt.models.lifetime.continuous import Weibull
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.stack import Lives, exponentials
from reliopt.policies.inputs import Inputs
from reliopt.policies.models.grids import life_grid

_LEAST_DOWN = 1e-280  # what is possible never rounds to 0, lest it meet a limit of 0
_SMALL = 0.1  # below this, a difference from 1 would lose digits


class HiddenFailures:
    """The failures of each asset, at a constant rate or by a life that each test renews."""

    def __init__(self, inputs: Inputs) -> None:
        self.lives = inputs.lives()
        self.means = self.lives.means
        self.ages = self.lives.apply(_has_constant_rate, np.arange(len(inputs))) == 0
        self.mttr = inputs.amount("mttr", 0.0)
        if row := inputs.first_row(self.ages & (self.mttr > 0)):
            cause = "an mttr needs a constant rate of failure; give mtbf or failure_rate"
            raise row.error(f"{cause} in place of this lifetime, or no mttr", "mttr")

    def between_tests(self, assets: Ints, interval: Floats) -> BetweenTests:
        """The means of some assets, each at a finite interval."""
        found = np.empty((3, len(assets)))
        ages = self.ages[assets]
        steady, time = assets[~ages], interval[~ages]
        found[:, ~ages] = long_run_means(time / self.means[steady], self.mttr[steady] / time)
        if ages.any():
            places, time = assets[ages], interval[ages]
            up = self.lives.uptime(places, time) / time
            down = 1 - up
            if (rare := down < _SMALL).any():
                down[rare] = self.lives.apply(_downtime, places[rare], time[rare]) / time[rare]
            if (down < _LEAST_DOWN).any():
                may_fail = time > self.lives.quantile(places, 0.0)
                down = np.where(may_fail, down.clip(_LEAST_DOWN), down)
            found[:, ages] = self.lives.cdf(places, time), down, up
        return BetweenTests(*found)

    def grid(self, assets: Ints) -> Floats:
        """Rising intervals from almost 0 to far beyond each life, a column for each asset."""
        ages = self.ages[assets]
        scales = self.means[assets] + self.mttr[assets]
        steady = Lives([(range(1), exponentials(np.ones(1)))])
        grid = life_grid(steady, np.zeros(len(assets), np.int64), beyond=True) * scales
        if ages.any():
            own = life_grid(self.lives, assets[ages], beyond=True)
            rows = max(len(grid), len(own))
            grid, own = (np.pad(g, ((0, rows - len(g)), (0, 0)), "edge") for g in (grid, own))
            grid[:, ages] = own
        return grid


def _has_constant_rate(life: Distribution) -> Floats:
    if not isinstance(life, Weibull):
        return np.zeros(1)
    shape, location, _ = life.arguments
    return np.asarray(np.equal(shape, 1) & np.equal(location, 0), float)


def _downtime(life: Distribution, time: Floats) -> Floats:
    return life.integral(lambda own, ages, _: own.cdf(ages), time, 0.0)
