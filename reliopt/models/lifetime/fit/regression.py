"""Rank regression: a straight line through the failures on probability paper."""

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.models.lifetime.fit.records import Records

STRAIGHT_ON_PAPER = ("weibull", "lognormal", "exponential")
"""The models that have a probability paper."""

_MOST_FAILURES = 10_000_000


def by_rank_regression(records: Records, model: str, regressed: str) -> Floats:
    """The estimate by least squares, as the logarithms of a typical life and of any shape.

    `regressed` is "y" to make the errors in probability least, and "x" for those in age.
    """
    ages, failed_by_then = _median_ranks(records)
    hazards = -np.log1p(-failed_by_then)
    if model == "exponential":  # whose line passes through the origin
        if regressed == "y":
            return np.log([ages @ ages / (ages @ hazards)])
        return np.log([ages @ hazards / (hazards @ hazards)])
    x = np.log(ages)
    y = np.log(hazards) if model == "weibull" else special.ndtri(failed_by_then)
    (x_variance, covariance), (_, y_variance) = np.cov(x, y)
    slope = covariance / x_variance if regressed == "y" else y_variance / covariance
    shape = slope if model == "weibull" else 1 / slope
    return np.array([x.mean() - y.mean() / slope, np.log(shape)])


def _median_ranks(records: Records) -> tuple[Floats, Floats]:
    """The age of each failure, and Benard's median rank from Johnson's mean order number.

    At one age, failures come before suspensions.
    """
    if records.weight @ records.failed > _MOST_FAILURES:
        raise InputError(f"rank regression takes up to {_MOST_FAILURES:,} failures; use likelihood")
    order = np.lexsort((~records.failed, records.time))
    ages, counts, failed = records.time[order], records.weight[order], records.failed[order]
    units = counts.sum()
    suspended_before = np.where(failed, 0, counts).cumsum()
    record = np.flatnonzero(failed).repeat(counts[failed].astype(np.int64))
    at_risk = units - suspended_before[record] - np.arange(len(record))
    order_numbers = (units + 1) * -np.expm1(-np.log1p(1 / at_risk).cumsum())
    return ages[record], (order_numbers - 0.3) / (units + 0.4)
