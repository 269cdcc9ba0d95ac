"""Converts a model that surpyval fitted into a distribution."""

from collections.abc import Callable
from typing import Any

from reliopt.core.errors import InputError
from reliopt.models.lifetime.continuous import Continuous, continuous
from reliopt.models.lifetime.families import (
    MAY_NEVER_END,
    from_scipy,
    gamma,
    lognormal,
    scipy_law,
    weibull,
    weibull_mixture,
)


def _normal(mean: float, sd: float) -> Continuous:
    from scipy import stats

    return from_scipy(stats.norm(mean, sd))


_FAMILIES: dict[str, Callable[..., Continuous]] = {
    "Weibull": weibull,
    "Exponential": lambda rate: weibull(1 / rate, 1.0),
    "Gamma": lambda shape, rate: gamma(shape, 1 / rate),
    "LogNormal": lognormal,
    "Normal": _normal,
    "Rayleigh": lambda sigma: weibull(sigma * 2**0.5, 2.0),
    "LogLogistic": lambda scale, shape: scipy_law("fisk", shape, 0.0, scale),
    "ExpoWeibull": lambda scale, shape, power: scipy_law("exponweib", power, shape, 0.0, scale),
}


def is_from_surpyval(cell: object) -> bool:
    """Whether a cell holds one of surpyval's objects."""
    return type(cell).__module__.startswith("surpyval.")


def from_surpyval(model: Any) -> Continuous:
    """The life of a parametric model with any offset, or of a mixture of two Weibull lives."""
    name = getattr(getattr(model, "dist", None), "name", "")
    kind, parameters = type(model).__name__, getattr(model, "params", None)
    if parameters is not None and (kind, name, len(parameters)) == ("MixtureModel", "Weibull", 2):
        return weibull_mixture(float(model.w[0]), *map(float, parameters.ravel()))
    if parameters is None or kind != "Parametric" or name not in _FAMILIES:
        known = f"{', '.join(_FAMILIES)}, or a mixture of two Weibull lives"
        raise InputError(f"this model of surpyval is no lifetime here; fit one of {known}")
    if model.lfp:
        raise InputError(MAY_NEVER_END)
    if model.zi:
        raise InputError("a zero-inflated model is no lifetime, as some units fail at age 0")
    life = _FAMILIES[name](*map(float, parameters))
    if model.gamma < 0:
        raise InputError(f"its offset is {model.gamma:g}, but a life cannot be negative")
    *shapes, location, scale = life.arguments
    return continuous(life.law, (*shapes, location + float(model.gamma), scale))
