"""Gauss-Legendre rules, and a change of variable that crowds their nodes in a panel.

A share is a position in a panel, from 0 at its start to 1 at its end.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from reliopt._support.arrays import Floats

QUARTERS = np.linspace(0, 1, 5)[:, None]
"""The shares at which a panel is cut into four, as a column."""


class GaussRule(NamedTuple):
    """The Gauss-Legendre rule from 0 to 1."""

    shares: Floats
    weights: Floats
    to_coefficients: Floats
    """The matrix from values at the nodes to the Legendre series of their polynomial."""

    def interpolation(self, shares: Floats) -> Floats:
        """The matrix from values at the nodes to the values of their polynomial at `shares`."""
        basis = legendre.legvander(2 * shares - 1, len(self.shares) - 1)
        return np.asarray(basis @ self.to_coefficients)


@functools.cache
def gauss_rule(order: int) -> GaussRule:
    """The rule with `order` nodes. Its arrays are shared, and must not be changed."""
    roots, weights = legendre.leggauss(order)
    norms = np.arange(order)[:, None] + 0.5
    to_coefficients = norms * legendre.legvander(roots, order - 1).T * weights
    return GaussRule((1 + roots) / 2, weights / 2, to_coefficients)


def power_spaced(widths: Floats, shares: Floats, power: Floats | float) -> tuple[Floats, Floats]:
    """Offsets from the start of each panel, as a power of the shares, and their derivatives.

    A power above 1 crowds the nodes towards the start, where a function need not be smooth.
    """
    return widths * shares**power, widths * power * shares ** (power - 1)
