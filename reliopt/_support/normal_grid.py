"""The trapezoidal rule for the mean of a smooth function of standard normal variables.

It converges faster than Gauss-Hermite's rule where a function such as exp(-exp(x)) levels off.
"""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D

_ROUNDING = 1e-9


def normal_grid(axes: Sequence[Floats], radius: float = math.inf) -> tuple[Floats2D, Floats]:
    """A row of scores for each node of a grid that lies within a radius, and its weight.

    Each axis has evenly spaced scores, and the last varies fastest.
    """
    nodes = math.prod(map(len, axes))
    scores = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(axes), nodes)).T
    squares = (scores**2).sum(axis=1)
    inside = squares <= radius**2 + _ROUNDING
    weights = np.exp(-squares[inside] / 2)
    return scores[inside], weights / weights.sum()
