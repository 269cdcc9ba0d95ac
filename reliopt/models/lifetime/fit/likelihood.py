"""Finds the maximum of a likelihood, and reads the uncertainty from its curvature."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from reliopt._support.arrays import Floats

Likelihood = Callable[[Floats], float]
"""The log-likelihood, of parameters that are free of bounds and of the order of 1."""

OfPoints = Callable[[Floats], Floats]
"""A function that gives a value for each row of points."""

_SLOPE_STEP = 1e-5
_STEP, _FINE_STEP = 1e-3, 1e-6
_MOST_STEPS = 30
_SETTLED = 1e-6  # standard errors
_WIDEST_ERROR = 30.0


class Maximum(NamedTuple):
    """The point where a likelihood is greatest, with the covariance of that estimate."""

    point: Floats
    log_likelihood: float
    covariance: Floats


def maximize_likelihood(likelihood: Likelihood, start: Floats) -> Maximum | None:
    """Find the maximum by Newton's method, or return None if there is no clear one.

    If the start is not near enough, a simplex search comes first.
    """
    with np.errstate(all="ignore"):
        if maximum := _newton(likelihood, start, _STEP) or _newton(likelihood, start, _FINE_STEP):
            return maximum
        found = optimize.minimize(
            lambda point: np.nan_to_num(-likelihood(point), nan=np.inf), start, method="Nelder-Mead"
        )
        return _newton(likelihood, found.x, _STEP) or _newton(likelihood, found.x, _FINE_STEP)


def _newton(likelihood: Likelihood, point: Floats, step: float) -> Maximum | None:
    """Take Newton's steps until they settle; None if the point is not near a maximum."""
    axes = step * np.eye(len(point))
    for attempt in range(_MOST_STEPS):
        slope, curvature = _derivatives(likelihood, point, axes)
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(-curvature).min() <= 0:
            return None
        spread = np.linalg.inv(-curvature)
        move, covariance = spread @ slope, axes.T @ spread @ axes
        if np.abs(move @ axes).max() > 1 or covariance.max() > _WIDEST_ERROR**2:
            return None
        point = point + move @ axes
        if attempt and move @ slope < _SETTLED**2 * max(1.0, abs(likelihood(point))):
            return Maximum(point, likelihood(point), covariance)
        errors, directions = np.linalg.eigh(covariance)
        axes = (directions * np.minimum(np.sqrt(errors) / 20, 3 * _STEP)).T
    return None


def _derivatives(likelihood: Likelihood, point: Floats, axes: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian by finite differences, with the axes as units."""
    along = np.array([[likelihood(point + n * axis) for n in (-2, -1, 1, 2)] for axis in axes])
    curvature = np.diag(along[:, 1] + along[:, 2] - 2 * likelihood(point))
    for one, other in itertools.combinations(range(len(axes)), 2):
        corners = itertools.product((-1, 1), repeat=2)
        mixed = sum(a * b * likelihood(point + a * axes[one] + b * axes[other]) for a, b in corners)
        curvature[one, other] = curvature[other, one] = mixed / 4
    return along @ np.array([1, -8, 8, -1]) / 12, curvature


def with_slope(function: OfPoints, point: Floats, steps: Floats) -> tuple[float, Floats]:
    """The value of a function at a point, and its change for one of each of the `steps`."""
    moves = np.diag(steps * _SLOPE_STEP)
    values = function(np.concatenate([[point], point + moves, point - moves]))
    ahead, behind = values[1:].reshape(2, -1)
    slope = (ahead - behind) / (2 * _SLOPE_STEP)
    return float(values[0]), np.where(np.isfinite(slope), slope, 0.0)


def climb(likelihood: OfPoints, start: Floats, bounds: Floats, steps: Floats) -> Floats:
    """The highest point near a start and within bounds. `steps` are the size of a first move."""
    start = start.clip(*bounds.T)
    level = float(likelihood(start[None])[0])

    def loss(moved: Floats) -> tuple[float, Floats]:
        value, slope = with_slope(likelihood, start + moved * steps, steps)
        lost = min(level - value, 1e300)
        return (np.log1p(lost), -slope / (1 + lost)) if lost > 0 else (lost, -slope)

    if not np.isfinite(level):
        return start
    box = (bounds - start[:, None]) / steps[:, None]
    found = optimize.minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=box)
    return np.asarray(start + found.x * steps)
