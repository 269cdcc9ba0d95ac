"""Computes many integrals at once, by Gauss-Legendre rules on panels that are split as needed."""

from collections.abc import Callable

import numpy as np

from reliopt._support.arrays import Floats, Ints

_FINE, _COARSE = (np.polynomial.legendre.leggauss(order) for order in (14, 10))
_NODES = (1 + np.append(_FINE[0], _COARSE[0])[:, None]) / 2
_WEIGHTS = np.array([[*_FINE[1], *0 * _COARSE[1]], [*_FINE[1], *-_COARSE[1]]]) / 2
"""The first row gives the finer rule, and the second its difference from the coarser."""
_CUTS = np.linspace(0, 1, 5)[:, None]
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
    low, high, total = low - origin, high - origin, np.zeros(count)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        points, slopes = _spread(low, high, _NODES)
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
        cuts = _spread(low[rough], high[rough], _CUTS)[0]
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
        columns, origin = (np.tile(each[rough], len(_CUTS) - 1) for each in (columns, origin))
    return whole


def _spread(low: Floats, high: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Points along each panel, crowded towards 0, and their slopes against the shares."""
    from_zero = low == 0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        span = np.log1p((high - low) / low)
        points = low * np.exp(span * shares)
        slopes = points * span
    points[:, from_zero] = high[from_zero] * shares**4
    slopes[:, from_zero] = high[from_zero] * 4 * shares**3
    return points, slopes
