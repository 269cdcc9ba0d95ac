"""Lives as format 1 computed them, to the last bit, because stored checkpoints depend on that.

These values enter the digest of a problem and set the range of a search, so they must not change.
No metric is taken from them: the life of a process of wear here is right only to about 1e-2.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from reliopt._support.arrays import Floats
from reliopt.lifetime.continuous import Continuous, Normal, Weibull
from reliopt.lifetime.distribution import Distribution, Empirical
from reliopt.lifetime.families import weibull

Nodes = tuple[Floats, Floats, Floats, Floats]
"""The power, the pace, the noise and the weight of each node of a process of wear."""

_REACH = 8.0  # standard deviations
_OWN_POINTS, _POINTS = 161, 1500
_LEAST, _MOST = 1e-14, 1 - 1e-11


def survival_and_cdf(life: Distribution, time: float) -> tuple[float, float]:
    """The probabilities that a life lasts beyond a time, and that it has ended by then."""
    if isinstance(life, Empirical):
        count, ended = len(life.values), sum(value <= time for value in life.values)
        return (count - ended) / count, ended / count
    if isinstance(life, Continuous) and not isinstance(life, Weibull):
        return float(life.by_scipy("sf", time)), float(life.by_scipy("cdf", time))
    return float(life.survival(time)), float(life.cdf(time))


def cumulative_hazard(life: Continuous, time: Floats) -> Floats:
    """The cumulative hazard in the likelihood of a fit, whose parameters enter a digest."""
    if life.law.name == "lognorm":
        return -life.by_scipy("logsf", time)
    return life.cumulative_hazard(time)


def with_scipy_quantiles(law: Distribution) -> Distribution:
    """The distribution of a parameter of wear, as the nodes of a `RoughLife` take it."""
    return Continuous(law.law, law.arguments) if isinstance(law, Normal) else law


def constant_rate_life(down: float, time: float) -> Distribution:
    """The life of a cold spare that has only a probability `down` of failing by `time`."""
    hazard = min(max(-math.log1p(-down), 1e-290), 1e3) if down < 1 else 1e3
    return weibull(time / hazard, 1.0)


class RoughLife(Distribution):
    """The life of a process of wear, as a table of log cumulative hazard against log time."""

    def __init__(self, time: Floats, failure: Floats) -> None:
        from scipy.interpolate import PchipInterpolator

        rising = np.append(True, failure[1:] > np.maximum.accumulate(failure)[:-1] * (1 + 1e-14))
        kept = rising & (failure > _LEAST) & (failure < _MOST)
        self._x, self._y = np.log(time[kept]), np.log(-np.log1p(-failure[kept]))
        self._curve = PchipInterpolator(self._x, self._y)
        self._inverse = PchipInterpolator(self._y, self._x)

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """The table's curve, continued by a straight line beyond each end."""
        x, y, tenth = self._x, self._y, len(self._x) // 10 + 1
        early, late = ((y[a] - y[b]) / (x[a] - x[b]) for a, b in ((0, tenth), (-1, -tenth)))
        with np.errstate(divide="ignore", over="ignore"):
            log_time = np.log(np.maximum(time, 0.0))
            within = np.clip(log_time, x[0], x[-1])
            beyond = (log_time - within) * np.where(log_time < within, early, late)
            return np.asarray(np.exp(self._curve(within) + beyond))

    def cdf(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(time))

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(time))

    def quantile(self, probability: ArrayLike) -> Floats:
        level = np.log(-np.log1p(np.negative(probability))).clip(self._y[0], self._y[-1])
        return np.asarray(np.exp(self._inverse(level)))

    def describe(self) -> object:
        return self._x[::50].round(9), self._y[::50].round(9)


def tabulate_roughly(nodes: Nodes, is_gamma: bool, gap: float) -> RoughLife | None:
    """The rough life of a process; None if it is too narrow to tabulate, which format 1 refused."""
    first, last = (_time_at(nodes, is_gamma, gap, side * _REACH) for side in (-1, 1))
    try:
        time = np.geomspace(first.min(), last.max(), _POINTS)
        return RoughLife(time, _cdf(time, nodes, is_gamma, gap, first, last))
    except ValueError:
        return None


def _cdf(
    time: Floats, nodes: Nodes, is_gamma: bool, gap: float, first: Floats, last: Floats
) -> Floats:
    """The cdf of the mixture of the nodes, whose lives each end between `first` and `last`."""
    from scipy import integrate, interpolate, special

    powers, paces, noises, weights = nodes
    if is_gamma:
        shapes = paces * time[:, None] ** powers
        return np.asarray(special.gammaincc(shapes, gap / noises) @ weights)
    if (powers == 1).all():
        return _inverse_gaussian(time[:, None], nodes, gap) @ weights
    failure = np.zeros(_POINTS)
    for power, pace, noise, weight, start, stop in zip(*nodes, first, last, strict=True):
        own = np.geomspace(start, stop, _OWN_POINTS)
        density = own * _density(own, power, pace / noise, gap / noise)
        ended = integrate.cumulative_simpson(density, x=np.log(own), initial=0)
        curve = interpolate.CubicHermiteSpline(np.log(own), ended, density)
        failure += weight * curve(np.log(time.clip(start, stop))) / ended[-1]
    return failure


def _inverse_gaussian(time: Floats, nodes: Nodes, gap: float) -> Floats:
    """The cdf of linear Wiener wear at a column of times, for each node."""
    from scipy import special

    _, pace, noise, _ = nodes
    spread = noise * np.sqrt(time)
    score, mirrored = (pace * time - gap) / spread, (pace * time + gap) / spread
    returned = np.exp(-(score**2) / 2) * special.erfcx(mirrored / np.sqrt(2)) / 2
    return np.asarray(special.ndtr(score) + returned)


def _time_at(nodes: Nodes, is_gamma: bool, gap: float, score: float) -> Floats:
    """When the mean wear is so many standard deviations past the limit."""
    from scipy import special

    power, pace, noise, _ = nodes
    low, high = np.full((2, len(pace)), [[-120.0], [120.0]])
    for _ in range(50):
        time = np.exp((low + high) / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            growth = pace * time**power
            if is_gamma:
                past = special.gammaincc(growth, gap / noise) > special.ndtr(0.85 * score)
            else:
                past = growth - gap > score * noise * np.sqrt(time)
        past |= np.isinf(growth)
        low, high = np.where(past, low, np.log(time)), np.where(past, np.log(time), high)
    return np.asarray(np.exp(high))


def _density(time: Floats, power: float, pace: float, gap: float) -> Floats:
    """The density of first passage of a Wiener process whose sigma is 1."""
    from scipy import linalg

    distance, speed = gap - pace * time**power, pace * power * time ** (power - 1)

    def flux(apart: Floats, elapsed: Floats, speed: Floats) -> Floats:
        bell = np.exp(-(apart**2) / (2 * elapsed)) / np.sqrt(2 * np.pi * elapsed)
        return np.asarray(bell * (apart / elapsed + speed))

    density = flux(distance, time, speed)
    elapsed = np.subtract.outer(time, time)
    again = flux(
        np.subtract.outer(distance, distance), np.where(elapsed > 0, elapsed, 1.0), speed[:, None]
    )
    again *= np.gradient(time)
    return np.asarray(linalg.solve_triangular(again, density, lower=True, unit_diagonal=True))
