"""Traces the edge of a likelihood-ratio region of one or two parameters.

The edge is found along some rays from the estimate, all at once. Its distance is a smooth periodic
function of a ray's angle, so trigonometric interpolation gives the rest. One contour then serves
every confidence limit of a fit.
"""

import functools

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.fit.likelihood import Maximum, OfPoints

_RAYS, _MORE_RAYS, _POINTS = 48, 192, 1536
_MOST_STEPS = 12
_SETTLED, _SMOOTH = 1e-8, 1e-6  # of the logarithm of a distance


def contour(likelihood: OfPoints, top: Maximum, deviance: float, bounds: Floats) -> Floats | None:
    """Points in order around the region; None unless its edge is smooth and within the bounds."""
    size = len(top.point)
    if size > 2:
        return None
    variances, directions = np.linalg.eigh(top.covariance)
    axes = (directions * np.sqrt(variances * deviance)).T
    for count in (2,) if size == 1 else (_RAYS, _MORE_RAYS):
        rays = _circle(count)[:, :size] @ axes
        if (logs := _log_distances(likelihood, top, deviance, rays)) is None:
            return None
        if size == 2:
            waves = np.fft.rfft(logs) / count
            if np.abs(waves[-4:]).max() > _SMOOTH:
                continue
            logs, rays = np.fft.irfft(waves[:-1], _POINTS) * _POINTS, _circle(_POINTS) @ axes
        points = top.point + np.exp(logs)[:, None] * rays
        return points if ((bounds[:, 0] < points) & (points < bounds[:, 1])).all() else None
    return None


def extremes(values: Floats) -> Floats:
    """The least and the most of a function along a contour, from its values at the points."""
    found = []
    for at in (int(values.argmin()), int(values.argmax())):
        before, middle, after = values[at - 1], values[at], values[(at + 1) % len(values)]
        bend = before + after - 2 * middle
        found.append(middle - (after - before) ** 2 / (8 * bend) if bend else middle)  # a parabola
    return np.array(found)


@functools.cache
def _circle(count: int) -> Floats:
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _log_distances(
    likelihood: OfPoints, top: Maximum, deviance: float, rays: Floats
) -> Floats | None:
    """The logarithm of the multiple of each ray that reaches the edge, by the secant method."""

    def excess(logs: Floats) -> Floats:
        fall = top.log_likelihood - likelihood(top.point + np.exp(logs)[:, None] * rays)
        return np.asarray(np.log(2 * fall / deviance))

    logs = np.zeros(len(rays))
    slopes = np.full(len(rays), 2.0)  # as for a quadratic log-likelihood
    misses = excess(logs)
    for _ in range(_MOST_STEPS):
        if not (np.isfinite(misses).all() and (slopes > 0).all()):
            return None
        steps = (-misses / slopes).clip(-1.0, 1.0)
        logs = logs + steps
        is_moving = np.abs(steps) > _SETTLED
        if not is_moving.any():
            return np.asarray(logs)
        earlier, misses = misses, excess(logs)
        np.divide(misses - earlier, steps, out=slopes, where=is_moving)
    return None
