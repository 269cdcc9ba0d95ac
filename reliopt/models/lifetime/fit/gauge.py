"""A Wiener process that is read by a gauge whose errors are independent and normal.

Two steps in a row share the error of the reading between them, so the covariance of a unit's steps
is tridiagonal. The likelihood takes one banded Cholesky factor for all the units.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from reliopt._support.arrays import Floats, Ints


class Increments(NamedTuple):
    """The steps between readings: for each its unit, its two times, and the change in wear."""

    unit: Ints
    before: Floats
    after: Floats
    change: Floats
    errors: Floats
    """How many of its two readings have an error. A nominal value for a new unit has none."""


def noisy_likelihood(
    steps: Increments, pace: float, scatter: float, power: float, drift_sd: float, noise: float
) -> float:
    """The log-likelihood, with each unit's normal drift integrated out.

    `scatter` is the sigma of the wear, and `noise` the standard deviation of a reading's error.
    """
    clock = steps.after**power - steps.before**power
    residual = steps.change - pace * clock
    diagonal = scatter**2 * (steps.after - steps.before) + noise**2 * steps.errors
    beside = -(noise**2) * np.append(np.diff(steps.unit) == 0, False)
    try:
        factor = linalg.cholesky_banded([diagonal, beside], lower=True)
        solved = linalg.cho_solve_banded((factor, True), np.column_stack([residual, clock]))
    except ValueError:  # the covariance is singular, or not finite
        return -np.inf
    information = drift_sd**2 * np.bincount(steps.unit, clock * solved[:, 1])
    evidence = drift_sd * np.bincount(steps.unit, clock * solved[:, 0])
    between = np.log1p(information) - evidence**2 / (1 + information)
    within = np.log(2 * np.pi * factor[0] ** 2).sum() + residual @ solved[:, 0]
    return -float(within + between.sum()) / 2
