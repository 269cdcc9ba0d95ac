"""A rough table of a life that ends at a limit of wear, right to about 1e-2 or better.

No figure is taken from it. It sets the range of a search and enters the digest of a problem, and
checkpoints are tied to both, so its values must not change.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, interpolate, linalg, special

from reliopt._support.arrays import Floats

Nodes = tuple[Floats, Floats, Floats, Floats]
"""The power, the pace, the noise and the weight of each node of a process of wear."""

_REACH = 8.0  # standard deviations
_OWN_POINTS, _POINTS = 161, 1500
_LEAST, _MOST = 1e-14, 1 - 1e-11


class RoughLife:
    """The log of time against that of the cumulative hazard."""

    def __init__(self, time: Floats, failure: Floats) -> None:
        rising = np.append(True, failure[1:] > np.maximum.accumulate(failure)[:-1] * (1 + 1e-14))
        kept = rising & (failure > _LEAST) & (failure < _MOST)
        self._x, self._y = np.log(time[kept]), np.log(-np.log1p(-failure[kept]))

    def quantile(self, probability: ArrayLike) -> Floats:
        level = np.log(-np.log1p(np.negative(probability))).clip(self._y[0], self._y[-1])
        return np.asarray(np.exp(interpolate.PchipInterpolator(self._y, self._x)(level)))

    def describe(self) -> object:
        return self._x[::50].round(9), self._y[::50].round(9)


def tabulate_roughly(nodes: Nodes, is_gamma: bool, gap: float) -> RoughLife:
    power, pace, noise, weight = nodes
    first, last = (_time_at(nodes, is_gamma, gap, side * _REACH) for side in (-1, 1))
    time = np.geomspace(first.min(), last.max(), _POINTS)
    if is_gamma:
        shapes = pace * time[:, None] ** power
        return RoughLife(time, special.gammaincc(shapes, gap / noise) @ weight)
    if (power == 1).all():
        return RoughLife(time, _inverse_gaussian(time[:, None], nodes, gap) @ weight)
    failure = np.zeros(_POINTS)
    for power, pace, noise, weight, start, stop in zip(*nodes, first, last, strict=True):
        own = np.geomspace(start, stop, _OWN_POINTS)
        density = own * _density(own, power, pace / noise, gap / noise)
        ended = integrate.cumulative_simpson(density, x=np.log(own), initial=0)
        curve = interpolate.CubicHermiteSpline(np.log(own), ended, density)
        failure += weight * curve(np.log(time.clip(start, stop))) / ended[-1]
    return RoughLife(time, failure)


def _inverse_gaussian(time: Floats, nodes: Nodes, gap: float) -> Floats:
    _, pace, noise, _ = nodes
    spread = noise * np.sqrt(time)
    score, mirrored = (pace * time - gap) / spread, (pace * time + gap) / spread
    returned = np.exp(-(score**2) / 2) * special.erfcx(mirrored / np.sqrt(2)) / 2
    return np.asarray(special.ndtr(score) + returned)


def _time_at(nodes: Nodes, is_gamma: bool, gap: float, score: float) -> Floats:
    """When the mean wear is so many standard deviations past the limit."""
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
    """For a process whose sigma is 1."""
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
