"""The distributions that can be named, and the sets of parameters that each can be given by."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from reliopt._support.numbers import show
from reliopt.core.errors import InputError
from reliopt.models.lifetime.continuous import Continuous, continuous
from reliopt.models.lifetime.distribution import Distribution, Empirical

_MAY_BE_ZERO = ("location", "min", "mode", "value")
_LARGEST_MU = 200
_NEGLIGIBLE = 1e-12

MAY_NEVER_END = (
    "a limited-failure life may never end, and a lifetime must; use weibull-mixture, which gives "
    "the other units a life too, or give the reliability at the age that matters"
)


class Form(NamedTuple):
    """One set of parameters that a family can be given by.

    `make` takes the required parameters, and then the optional ones.
    """

    required: tuple[str, ...]
    make: Callable[..., Distribution]
    optional: Mapping[str, float] = {}

    @property
    def names(self) -> tuple[str, ...]:
        """All its parameters, in the order that `make` takes them."""
        return (*self.required, *self.optional)

    def build(self, values: Mapping[str, float]) -> Distribution:
        """Check the signs of the parameters, and make the distribution."""
        for name, value in values.items():
            check_sign(name, value)
        return self.unchecked(values)

    def unchecked(self, values: Mapping[str, Any]) -> Distribution:
        """Make the distribution from its parameters by name, which may be arrays."""
        given = {**self.optional, **values}
        return self.make(*(given[name] for name in self.names))


def check_sign(name: str, value: float) -> None:
    """Refuse a parameter that is negative, or is 0 where it cannot be."""
    if name != "mu" and (value < 0 or (value == 0 and name not in _MAY_BE_ZERO)):
        least = "0 or more" if name in _MAY_BE_ZERO else "above 0"
        raise InputError(f"{name} is {show(value)}; it must be {least}")


def scipy_law(name: str, *arguments: Any) -> Continuous:
    """The law of this name in `scipy.stats`, with its shapes, its location and its scale."""
    from scipy import stats

    return continuous(getattr(stats, name), arguments)


def weibull(scale: float, shape: float, location: float = 0.0) -> Continuous:
    return scipy_law("weibull_min", shape, location, scale)


def weibull_mixture(share: float, *populations: float) -> Continuous:
    """A `share` of units with the first scale and shape, and the rest with the second."""
    from reliopt.models.lifetime.mixture import WEIBULL_MIXTURE

    if share >= 1:
        raise InputError(f"share is {show(share)}; it must be below 1")
    scale_1, shape_1, scale_2, shape_2 = populations
    arguments = (share, 1.0, shape_1, scale_2 / scale_1, shape_2, 0.0, scale_1)
    return continuous(WEIBULL_MIXTURE, arguments)


def gamma(shape: float, scale: float) -> Continuous:
    return scipy_law("gamma", shape, 0.0, scale)


def lognormal(mu: float, sigma: float) -> Continuous:
    if abs(mu) > _LARGEST_MU:
        raise InputError(f"mu is {show(mu)}, but it is a logarithm; give mean and sd instead")
    return scipy_law("lognorm", sigma, 0.0, math.exp(mu))


def _lognormal_by_moments(mean: float, sd: float) -> Continuous:
    variance = math.log1p(min(sd / mean, 1e100) ** 2)
    return lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _normal(mean: float, sd: float) -> Continuous:
    return scipy_law("truncnorm", -mean / sd, math.inf, mean, sd)


def _between(name: str, low: float, high: float, *shapes: float) -> Distribution:
    """A law that lies between two ends, or a fixed time if they are the same."""
    if low > high:
        raise InputError(f"min {show(low)} is above max {show(high)}; swap them")
    return scipy_law(name, *shapes, low, high - low) if low < high else Empirical((low,))


def _triangular(low: float, mode: float, high: float) -> Distribution:
    if not min(low, high) <= mode <= max(low, high):
        raise InputError(f"mode {show(mode)} must lie from min {show(low)} to max {show(high)}")
    return _between("triang", low, high, (mode - low) / (high - low or 1))


FAMILIES = {
    "weibull": [Form(("scale", "shape"), weibull, {"location": 0.0})],
    "exponential": [
        Form(("rate",), lambda rate: weibull(1 / rate, 1.0)),
        Form(("mean",), lambda mean: weibull(mean, 1.0)),
        Form(("scale",), lambda scale: weibull(scale, 1.0)),
    ],
    "gamma": [
        Form(("shape", "scale"), gamma),
        Form(("shape", "rate"), lambda shape, rate: gamma(shape, 1 / rate)),
    ],
    "normal": [Form(("mean", "sd"), _normal)],
    "lognormal": [Form(("mu", "sigma"), lognormal), Form(("mean", "sd"), _lognormal_by_moments)],
    "beta": [
        Form(
            ("alpha", "beta"),
            lambda alpha, beta, low, high: _between("beta", low, high, alpha, beta),
            {"min": 0.0, "max": 1.0},
        )
    ],
    "triangular": [Form(("min", "mode", "max"), _triangular)],
    "uniform": [Form(("min", "max"), lambda low, high: _between("uniform", low, high))],
    "rayleigh": [
        Form(("scale",), lambda scale: weibull(scale * math.sqrt(2), 2.0)),
        Form(("mean",), lambda mean: weibull(mean * 2 / math.sqrt(math.pi), 2.0)),
    ],
    "fixed": [Form(("value",), lambda value: Empirical((value,)))],
    "weibull-mixture": [
        Form(("share", "scale_1", "shape_1", "scale_2", "shape_2"), weibull_mixture)
    ],
    "power-law": [Form(("scale", "shape"), weibull)],
}
PROCESSES = {
    "wiener": ("drift", "sigma", "limit", "start", "power", "drift_sd", "variance"),
    "gamma-process": ("shape", "scale", "limit", "start", "power"),
}
PARAMETERS = list(
    dict.fromkeys(name for forms in FAMILIES.values() for form in forms for name in form.names)
)
PARAMETERS += ["drift", "limit", "drift_sd"]


def empirical(values: list[float]) -> Empirical:
    """The distribution that takes each of the values with equal probability."""
    if not values or not all(0 <= value < math.inf for value in values):
        raise InputError("an empirical distribution needs values, each 0 or more")
    return Empirical(tuple(sorted(values)))


def from_scipy(frozen: Any) -> Continuous:
    """Convert a frozen distribution of scipy. A normal one is cut at zero, like one by name."""
    law = frozen.dist
    if not hasattr(law, "pdf"):
        raise InputError(f"{law.name} is discrete; list its values, as in empirical(1, 2, 2, 3)")
    names = [*(law.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    try:
        arguments = tuple(float(given[name]) for name in names)
    except TypeError:
        raise InputError(f"give {law.name} one number for each parameter") from None
    found = continuous(law, arguments)
    if math.isnan(frozen.support()[0]):
        raise InputError(f"scipy's {law.name} does not take the parameters {arguments}")
    if law.name == "norm" and arguments[0] > 0:
        return _normal(*arguments)
    if law.name == "expon" and arguments[0] >= 0:
        return weibull(arguments[1], 1.0, arguments[0])
    if found.cdf(0.0) > _NEGLIGIBLE:
        raise InputError(f"this {law.name} can be negative, which a time cannot; truncate it")
    return found
