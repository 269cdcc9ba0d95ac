"""Computes many integrals at once, by Gauss-Legendre rules on panels that are split as needed."""

from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.models.quadrature.rules import QUARTERS, gauss_rule, power_spaced

_FINE, _COARSE = gauss_rule(14), gauss_rule(10)
_SHARES = np.append(_FINE.shares, _COARSE.shares)[:, None]
_WEIGHTS = np.block([[_FINE.weights, 0 * _COARSE.weights], [_FINE.weights, -_COARSE.weights]])
"""The first row gives the finer rule, and the second its difference from the coarser."""
_CROWDING = 4  # the power by which nodes crowd towards the origin
_MOST_ROUNDS, _MOST_PANELS = 16, 64


def integrate(
    function: Callable[[Floats, Ints], Floats], edges: Floats, origins: Floats, tolerance: float
) -> Floats:
    """For each column of rising `edges`, the integral from its first to its last.

    `function(points, columns)` is never negative. It may behave like a power of the distance from
    a column's origin, which must be among the edges if it lies between them.
    """
    count = edges.shape[1]
    steps, columns = np.nonzero(edges[1:] > edges[:-1])
    low, high = edges[steps, columns], edges[steps + 1, columns]
    origin = np.where(low >= origins[columns], origins[columns], 0.0)
    low, high = low - origin, high - origin
    total = np.zeros(count)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        points, slopes = _points(low, high, _SHARES)
        with np.errstate(invalid="ignore", over="ignore"):
            values = function(origin + points, columns) * slopes
            parts, errors = _WEIGHTS @ values
        parts[np.isinf(values).any(axis=0)] = np.inf
        whole = total + np.bincount(columns, parts, count)
        rough = np.abs(errors) > tolerance * whole[columns]
        rough &= np.bincount(columns, rough, count)[columns] <= _MOST_PANELS
        if not rounds_left or not rough.any():
            break
        total += np.bincount(columns[~rough], parts[~rough], count)
        cuts = _points(low[rough], high[rough], QUARTERS)[0]
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
        columns, origin = (np.tile(each[rough], 4) for each in (columns, origin))
    return whole


def _points(low: Floats, high: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Points along each panel, crowded towards 0, and their derivatives by the shares."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        span = np.log1p((high - low) / low)
        points = low * np.exp(span * shares)
        slopes = points * span
    from_zero = low == 0
    points[:, from_zero], slopes[:, from_zero] = power_spaced(high[from_zero], shares, _CROWDING)
    return points, slopes
