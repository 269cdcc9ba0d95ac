"""The time at which wear first reaches a limit, as a table.

A gamma process never turns back, so its law is closed. That of a Wiener process with curved drift
solves an integral equation (Buonocore, Nobile and Ricciardi, 1987), whose first term alone is the
inverse Gaussian. Where parameters vary by unit, the laws at their nodes are mixed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, interpolate, linalg, special

from reliopt.core.arrays import Floats
from reliopt.lifetime.distribution import Distribution

_REACH = 8.0  # standard deviations
_OWN_POINTS, _POINTS = 161, 1500
_LEAST, _MOST = 1e-14, 1 - 1e-11


class Nodes(NamedTuple):
    power: Floats
    pace: Floats
    noise: Floats
    weight: Floats


class Tabulated(Distribution):
    """The logarithm of the cumulative hazard against that of time, and straight beyond the ends."""

    def __init__(self, time: Floats, failure: Floats) -> None:
        rising = np.append(True, failure[1:] > np.maximum.accumulate(failure)[:-1] * (1 + 1e-14))
        kept = rising & (failure > _LEAST) & (failure < _MOST)
        self._x, self._y = np.log(time[kept]), np.log(-np.log1p(-failure[kept]))
        self._curves = [
            interpolate.PchipInterpolator(*p) for p in ((self._x, self._y), (self._y, self._x))
        ]

    def hazard(self, time: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(self._through(0, np.log(np.maximum(time, 0.0))))

    def failure(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.hazard(time))

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.hazard(time))

    def quantile(self, probability: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return np.exp(self._through(1, np.log(-np.log1p(np.negative(probability)))))

    def describe(self) -> object:
        return self._x[::50].round(9), self._y[::50].round(9)

    def _through(self, way: int, points: Floats) -> Floats:
        across, up = ((self._x, self._y), (self._y, self._x))[way]
        within, tenth = np.clip(points, across[0], across[-1]), len(across) // 10 + 1
        below, above = (
            (up[a] - up[b]) / (across[a] - across[b]) for a, b in ((0, tenth), (-1, -tenth))
        )
        return np.asarray(
            self._curves[way](within) + (points - within) * np.where(points < within, below, above)
        )


def first_passage(nodes: Nodes, is_gamma: bool, age: float, gap: float) -> Tabulated:
    """Of the time from `age`, at which the wear is `gap` short of the limit."""
    first, last = (_time_at(nodes, is_gamma, age, gap, side * _REACH) for side in (-1, 1))
    time = np.geomspace(first.min(), last.max(), _POINTS)
    if is_gamma:
        shapes = nodes.pace * grown(age, time[:, None], nodes.power)
        return Tabulated(time, special.gammaincc(shapes, gap / nodes.noise) @ nodes.weight)
    if (nodes.power == 1).all():
        return Tabulated(time, _inverse_gaussian(time[:, None], nodes, gap) @ nodes.weight)
    failure = np.zeros(_POINTS)
    for power, pace, noise, weight, start, stop in zip(*nodes, first, last, strict=True):
        own = np.geomspace(start, stop, _OWN_POINTS)
        density = own * _density(own, age, power, pace / noise, gap / noise)
        ended = integrate.cumulative_simpson(density, x=np.log(own), initial=0)
        curve = interpolate.CubicHermiteSpline(np.log(own), ended, density)
        failure += weight * curve(np.log(time.clip(start, stop))) / ended[-1]
    return Tabulated(time, failure)


def _inverse_gaussian(time: Floats, nodes: Nodes, gap: float) -> Floats:
    spread = nodes.noise * np.sqrt(time)
    score, mirrored = (nodes.pace * time - gap) / spread, (nodes.pace * time + gap) / spread
    returned = np.exp(-(score**2) / 2) * special.erfcx(mirrored / np.sqrt(2)) / 2
    return np.asarray(special.ndtr(score) + returned)


def grown(age: float, time: Floats, power: Floats | float) -> Floats:
    """How much t ** power grows in a time from some age."""
    return np.asarray(age**power * np.expm1(power * np.log1p(time / age)) if age else time**power)


def _time_at(nodes: Nodes, is_gamma: bool, age: float, gap: float, score: float) -> Floats:
    """When the mean wear is so many standard deviations past the limit."""
    low, high = np.full((2, len(nodes.pace)), [[-120.0], [120.0]])
    for _ in range(50):
        time = np.exp((low + high) / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            growth = nodes.pace * grown(age, time, nodes.power)
            if is_gamma:
                past = special.gammaincc(growth, gap / nodes.noise) > special.ndtr(0.85 * score)
            else:
                past = growth - gap > score * nodes.noise * np.sqrt(time)
        past |= np.isinf(growth)
        low, high = np.where(past, low, np.log(time)), np.where(past, np.log(time), high)
    return np.asarray(np.exp(high))


def _density(time: Floats, age: float, power: float, pace: float, gap: float) -> Floats:
    """For a process whose sigma is 1."""
    distance, speed = (
        gap - pace * grown(age, time, power),
        pace * power * (age + time) ** (power - 1),
    )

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
