"""A model of lives as it was asked for, with its likelihood for a sample."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.words import hyphenated
from reliopt.models.lifetime.families import check_sign
from reliopt.models.lifetime.fit.formulas import LIFE_MODELS, Formulas
from reliopt.models.lifetime.fit.likelihood import derivatives_of
from reliopt.models.lifetime.fit.sample import Sample
from reliopt.models.lifetime.notation import named_values

_CALL = re.compile(r"\s*([^()]*?)\s*(?:\((.*)\))?\s*", re.DOTALL)
_ALIASES = {"log-normal": "lognormal", "weibull-3": "weibull3"}
_REACH = 60.0  # of the logarithm of a time
_STEEPEST_POPULATION = 100.0  # a mixture could otherwise give one failure a population of its own


def family_named(text: str) -> str:
    """The family in text such as "weibull(shape=2)", as we spell it."""
    word = hyphenated(text.partition("(")[0].strip())
    return _ALIASES.get(word, word)


def read_model_text(text: str) -> tuple[str, dict[str, float]]:
    """The family that text names, and the parameters that it fixes."""
    family, call = family_named(text), _CALL.fullmatch(text)
    try:
        if family not in LIFE_MODELS:
            raise InputError(f"there is no model {quote(text)}; {suggest(family, LIFE_MODELS)}")
        if not call:
            raise InputError(f"{quote(text)} is not a model; write one like weibull(shape=2)")
        known = LIFE_MODELS["weibull3" if family == "weibull" else family].names
        given = named_values(family, call[2] or "", known)
        fixed = {name: _fixed_value(name, value) for name, value in given.items()}
        family = "weibull3" if "location" in fixed else family
        if len(fixed) == len(LIFE_MODELS[family].names):
            raise InputError(f"every parameter of {family} is fixed; leave one to be fitted")
    except InputError as error:
        raise InputError(str(error), key="model") from None
    return family, fixed


def _fixed_value(name: str, value: float | str) -> float:
    if isinstance(value, str):
        raise InputError(f"{name} is {quote(value)}; fix it at a number")
    if name == "share" and not 0 < value < 1:
        raise InputError(f"share is {show(value)}; it must lie between 0 and 1")
    check_sign(name, value)
    return value


@dataclass(frozen=True)
class LifeModel:
    """A family with some parameters fixed, and the sample that it is to explain.

    A point has a coordinate for each free parameter: its logarithm, but `mu` itself, the logarithm
    of 1 / `rate`, the log odds of `share`, and for `location`, how near it is to the first failure.
    """

    family: str
    fixed: Mapping[str, float]
    sample: Sample

    @cached_property
    def formulas(self) -> Formulas:
        return LIFE_MODELS[self.family]

    @cached_property
    def own(self) -> list[str]:
        """The parameters of the family that are fitted."""
        return [name for name in self.formulas.names if name not in self.fixed]

    @cached_property
    def free(self) -> list[str]:
        """The name of each coordinate. A regression has its coefficients after the family's."""
        return self.own

    @property
    def freedom(self) -> int:
        """The parameters for which a likelihood ratio is corrected; 1 if no spread is fitted."""
        return len(self.free) if len(self.own) > 1 else 1

    @property
    def is_plain(self) -> bool:
        """Whether the family has at most two parameters, and so a likelihood with one peak."""
        return len(self.formulas.names) <= 2

    @cached_property
    def first_failure(self) -> float:
        return float(self.sample.found.ages[0])

    @cached_property
    def bounds(self) -> Floats:
        """A row for each coordinate, with the least and the most that is searched."""
        oldest = math.log(np.append(self.sample.ends.ages, self.sample.between[1]).max())
        ranges = {"share": (-30.0, 15.0), "location": (0.0, 15.0)}
        ranges |= dict.fromkeys(("shape", "sigma"), (-12.0, 12.0))
        ranges |= dict.fromkeys(("shape_1", "shape_2"), (-5.0, math.log(_STEEPEST_POPULATION)))
        if self.family == "gamma":  # whose spread falls only with the root of its shape
            ranges["shape"] = (-12.0, 24.0)
        if "location" in self.free:  # below a shape of 1, the likelihood has no upper bound
            ranges["shape"] = (0.0, 12.0)
        times = (oldest - _REACH, oldest + _REACH)
        return np.array([ranges.get(name, times) for name in self.free])

    def __getstate__(self) -> dict[str, object]:
        return {"family": self.family, "fixed": self.fixed, "sample": self.sample}

    def value(self, name: str, coordinate: Floats) -> Floats:
        """The value of a parameter at its coordinate."""
        if name == "share":
            return np.asarray(special.expit(coordinate))
        if name == "location":
            return -self.first_failure * np.expm1(-coordinate)
        return coordinate if name == "mu" else np.exp(-coordinate if name == "rate" else coordinate)

    def values(self, points: Floats) -> list[Floats | float]:
        """Every parameter in order. For rows of points, a free one is a column."""
        free = {name: self.value(name, points[..., at, None]) for at, name in enumerate(self.own)}
        return [free[name] if name in free else self.fixed[name] for name in self.formulas.names]

    def named(self, point: Floats) -> dict[str, float]:
        """The parameters at a point, by their names."""
        values = zip(self.formulas.names, self.values(point), strict=True)
        named = {name: float(np.squeeze(value)) for name, value in values}
        return named | ({"location": max(0.0, named["location"])} if "location" in named else {})

    def cumulative_hazard(self, points: Floats, ages: Floats) -> Floats:
        """The cumulative hazard at some ages, in a row for each point."""
        return self.formulas.cumulative_hazard(ages, *self.values(points))

    def log_likelihood(self, points: Floats) -> Floats:
        """The log-likelihood at a point, or at each row of points."""
        values, formulas = self.values(points), self.formulas
        return self.sample.log_likelihood(
            lambda ages: formulas.cumulative_hazard(ages, *values),
            lambda ages: formulas.log_hazard_rate(ages, *values),
        )

    def derivatives(self, point: Floats, axes: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and its Hessian, with the axes as units."""
        return derivatives_of(self.log_likelihood, point, axes)
