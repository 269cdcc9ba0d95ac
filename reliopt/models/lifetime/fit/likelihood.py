"""Finds the maximum of a likelihood, and reads the uncertainty from its curvature."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from reliopt._support.arrays import Floats, Ints

Likelihood = Callable[[Floats], float]
"""The log-likelihood, of parameters that are free of bounds and of the order of 1."""

OfPoints = Callable[[Floats], Floats]
"""A function that gives a value for each row of points."""

Derivatives = Callable[[Floats, Floats], tuple[float, Floats, Floats]]
"""The value, the gradient and the Hessian at a point, with some axes as units."""

_SLOPE_STEP = 1e-5
_STEP, _FINE_STEP = 1e-3, 1e-6
_MOST_STEPS = 30
_SETTLED = 1e-6  # standard errors
_WIDEST_ERROR = 30.0
_STENCIL_STEP, _MOST_CLIMBS = 1e-3, 15
_LAST_GAIN = 1e-7  # of log-likelihood
_SHORTENINGS = 0.5 ** np.arange(6)


class Maximum(NamedTuple):
    """The point where a likelihood is greatest, with the covariance of that estimate."""

    point: Floats
    log_likelihood: float
    covariance: Floats


def maximize_likelihood(
    likelihood: Likelihood,
    start: Floats,
    of_points: OfPoints | None = None,
    derivatives: Derivatives | None = None,
) -> Maximum | None:
    """Find the maximum by Newton's method, or return None if there is no clear one.

    If the start is not near enough, a simplex search comes first. `of_points` is the same
    likelihood, if it can be had at many points in one call, and `derivatives` a quicker way to its
    derivatives than finite differences.
    """
    at_each = of_points or (lambda points: np.array([*map(likelihood, points)]))
    derive = derivatives or functools.partial(derivatives_of, at_each)

    def settled(point: Floats) -> Maximum | None:
        return _newton(at_each, derive, point, _STEP) or _newton(at_each, derive, point, _FINE_STEP)

    with np.errstate(all="ignore"):
        if maximum := settled(start):
            return maximum
        found = scipy.optimize.minimize(
            lambda point: np.nan_to_num(-likelihood(point), nan=np.inf), start, method="Nelder-Mead"
        )
        return settled(found.x)


def _newton(
    likelihood: OfPoints, derivatives: Derivatives, point: Floats, step: float
) -> Maximum | None:
    """Take Newton's steps until they settle; None if the point is not near a maximum."""
    axes = step * np.eye(len(point))
    for attempt in range(_MOST_STEPS):
        _, slope, curvature = derivatives(point, axes)
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(-curvature).min() <= 0:
            return None
        try:
            spread = np.linalg.inv(-curvature)
        except np.linalg.LinAlgError:  # the likelihood is flat in some direction
            return None
        move, covariance = spread @ slope, axes.T @ spread @ axes
        if np.abs(move @ axes).max() > 1 or covariance.max() > _WIDEST_ERROR**2:
            return None
        point = point + move @ axes
        if attempt:
            level = float(likelihood(point[None])[0])
            if move @ slope < _SETTLED**2 * max(1.0, abs(level)):
                return Maximum(point, level, covariance)
        errors, directions = np.linalg.eigh(covariance)
        axes = (directions * np.minimum(np.sqrt(errors) / 20, 3 * _STEP)).T
    return None


def derivatives_of(
    likelihood: OfPoints, point: Floats, axes: Floats
) -> tuple[float, Floats, Floats]:
    """The value, the gradient and the Hessian by finite differences, with the axes as units."""
    values = likelihood(point + stencil(len(axes))[0] @ axes)
    return float(values[0]), *differences(values, len(axes))


def differences(values: Floats, size: int) -> tuple[Floats, Floats]:
    """The gradient and the Hessian from the values on a `stencil`, for each column of them."""
    pairs, functions = stencil(size)[1], values.shape[1:]
    along = values[1 : 1 + 4 * size].reshape(size, 4, *functions)
    corners = values[1 + 4 * size :].reshape(len(pairs[0]), 4, *functions)
    curvature = np.zeros((size, size, *functions))
    curvature[np.diag_indices(size)] = along[:, 1] + along[:, 2] - 2 * values[0]
    mixed = (corners[:, 0] - corners[:, 1] - corners[:, 2] + corners[:, 3]) / 4
    curvature[pairs] = curvature[pairs[::-1]] = mixed
    return along.swapaxes(1, -1) @ np.array([1, -8, 8, -1]) / 12, curvature


@functools.cache
def stencil(size: int) -> tuple[Floats, tuple[Ints, ...]]:
    """The moves to a centre, to four points on each axis and to four corners for each pair of axes.

    Those pairs are returned too.
    """
    axes = np.eye(size)
    moves = [np.zeros(size), *(n * axis for axis in axes for n in (-2, -1, 1, 2))]
    for one, other in itertools.combinations(axes, 2):
        moves += [a * one + b * other for a, b in itertools.product((-1, 1), repeat=2)]
    return np.array(moves), np.triu_indices(size, 1)


def with_slope(function: OfPoints, point: Floats, steps: Floats) -> tuple[float, Floats]:
    """The value of a function at a point, and its change for one of each of the `steps`."""
    moves = np.diag(steps * _SLOPE_STEP)
    values = function(np.concatenate([[point], point + moves, point - moves]))
    ahead, behind = values[1:].reshape(2, -1)
    slope = (ahead - behind) / (2 * _SLOPE_STEP)
    return float(values[0]), np.where(np.isfinite(slope), slope, 0.0)


def climb_one_peak(
    likelihood: OfPoints,
    start: Floats,
    bounds: Floats,
    steps: Floats,
    derivatives: Derivatives | None = None,
) -> Floats:
    """What `climb` finds where there is one smooth peak, by a damped Newton's method if it can."""
    point, axes = start.clip(*bounds.T), np.diag(steps * _STENCIL_STEP)
    derive = derivatives or functools.partial(derivatives_of, likelihood)
    for _ in range(_MOST_CLIMBS):
        level, slope, curvature = derive(point, axes)
        if not (np.isfinite(curvature).all() and np.isfinite(slope).all()):
            break
        bends, directions = np.linalg.eigh(-curvature)
        move = directions @ (slope @ directions / np.abs(bends).clip(min=1e-300))
        is_at_peak = bends[0] > 0 and move @ slope < _LAST_GAIN
        move = move @ axes
        move /= max(1.0, np.abs(move).max())
        if not ((bounds[:, 0] < point + move) & (point + move < bounds[:, 1])).all():
            break
        if is_at_peak:
            return np.asarray(point + move)
        trials = point + _SHORTENINGS[:, None] * move
        levels = likelihood(trials)
        if not levels.max() > level:
            break
        point = trials[levels.argmax()]
    return climb(likelihood, start, bounds, steps)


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
    found = scipy.optimize.minimize(
        loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", bounds=box
    )
    return np.asarray(start + found.x * steps)
