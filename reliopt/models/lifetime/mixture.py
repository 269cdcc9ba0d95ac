"""The life of a unit that comes from one of two Weibull populations."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from reliopt._support.arrays import Floats

_HALVINGS, _NEWTON_STEPS = 14, 3


def mixed_quantile(probability: ArrayLike, *parameters: Floats) -> Floats:
    """The quantile for a share, and the scale and the shape of each population.

    It lies between the two populations' own. Bisection comes near, and Newton's method finishes.
    """
    _, scale_1, shape_1, scale_2, shape_2 = parameters
    hazard = -np.log1p(np.negative(probability))
    one, other = scale_1 * hazard ** (1 / shape_1), scale_2 * hazard ** (1 / shape_2)
    low, high = np.minimum(one, other).clip(1e-300), np.maximum(one, other)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        early = mixed_hazard(middle, *parameters) < hazard
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    age = high
    for _ in range(_NEWTON_STEPS):
        reached = mixed_hazard(age, *parameters)
        with np.errstate(all="ignore"):
            move = (hazard - reached) / np.exp(mixed_log_density(age, *parameters) + reached)
        age = np.where(np.isfinite(move), np.clip(age + move, low, high), age)
    return np.asarray(age)


def mixed_hazard(time: Floats, *parameters: Floats) -> Floats:
    """The cumulative hazard, precise in both tails."""
    share, scale_1, shape_1, scale_2, shape_2 = parameters
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        one, other = (time / scale_1) ** shape_1, (time / scale_2) ** shape_2
        failed = -share * np.expm1(-one) - (1 - share) * np.expm1(-other)
        late = -np.logaddexp(np.log(share) - one, np.log1p(-share) - other)
        return np.where(failed < 0.5, -np.log1p(-failed), late)


def mixed_log_density(time: Floats, *parameters: Floats) -> Floats:
    """The logarithm of the probability density."""
    share, scale_1, shape_1, scale_2, shape_2 = parameters
    one, other = (
        np.log(part * shape / scale)
        + special.xlogy(shape - 1, time / scale)
        - (time / scale) ** shape
        for part, scale, shape in ((share, scale_1, shape_1), (1 - share, scale_2, shape_2))
    )
    return np.asarray(np.logaddexp(one, other))


def mixed_mean(*parameters: Floats) -> Floats:
    """The mean life."""
    share, scale_1, shape_1, scale_2, shape_2 = parameters
    one, other = scale_1 * special.gamma(1 + 1 / shape_1), scale_2 * special.gamma(1 + 1 / shape_2)
    return np.asarray(share * one + (1 - share) * other)


class _WeibullMixture(stats.rv_continuous):  # type: ignore[misc]
    """The mixture as one of scipy's laws, whose own scale sets the unit of time."""

    def _logsf(self, time: Floats, *parameters: Floats) -> Floats:
        return -mixed_hazard(time, *parameters)

    def _sf(self, time: Floats, *parameters: Floats) -> Floats:
        return np.exp(-mixed_hazard(time, *parameters))

    def _cdf(self, time: Floats, *parameters: Floats) -> Floats:
        return -np.expm1(-mixed_hazard(time, *parameters))

    def _pdf(self, time: Floats, *parameters: Floats) -> Floats:
        return np.exp(mixed_log_density(time, *parameters))

    def _ppf(self, probability: Floats, *parameters: Floats) -> Floats:
        return mixed_quantile(probability, *parameters)

    def _stats(self, *parameters: Floats) -> tuple[Floats, None, None, None]:
        return mixed_mean(*parameters), None, None, None


WEIBULL_MIXTURE = _WeibullMixture(
    a=0.0, name="weibull_mixture", shapes="share, scale_1, shape_1, scale_2, shape_2"
)
