"""First passage of a Wiener process whose drift is curved.

Its density solves an integral equation (Buonocore, Nobile and Ricciardi, 1987). Over the density
of standing at the limit, the solution is smooth in log time however slight the noise is, so a
Chebyshev series finds it.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import interpolate, special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.degradation.passage import LOG_RANGE, Nodes, Passage
from reliopt.models.quadrature.rules import gauss_rule

_TERMS, _EARLIER_TIMES, _STEPS = 18, 36, 64  # at the least effort
_MOST_AT_ONCE = 500_000
_GAUSS = gauss_rule(3)


class CurvedPassage(Passage):
    """The first passage of Wiener wear whose power is not 1.

    Each node's cumulative hazard is that of standing beyond the limit, times a factor from a table.
    """

    def __init__(self, nodes: Nodes, gap: float, age: float, fineness: float, count: int) -> None:
        """The work on each node is scaled by `fineness`, and so that `count` nodes are quick."""
        super().__init__(nodes, gap, age)
        effort = fineness * float(np.clip((1000 / count) ** 0.2, 1, 3))
        reach = 5.5 + 3 * fineness  # standard deviations
        self._first, self._last = (self._log_time_at(score) for score in (-reach, reach))
        places = np.linspace(-1, 1, round(_STEPS * effort**2) + 1)
        size = max(1, int(_MOST_AT_ONCE / (_TERMS**2 * _EARLIER_TIMES * effort**3)))
        factors = []
        for start in range(0, len(nodes.weight), size):
            own = slice(start, start + size)
            some = Passage(Nodes._make(each[own] for each in nodes), gap, age)
            equation = _VolterraEquation(some, self._first[own], self._last[own])
            factors.append(equation.log_factors(equation.solve(effort), places))
        self._cubics = interpolate.CubicSpline(np.arange(len(places)), np.hstack(factors)).c

    def hazards(self, time: Floats) -> Floats:
        _, steps, count = self._cubics.shape
        place = steps * ((np.log(time) - self._first) / (self._last - self._first)).clip(0, 1)
        step = place.astype(np.int64).clip(max=steps - 1)
        factor, within, at = np.zeros(place.shape), place - step, step * count + np.arange(count)
        for coefficients in self._cubics:
            factor = factor * within + coefficients.take(at)
        return np.asarray(super().hazards(time) * np.exp(factor))

    def _log_time_at(self, score: float) -> Floats:
        """For each node, the log of the time at which `score` is reached, by bisection."""
        low, width = np.full(len(self.nodes.weight), -LOG_RANGE), LOG_RANGE
        with np.errstate(over="ignore"):
            while width > 1e-13:
                low += width * (self.score(np.exp(low + width)) < score)
                width /= 2
        return low


class _VolterraEquation:
    """The integral equation of some nodes, which run along the last axis of each array.

    A place from -1 to 1 stands for a log time from `first` to `last`. The unknown is the density
    of first passage, over that of standing at the limit and over `_scale`.
    """

    def __init__(self, level: Passage, first: Floats, last: Floats) -> None:
        self._level, self._middle, self._half = level, (first + last) / 2, (last - first) / 2

    def solve(self, effort: float) -> Floats:
        """The Chebyshev coefficients of the unknown."""
        (power, pace, noise, _), gap, age = self._level.nodes, self._level.gap, self._level.age
        places = chebyshev.chebpts1(round(_TERMS * effort))
        time = self._time(places[:, None])
        short, whole = gap - self._level.growth(time), pace * (age + time) ** power
        speed = whole * power / (age + time)
        # An earlier time is placed by the log odds of the time since then against the time before.
        least = -np.log1p((time * speed**2 + short**2 / time) / noise**2) - 7 - 2 * effort
        most = np.log1p(100 * time * (noise / gap) ** 2)
        shares = np.linspace(0, 1, round(_EARLIER_TIMES * effort))
        odds = np.exp(least + (most - least) * shares[:, None, None])
        earlier, since = time / (1 + odds), time * odds / (1 + odds)
        rise = -whole * np.expm1(power * np.log1p(-(since / (age + time)).clip(max=1 - 1e-16)))
        variance = noise**2 * earlier * since / time  # of the bridge from the start to the limit
        bell = np.exp(-((rise + short * since / time) ** 2) / (2 * variance))
        weights = bell * np.sqrt(variance / (2 * np.pi)) / noise**2 * (speed - rise / since)
        weights *= (most - least) * shares[1] * self._scale(earlier) / self._scale(time)
        before = ((np.log(earlier) - self._middle) / self._half).clip(min=-1)
        matrix = np.einsum("jin,jink->nik", weights, chebyshev.chebvander(before, len(places) - 1))
        matrix += chebyshev.chebvander(places, len(places) - 1)
        known = (short / time + speed) / self._scale(time)
        return np.asarray(np.linalg.solve(matrix, known.T[..., None])[..., 0].T)

    def log_factors(self, series: Floats, places: Floats) -> Floats:
        """At evenly spaced places, the log of the hazard over that of standing beyond the limit."""
        step = places[1] - places[0]
        points = (places[:-1] + step * _GAUSS.shares[:, None]).ravel()
        time = self._time(points[:, None])
        unknown = abs(chebyshev.chebvander(points, len(series) - 1) @ series)
        density = unknown * self._scale(time) * np.sqrt(time)
        density *= np.exp(-(self._level.score(time) ** 2) / 2)
        masses = np.tensordot(_GAUSS.weights, density.reshape(3, len(places) - 1, -1), 1)
        score = self._level.score(self._time(places[:, None]))
        tails = special.ndtr(-abs(score))  # the mass beyond each end falls off as these do
        before, after = (masses[a] / (tails[b] / tails[a] - 1) for a, b in ((0, 1), (-1, -2)))
        ended = np.vstack([before, masses]).cumsum(axis=0)
        left = np.vstack([after, masses[::-1]]).cumsum(axis=0)[::-1]
        return np.asarray(np.log(np.log1p(ended / left) / -special.log_ndtr(-score)))

    def _time(self, places: Floats) -> Floats:
        return np.asarray(np.exp(self._middle + self._half * places))

    def _scale(self, time: Floats) -> Floats:
        return (self._level.gap + self._level.growth(time)) / time
