"""The life of a unit that wears, with bounds on it where it is not exact."""

import copy
import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import interpolate, ndimage
from scipy.optimize import elementwise

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.degradation.passage import LOG_RANGE, Passage
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.quadrature.rules import gauss_rule

_ENDS = np.log([1e-18, 45.0])  # of the cumulative hazards that the table holds
_LEVELS = np.log([*10.0 ** np.arange(-16, -1), 0.05, 0.2, 0.5, 1, 2, 4, 7, 11, 16, 22, 30, 38])
_SHARES = (chebyshev.chebpts2(12) + 1) / 2  # of a panel, at which the law is asked
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _SHARES - 1, len(_SHARES) - 1))
_GAUSS = gauss_rule(16)
_WIDEST = 3.0  # of a panel, in log time
_TOLERANCE, _POOR = 3e-11, 1e-5  # of the log hazard on a panel
_MOST_WORK, _MOST_HALVINGS = 50_000, 36  # the work is panels by nodes
_FEWEST_PANELS, _MOST_PANELS = 48, 2000  # that may be added
_FADING = np.array([0.1, 0.5, 2, 6, 15, 28, 45])  # the discount rate times the time
_SAFETY, _WINDOW = 4.0, 15


class WearLife(Distribution):
    """The law of a `Passage`, as a table of its log hazard against log time, in polynomial panels.

    Without `coarser` the law is exact and quick, and the table only guides searches and integrals.
    With it, the table stands for the law, and its distance from that coarser law gives `bounds`.
    """

    def __init__(
        self,
        law: Passage,
        describe: Callable[[], object],
        coarser: Callable[[], Passage] | None = None,
    ) -> None:
        self._law, self._describe, self._coarser = law, describe, coarser
        self._final_rate = law.final_hazard_rate()
        self._shift: tuple[Floats, Floats] | None = None
        x, y, errors = _panels(law)
        self._table = _polynomials(x, y, errors) if coarser else None
        self._x, self._y = x.ravel(), np.maximum.accumulate(y.ravel())
        self._edges = np.union1d(x[:, [0, -1]], np.interp(_LEVELS, self._y, self._x))

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        time = np.asarray(time, float)
        hazard, inside = np.where(time > 0, math.inf, 0.0), (time > 0) & (time < math.inf)
        with np.errstate(divide="ignore", over="ignore"):
            hazard[inside] = self._cumulative_hazard(time[inside])
        return hazard

    def cdf(self, time: ArrayLike) -> Floats:
        return -np.expm1(-self.cumulative_hazard(time))

    def survival(self, time: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(time))

    def quantile(self, probability: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            wanted = np.log(-np.log1p(np.negative(probability, dtype=float)))
        x, above = np.hstack([-LOG_RANGE, self._x, LOG_RANGE]), np.searchsorted(self._y, wanted)
        if self._shift is not None:  # the table does not hold a bound
            x, above = x[[0, -1]], 0 * above
        low, high = (x[(above + step).clip(0, len(x) - 1)] for step in (-2, 3))
        with np.errstate(all="ignore"):
            found = elementwise.find_root(
                lambda at, level: (
                    np.log(self.cumulative_hazard(np.exp(at)).clip(1e-320, 1e300)) - level
                ),
                (low, high),
                args=(wanted.clip(-730, 690),),
                tolerances={"xatol": 1e-15},
            )
        log_time = np.where(found.success, found.x, x[above])
        return np.asarray(np.exp(np.where(np.isinf(wanted), wanted, log_time)))

    def uptime(self, time: Floats, rate: ArrayLike = 0.0) -> Floats:
        time, rates = np.broadcast_arrays(time, rate)
        uptime = np.empty(time.shape)
        for each in np.unique(rates).tolist():
            edges = np.append(0.0, np.exp(self._edges))
            if each:
                edges = np.union1d(edges, np.minimum(_FADING / each, edges[-1]))
            ends = np.minimum(time[rates == each], edges[-1])
            panel = np.searchsorted(edges, ends, side="right") - 1
            parts = self._survived(
                np.append(edges[:-1], edges[panel]), np.append(edges[1:], ends), each
            )
            whole = np.append(0.0, parts[: len(edges) - 1].cumsum())
            uptime[rates == each] = whole[panel] + parts[len(edges) - 1 :]
        return uptime

    def final_hazard_rate(self) -> Floats:
        return np.asarray(self._final_rate)

    def describe(self) -> object:
        return self._describe()

    @functools.cached_property
    def bounds(self) -> tuple["WearLife", ...]:
        """The table, shifted both ways by a multiple of its distance from the coarser law."""
        if self._coarser is None:
            return ()
        steps = np.arange(len(self._edges))
        x = np.interp(np.linspace(0, steps[-1], 7 * len(steps)), steps, self._edges)
        coarser, y = self._coarser(), _log_hazard(self, x)
        error = ndimage.maximum_filter1d(abs(y - _log_hazard(coarser, x)), _WINDOW, mode="nearest")
        error = (_SAFETY * error + _TOLERANCE).clip(max=50)
        shifts = np.minimum.accumulate((y + error)[::-1])[::-1], np.maximum.accumulate(y - error)
        finite = self._final_rate < math.inf
        doubt = _SAFETY * abs(self._final_rate - coarser.final_hazard_rate()) if finite else 0.0
        lives = copy.copy(self), copy.copy(self)
        for life, shifted, way in zip(lives, shifts, (1, -1), strict=True):
            life._shift = x, way * np.maximum(way * (shifted - y), _TOLERANCE)
            life._final_rate = max(0.0, self._final_rate + way * doubt)
        return lives

    def _cumulative_hazard(self, time: Floats) -> Floats:
        """The cumulative hazard at finite times above 0, from the table where that holds them."""
        if self._table is None:
            return self._law.cumulative_hazard(time)
        x = np.log(time)
        hazard = np.exp(self._table(x.clip(self._x[0], self._x[-1])))
        outside = (x < self._x[0]) | (x > self._x[-1])
        if self._shift is not None:  # beyond the table, a bound only knows that hazards rise
            shift = np.interp(x, *self._shift)
            outside &= (x > self._x[-1]) == (shift > 0)
        if outside.any():
            hazard[outside] = self._law.cumulative_hazard(time[outside])
        return np.asarray(hazard if self._shift is None else hazard * np.exp(shift))

    def _survived(self, start: Floats, stop: Floats, rate: float) -> Floats:
        """The integral of the discounted survival from each start to its stop."""
        points = start + (stop - start) * _GAUSS.shares[:, None]
        survival = np.exp(-self.cumulative_hazard(points) - rate * points)
        return np.asarray((stop - start) * (_GAUSS.weights @ survival))


def _log_hazard(law: Passage | WearLife, x: Floats) -> Floats:
    """The log of the cumulative hazard at the log times `x`."""
    return np.asarray(
        np.log(law.cumulative_hazard(np.exp(x.ravel())).clip(1e-300, 1e300)).reshape(x.shape)
    )


def _span(law: Passage) -> Floats:
    """The log times between which nearly all lives end."""
    low, width = np.full(2, -LOG_RANGE), 2 * LOG_RANGE
    while width > max((low[1] - low[0]) / 100, 1e-12):
        width /= 4
        tried = low + width * np.arange(1, 4)[:, None]
        low = low + width * (_log_hazard(law, tried) < _ENDS).sum(axis=0)
    return np.array([low[0], low[1] + width])


def _panels(law: Passage) -> tuple[Floats, Floats, Floats]:
    """A row of log times and one of log hazards for each panel, and the error of its polynomial.

    The worst panels are halved, for as long as the work allows. Far tails may be less precise.
    """
    first, last = _span(law)
    edges = np.linspace(first, last, 9 + int((last - first) / _WIDEST))
    starts, stops = edges[:-1], edges[1:]
    x, y = np.empty((2, 0, len(_SHARES)))
    most = len(edges) + np.clip(_MOST_WORK // len(law.nodes.weight), _FEWEST_PANELS, _MOST_PANELS)
    for halvings in range(_MOST_HALVINGS + 1):
        new = np.outer(starts, 1 - _SHARES) + np.outer(stops, _SHARES)
        x, y = np.vstack([x, new]), np.vstack([y, _log_hazard(law, new)])
        error = abs(y @ _TO_SERIES[-2:].T).sum(axis=1)
        rounding = 1e-15 * (1 + abs(x[:, 0])) * np.ptp(y, axis=1) / np.ptp(x, axis=1)
        chance = np.exp(np.minimum(y[:, -1], -np.exp(y[:, 0])))
        excess = (error - rounding) * (1e10 * chance).clip(1e-6, 1) / _TOLERANCE
        worst = np.argsort(-excess)[: min((excess > 1).sum(), math.ceil((most - len(x)) / 2))]
        if not len(worst) or halvings == _MOST_HALVINGS:
            break
        middles = (x[worst, 0] + x[worst, -1]) / 2
        starts, stops = np.append(x[worst, 0], middles), np.append(middles, x[worst, -1])
        x, y = np.delete(x, worst, axis=0), np.delete(y, worst, axis=0)
    order = np.argsort(x[:, 0])
    return x[order], y[order], error[order]


def _polynomials(x: Floats, y: Floats, errors: Floats) -> interpolate.PPoly:
    """Join the panels into one piecewise polynomial.

    Where a polynomial fits poorly it might fall, so monotone cubics take its place.
    """
    starts, pieces, exponents = [], [], np.arange(len(_SHARES))[::-1]
    for across, up, error in zip(x, y, errors, strict=True):
        if error > _POOR and (np.diff(across) > 0).all():
            cubics = interpolate.PchipInterpolator(across, up).c
            starts.append(across[:-1])
            pieces.append(np.pad(cubics, [(len(_SHARES) - 4, 0), (0, 0)]))
        else:
            powers = np.linalg.solve(np.vander(_SHARES), up) / np.ptp(across) ** exponents
            starts.append(across[:1])
            pieces.append(powers[:, None])
    return interpolate.PPoly(np.hstack(pieces), np.hstack([*starts, x[-1, -1]]))
