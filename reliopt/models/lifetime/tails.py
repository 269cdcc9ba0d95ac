"""Both tails of the laws that can be named, each precise where it is small.

scipy's own spend far longer on checking their arguments, and some take one tail from the other.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats


def _gamma(scaled: Floats, upper: bool, shape: Any) -> Floats:
    return np.asarray((special.gammaincc if upper else special.gammainc)(shape, scaled))


def _lognormal(scaled: Floats, upper: bool, sigma: Any) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(special.ndtr(np.log(scaled) / (-sigma if upper else sigma)))


def _uniform(scaled: Floats, upper: bool) -> Floats:
    return 1 - scaled.clip(max=1) if upper else scaled.clip(max=1)


def _beta(scaled: Floats, upper: bool, alpha: Any, beta: Any) -> Floats:
    shapes = (beta, alpha) if upper else (alpha, beta)
    return np.asarray(special.betainc(*shapes, _uniform(scaled, upper)))


def _triangular(scaled: Floats, upper: bool, mode: Any) -> Floats:
    share, peak = _uniform(scaled, upper), 1 - mode if upper else mode
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = (share * (2 - share) - peak) / (1 - peak)
        return np.where(share == 1, 1.0, np.where(share < peak, share**2 / peak, beyond))


TAILS: dict[str, Callable[..., Floats]] = {
    "gamma": _gamma,
    "lognorm": _lognormal,
    "uniform": _uniform,
    "beta": _beta,
    "triang": _triangular,
}
"""Each takes the time beyond the location in scales, whether it gives the survival, and shapes."""
