"""One integral over very many panels, by Gauss-Legendre rules, in batches and to a deadline.

A panel's error is judged by the last Legendre coefficients of its values, and by how well they
predict a point just inside each end. Those two points see what is too brief for the rule's own,
such as a short repair after a test.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Flags, Floats
from reliopt._support.instants import TIE
from reliopt.models.quadrature.rules import QUARTERS, gauss_rule

_ORDER = 16
POINTS_PER_PANEL = _ORDER + 2
_RULE = gauss_rule(_ORDER)
_UNSEEN = float(_RULE.shares[0])  # the share of a panel before its first node
_AT_START = np.array(
    [
        [(-1) ** (n + k) * math.comb(n, k) * math.comb(n + k, k) for n in range(_ORDER)]
        for k in range(_ORDER)
    ],
    float,
)
_TO_TAYLOR = np.array([_AT_START, _AT_START * (-1.0) ** np.arange(_ORDER)])
"""From a Legendre series to its power series in the distance from the start, and from the end."""
_CLEARANCE = 4 * TIE  # from an edge, beyond what still counts as the instant of a test
_TOLERANCE = 3e-10
_MOST_ROUNDS, _MOST_PANELS = 40, 4_000_000
_SMALLEST_SAMPLE = 30

Integrand = Callable[[Floats], Floats]


class Integral(NamedTuple):
    """The value, its estimated error, and whether it was scaled up from a sample of the panels."""

    value: float
    error: float
    sampled: bool = False


def integrate(
    function: Integrand, edges: Floats, batch: int, deadline: float, cheap_panels: int = 0
) -> Integral | None:
    """The integral of a function that is never negative, over rising edges from 0 up.

    `batch` is the number of panels to evaluate at once. Up to `cheap_panels` cost less than a
    further call, so they are refined from the start. The result is None if the time is too short
    even for an estimate.
    """
    panels = np.array([edges[:-1], edges[1:]])
    if 4 * panels.shape[1] <= min(cheap_panels, batch):
        panels = _quartered(panels)
    if panels.shape[1] > batch:  # so that those that are done in time are a fair sample
        panels = np.random.default_rng(0).permutation(panels, axis=1)
    found = _in_batches(function, panels, batch, deadline)
    if found.shape[1] < panels.shape[1]:
        return _from_sample(found, panels[1] - panels[0])
    for _ in range(_MOST_ROUNDS):
        value, error = found.sum(axis=1)
        count = found.shape[1]
        if not error > _TOLERANCE * value or clock.now() > deadline or count > _MOST_PANELS:
            break
        order = np.argsort(found[1])
        passable = np.cumsum(found[1, order]) <= _TOLERANCE * value / 2
        rough = order[~passable][::-1][: _MOST_PANELS // 16]
        parts = _quartered(panels[:, rough])
        better = _in_batches(function, parts, max(4, batch - batch % 4), deadline)
        done = better.shape[1]
        panels = np.hstack([np.delete(panels, rough[: done // 4], axis=1), parts[:, :done]])
        found = np.hstack([np.delete(found, rough[: done // 4], axis=1), better])
    return Integral(*found.sum(axis=1).tolist())


def _quartered(panels: Floats) -> Floats:
    """Four panels in place of each."""
    cuts = _points(panels[0], panels[1], QUARTERS)[0]
    cuts[0], cuts[-1] = panels
    return np.array([cuts[:-1].T.ravel(), cuts[1:].T.ravel()])


def _in_batches(function: Integrand, panels: Floats, batch: int, deadline: float) -> Floats:
    """The integral and the error of each panel until the deadline, for at least one batch."""
    found = []
    for start in range(0, panels.shape[1], batch):
        found.append(_by_rule(function, *panels[:, start : start + batch]))
        if clock.now() > deadline:
            break
    return np.concatenate(found, axis=1)


def _by_rule(function: Integrand, low: Floats, high: Floats) -> Floats:
    """The integral over each panel in row 0, and its error in row 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        inset = np.where(_is_wide(low, high), _CLEARANCE, _CLEARANCE * high / (high - low))
    inset = np.fmin(inset, _UNSEEN)
    shares = np.empty((POINTS_PER_PANEL, len(low)))
    shares[:_ORDER] = _RULE.shares[:, None]
    shares[_ORDER:] = inset, 1 - inset
    points, slopes = _points(low, high, shares)
    values = function(points.ravel()).reshape(points.shape) * slopes
    coefficients = _RULE.to_coefficients @ values[:_ORDER]
    powers = inset ** np.arange(_ORDER)[:, None]
    predicted = (_TO_TAYLOR @ coefficients * powers).sum(axis=1)
    missed = np.abs(values[_ORDER:] - predicted).sum(axis=0)
    errors = 0.1 * np.abs(coefficients[-2:]).sum(axis=0) + _UNSEEN * missed
    return np.array([coefficients[0], errors])


def _is_wide(low: Floats, high: Floats) -> Flags:
    return (low > 0) & (high > 4 * low)


def _points(low: Floats, high: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Points along each panel, and their derivatives. A wide panel is spaced by logarithms."""
    wide = _is_wide(low, high)
    if not wide.any():
        return low + (high - low) * shares, high - low
    start = np.log(np.where(wide, low, 1.0))
    span = np.log(np.where(wide, high, 1.0)) - start  # the ratio itself may overflow
    points = np.where(wide, np.exp(start + span * shares), low + (high - low) * shares)
    return points, np.where(wide, points * span, high - low)


def _from_sample(found: Floats, widths: Floats) -> Integral | None:
    """The first panels scaled up by width, give or take four standard errors."""
    count, total = found.shape[1], widths.sum()
    if count < _SMALLEST_SAMPLE or not found[0].any():
        return None
    scale = total / widths[:count].sum()
    value, error = scale * found.sum(axis=1)
    residuals = found[0] / value - widths[:count] / total
    spread = scale * value * np.sqrt((residuals**2).sum())
    return Integral(float(value), float(error + 4 * spread), sampled=True)
