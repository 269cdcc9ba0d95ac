"""The formulas of each model of lives, for many ages and many sets of parameters at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime import mixture

Formula = Callable[..., Floats]


class Formulas(NamedTuple):
    """Each formula takes an age or a probability if it needs one, and then the parameters."""

    names: tuple[str, ...]
    cumulative_hazard: Formula
    log_hazard_rate: Formula
    quantile: Formula
    mean: Formula


def _weibull_hazard(age: Floats, scale: Floats, shape: Floats, location: float = 0.0) -> Floats:
    return np.asarray((np.maximum(age - location, 0.0) / scale) ** shape)


def _weibull_rate(age: Floats, scale: Floats, shape: Floats, location: float = 0.0) -> Floats:
    return np.asarray(np.log(shape / scale) + (shape - 1) * np.log((age - location) / scale))


def _weibull_quantile(p: Floats, scale: Floats, shape: Floats, location: float = 0.0) -> Floats:
    return np.asarray(location + scale * (-np.log1p(-p)) ** (1 / shape))


def _weibull_mean(scale: Floats, shape: Floats, location: float = 0.0) -> Floats:
    return np.asarray(location + scale * special.gamma(1 + 1 / shape))


def _lognormal_hazard(age: Floats, mu: Floats, sigma: Floats) -> Floats:
    return np.asarray(-special.log_ndtr((mu - np.log(age)) / sigma))


def _lognormal_rate(age: Floats, mu: Floats, sigma: Floats) -> Floats:
    bell = -(((np.log(age) - mu) / sigma) ** 2) / 2 - np.log(np.sqrt(2 * np.pi) * sigma * age)
    return np.asarray(bell + _lognormal_hazard(age, mu, sigma))


def _gamma_hazard(age: Floats, scale: Floats, shape: Floats) -> Floats:
    failed = special.gammainc(shape, age / scale)
    kept = np.where(failed < 0.5, np.log1p(-failed), np.log(special.gammaincc(shape, age / scale)))
    return np.asarray(-kept)


def _gamma_rate(age: Floats, scale: Floats, shape: Floats) -> Floats:
    density = shape * np.log(age / scale) - age / scale - np.log(age) - special.gammaln(shape)
    return np.asarray(density + _gamma_hazard(age, scale, shape))


def _limited_hazard(age: Floats, share: Floats, scale: Floats, shape: Floats) -> Floats:
    hazard = _weibull_hazard(age, scale, shape)
    failed = -share * np.expm1(-hazard)
    late = np.logaddexp(np.log1p(-share), np.log(share) - hazard)
    return -np.where(failed < 0.5, np.log1p(-failed), late)


def _limited_rate(age: Floats, share: Floats, scale: Floats, shape: Floats) -> Floats:
    density = np.log(share) + _weibull_rate(age, scale, shape) - _weibull_hazard(age, scale, shape)
    return np.asarray(density + _limited_hazard(age, share, scale, shape))


_WEIBULL = (_weibull_hazard, _weibull_rate, _weibull_quantile, _weibull_mean)

LIFE_MODELS = {
    "weibull": Formulas(("scale", "shape"), *_WEIBULL),
    "lognormal": Formulas(
        ("mu", "sigma"),
        _lognormal_hazard,
        _lognormal_rate,
        lambda p, mu, sigma: np.exp(mu + sigma * special.ndtri(p)),
        lambda mu, sigma: np.exp(mu + sigma**2 / 2),
    ),
    "gamma": Formulas(
        ("scale", "shape"),
        _gamma_hazard,
        _gamma_rate,
        lambda p, scale, shape: scale * special.gammaincinv(shape, p),
        lambda scale, shape: scale * shape,
    ),
    "exponential": Formulas(
        ("rate",),
        lambda age, rate: age * rate,
        lambda age, rate: np.log(rate) + np.zeros_like(age),
        lambda p, rate: -np.log1p(-p) / rate,
        lambda rate: 1 / rate,
    ),
    "weibull3": Formulas(("scale", "shape", "location"), *_WEIBULL),
    "limited-failure": Formulas(
        ("share", "scale", "shape"),
        _limited_hazard,
        _limited_rate,
        lambda p, share, *life: _weibull_quantile(np.minimum(p / share, 1.0), *life),
        lambda share, *life: np.where(share < 1, np.inf, _weibull_mean(*life)),
    ),
    "weibull-mixture": Formulas(
        ("share", "scale_1", "shape_1", "scale_2", "shape_2"),
        mixture.mixed_hazard,
        lambda *given: mixture.mixed_log_density(*given) + mixture.mixed_hazard(*given),
        mixture.mixed_quantile,
        mixture.mixed_mean,
    ),
    "power-law": Formulas(("scale", "shape"), *_WEIBULL),
}
