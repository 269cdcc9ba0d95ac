"""The least cost rate of Weibull lives, from the condition for a minimum and with no search.

It serves age replacement and minimal repair where work takes no time and nothing is discounted.
Times are in units of each life's scale, so an answer depends on the shape and the costs alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.lifetime.continuous import Weibull
from reliopt.models.lifetime.stack import Lives
from reliopt.policies.target import WORTHWHILE

_SHAPES, _COST_RATIOS = (0.2, 200.0), (1e-9, 1e9)
_LAST_HAZARD = 30.0  # beyond it, too few units survive for prevention to be worthwhile
_LAST_STEP = 1e-7  # Newton's method then leaves an error of about its square
_MOST_STEPS = 100


class WeibullCosts(NamedTuple):
    """For each of some assets, a Weibull life without a location, and the ratio of its costs."""

    law: Any
    shape: Floats
    scale: Floats
    ratio: Floats
    """The cost of a failure over that of planned work."""

    def taken(self, places: Ints | slice) -> "WeibullCosts":
        return WeibullCosts(self.law, self.shape[places], self.scale[places], self.ratio[places])

    def uptime(self, age: Floats) -> Floats:
        return Weibull(self.law, (self.shape, 0.0, 1.0)).uptime(age)

    def mean(self) -> Floats:
        return Weibull(self.law, (self.shape, 0.0, 1.0)).mean()

    def cost_rate(self, hazard: Floats) -> Floats:
        """The cost rate of replacing at the age that has this cumulative hazard."""
        return (1 - (self.ratio - 1) * np.expm1(-hazard)) / self.uptime(hazard ** (1 / self.shape))


def weibull_costs(lives: Lives, costs: Floats) -> WeibullCosts | None:
    """The assets in that form, or None if one has another life or extreme inputs."""
    parts = [each for each in lives.parts if isinstance(each, Weibull)]
    if len(parts) < len(lives.parts) or any(np.any(each.arguments[1]) for each in parts):
        return None
    assets, ratio = np.arange(costs.shape[1]), costs[1] / costs[0]
    shape = lives.apply(lambda life: life.arguments[0], assets)
    for values, (least, most) in ((shape, _SHAPES), (ratio, _COST_RATIOS)):
        if not least <= values.min() <= values.max() <= most:
            return None
    scale = lives.apply(lambda life: life.arguments[2], assets)
    return WeibullCosts(parts[0].law, shape, scale, ratio)


def best_repair_intervals(assets: WeibullCosts) -> Floats:
    """The best intervals under minimal repair, which have a closed form."""
    with np.errstate(divide="ignore"):
        hazard = 1 / (assets.ratio * (assets.shape - 1).clip(0))
    return np.asarray(assets.scale * hazard ** (1 / assets.shape))


def best_ages(assets: WeibullCosts) -> Floats:
    """The best ages of replacement; infinite where none pays.

    There, the hazard rate times the uptime, less the probability of failure, is 1 / (ratio - 1).
    Newton's method solves that in logarithms, from the limit for early ages, which lies below.
    """

    def step(own: WeibullCosts, hazard: Floats) -> Floats:
        age = hazard ** (1 / own.shape)
        risk = hazard / age * own.uptime(age)
        gain = own.shape * risk + np.expm1(-hazard)
        change = -np.log(gain * (own.ratio - 1)) * gain / ((own.shape - 1) * risk)
        return np.asarray(np.exp(np.minimum(np.log(hazard) + change, np.log(_LAST_HAZARD))))

    with np.errstate(divide="ignore"):
        early = 1 / ((assets.ratio - 1).clip(0) * (assets.shape - 1).clip(0))
    places = np.flatnonzero(early < _LAST_HAZARD)
    own, ages = assets.taken(places), np.full(len(early), np.inf)
    hazard = _converged(step, own, early[places])
    pays = own.cost_rate(hazard) * (1 + WORTHWHILE) < own.ratio / own.mean()
    ages[places[pays]] = (own.scale * hazard ** (1 / own.shape))[pays]
    return ages


def ages_near(assets: WeibullCosts, best: Floats, factor: float) -> Floats:
    """Rows of the first and the last age that cost at most `factor` times as much as the best."""
    never, mean, shape = np.isinf(best), assets.mean(), assets.shape
    hazard = np.where(never, mean, best / assets.scale) ** shape
    most = factor * np.where(never, assets.ratio / mean, assets.cost_rate(hazard))
    slack = np.where(never, 0.0, 2 * (factor - 1) / (shape - 1).clip(1e-9))
    ends = np.full((2, len(best)), np.inf)
    ends[0] = _age_of_cost(assets, most, hazard / (1 + np.sqrt(slack)) ** shape) * (1 + 1e-9)
    own = np.flatnonzero(most < assets.ratio / mean)
    later = np.log(hazard[own]) + shape[own] * (np.sqrt(slack[own]) + slack[own])
    start = np.exp(np.minimum(later, np.log(_LAST_HAZARD)))
    ends[1, own] = _age_of_cost(assets.taken(own), most[own], start) * (1 - 1e-9)
    return ends


def _age_of_cost(assets: WeibullCosts, cost_rate: Floats, start: Floats) -> Floats:
    """The ages that have these cost rates, on the side of the best where the hazards `start` lie.

    A cycle's cost less the cost rate times its uptime bends one way in the probability of
    failure, so Newton's method steps in that.
    """

    def step(own: WeibullCosts, hazard: Floats, rate: Floats) -> Floats:
        age, failure = hazard ** (1 / own.shape), -np.expm1(-hazard)
        excess = 1 + (own.ratio - 1) * failure - rate * own.uptime(age)
        change = excess / (own.ratio - 1 - rate * age / (own.shape * hazard))
        return np.asarray(
            np.maximum(hazard - np.log1p((change * np.exp(hazard)).clip(-0.9)), hazard / 10)
        )

    hazard = _converged(step, assets, start, cost_rate)
    return np.asarray(assets.scale * hazard ** (1 / assets.shape))


def _converged(
    step: Callable[..., Floats], assets: WeibullCosts, start: Floats, *more: Floats
) -> Floats:
    """Repeat a step on each asset's value until it no longer moves."""
    values, moving = start.copy(), np.arange(len(start))
    for _ in range(_MOST_STEPS):
        if not len(moving):
            break
        before = values[moving]
        after = values[moving] = step(assets.taken(moving), before, *(m[moving] for m in more))
        moving = moving[np.abs(after - before) > _LAST_STEP * before]
    return values
