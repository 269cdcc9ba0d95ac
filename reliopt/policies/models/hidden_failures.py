"""How often periodic tests find a hidden function failed, and how long it has been down."""

from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError
from reliopt.models.component.proof_tests import BetweenTests, long_run_means
from reliopt.models.lifetime.continuous import Weibull, continuous
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import weibull
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.inputs import Inputs
from reliopt.policies.models.grids import life_grid

FIGURES = ("lifetime", "mtbf", "failure_rate")
"""The inputs that say how a function fails. Each asset has one of them."""

_LEAST_DOWN = 1e-280  # what is possible never rounds to 0, lest it meet a limit of 0
_SMALL = 0.1  # below this, a difference from 1 would lose digits


class HiddenFailures:
    """The failures of each asset, at a constant rate or by a life that each test renews."""

    def __init__(self, inputs: Inputs) -> None:
        figures = _figures(inputs)
        self.has_life = figures == 0
        self.place = self.has_life.cumsum() - 1
        """For each asset that has a lifetime, its place among the `lives`."""
        self.lives = _lives(inputs, self.has_life) if self.has_life.any() else None
        self.means, self.ages = np.ones(len(inputs)), self.has_life.copy()
        if self.lives:
            self.means[self.has_life] = self.lives.means
            places = self.place[self.has_life]
            self.ages[self.has_life] = self.lives.apply(_has_constant_rate, places) == 0
        for figure, power in ((1, 1), (2, -1)):
            if (own := figures == figure).any():
                values = inputs.checked(FIGURES[figure], 1.0, _is_in_range, "above 0 and finite")
                self.means[own] = values[own] ** power
        self.mttr = inputs.amount("mttr", 0.0)
        if row := inputs.first_row(self.ages & (self.mttr > 0)):
            cause = "an mttr needs a constant rate of failure; give mtbf or failure_rate"
            raise row.error(f"{cause} in place of this lifetime, or no mttr", "mttr")

    def between_tests(self, assets: Ints, interval: Floats) -> BetweenTests:
        """The means of some assets, each at a finite interval."""
        found, ages = np.empty((3, len(assets))), self.ages[assets]
        steady, time = assets[~ages], interval[~ages]
        found[:, ~ages] = long_run_means(time / self.means[steady], self.mttr[steady] / time)
        if self.lives and ages.any():
            places, time = self.place[assets[ages]], interval[ages]
            up = self.lives.uptime(places, time) / time
            down = 1 - up
            if (rare := down < _SMALL).any():
                down[rare] = self.lives.apply(_downtime, places[rare], time[rare]) / time[rare]
            if (down < _LEAST_DOWN).any():
                may_fail = time > self.lives.apply(lambda life: life.quantile(0.0), places)
                down = np.where(may_fail, down.clip(_LEAST_DOWN), down)
            found[:, ages] = self.lives.cdf(places, time), down, up
        return BetweenTests(*found)

    def grid(self, assets: Ints) -> Floats:
        """Rising intervals from almost 0 to far beyond each life, a column for each asset."""
        ages, unit = self.ages[assets], weibull(1.0, 1.0)
        scales = self.means[assets] + self.mttr[assets]
        steady = Lives([(range(1), continuous(unit.law, tuple(np.c_[list(unit.arguments)])))])
        grid = life_grid(steady, np.zeros(len(assets), np.int64), beyond=True) * scales
        if self.lives and ages.any():
            own = life_grid(self.lives, self.place[assets[ages]], beyond=True)
            rows = max(len(grid), len(own))
            grid, own = (np.pad(g, ((0, rows - len(g)), (0, 0)), "edge") for g in (grid, own))
            grid[:, ages] = own
        return grid


def _figures(inputs: Inputs) -> Ints:
    """For each asset, which of the `FIGURES` it has: that of its row, or else that of a key."""
    table, found = inputs.table, np.full(len(inputs), -1)
    for at, name in enumerate(FIGURES):
        if name in table.headers:
            own = np.array([cell is not None for cell in table.cells(name)])
            if row := inputs.first_row(own & (found >= 0)):
                other = FIGURES[found[own].max()]
                raise row.error(f"this asset has both {other} and {name}; keep one", name)
            found[own] = at
    keys = [name for name in FIGURES if name in table.defaults]
    if len(keys) > 1:
        raise InputError(f"{keys[0]} says the same of each asset; keep one", key=keys[1])
    if keys:
        found[found < 0] = FIGURES.index(keys[0])
    elif (found < 0).all():
        raise InputError("this is missing; give it, or mtbf or failure_rate", key="lifetime")
    elif row := inputs.first_row(found < 0):
        raise row.error("this asset has no lifetime, mtbf or failure_rate; give it one")
    return found


def _lives(inputs: Inputs, has_life: Flags) -> Lives:
    """The lives of only those assets that have one."""
    if has_life.all() or "lifetime" in inputs.lives_read:
        return inputs.lives()
    rows = [row for row, own in zip(inputs.table, has_life, strict=True) if own]
    lives = inputs.lives_read["lifetime"] = Inputs(
        replace(inputs.table, rows=rows, made={})
    ).lives()
    return lives


def _is_in_range(values: Floats) -> Flags:
    return (values > 1e-100) & (values < 1e100)


def _has_constant_rate(life: Distribution) -> Floats:
    if not isinstance(life, Weibull):
        return np.zeros(1)
    shape, location, _ = life.arguments
    return np.asarray(np.equal(shape, 1) & np.equal(location, 0), float)


def _downtime(life: Distribution, time: Floats) -> Floats:
    return life.integral(lambda own, ages, _: own.cdf(ages), time, 0.0)
