"""The random deviates of Open-PSA and uncertain overrides, as the figures of a `Drawing`."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import show
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import Drawing, Figure, Prior
from reliopt.files.inputs.declaration import Input
from reliopt.files.reading.priors import SCORE_95, Gamma, Lognormal
from reliopt.files.reading.uncertain import draw_keys
from reliopt.files.tables.table import Table
from reliopt.models.structure.formats.operations import DEVIATES, histogram_means
from reliopt.models.structure.formats.tree import CERTAIN, Deviate, FaultTree, Uncertainty


@dataclass(frozen=True)
class _Normal(Prior):
    centre: float
    sigma: float

    @property
    def mean(self) -> float:
        return self.centre

    def at(self, scores: Floats) -> Floats:
        return self.centre + self.sigma * scores


@dataclass(frozen=True)
class _Uniform(Prior):
    low: float
    high: float

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def at(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(self.low + (self.high - self.low) * ndtr(scores))


@dataclass(frozen=True)
class _Beta(Prior):
    alpha: float
    beta: float

    @property
    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def at(self, scores: Floats) -> Floats:
        from scipy.special import betaincinv, ndtr

        return np.asarray(betaincinv(self.alpha, self.beta, ndtr(scores)))


def prior_of(operation: str, arguments: Sequence[float]) -> Prior | None:
    """The distribution of a deviate with valid arguments. A histogram has none."""
    match operation, arguments:
        case "uniform-deviate", [low, high]:
            return _Uniform(low, high)
        case "normal-deviate", [mean, sigma]:
            return _Normal(mean, sigma)
        case "gamma-deviate", [shape, scale]:
            return Gamma(shape, scale)
        case "beta-deviate", [alpha, beta]:
            return _Beta(alpha, beta)
        case "lognormal-deviate", [mu, sigma]:
            return _lognormal(mu, sigma)
        case "lognormal-deviate", [mean, error_factor, level] if level > 0.5:
            from scipy.special import ndtri

            sigma = math.log(error_factor) / float(ndtri(level))
            return _lognormal(math.log(mean) - sigma**2 / 2, sigma)
    return None


def _lognormal(mu: float, sigma: float) -> Prior:
    return Lognormal(math.exp(mu - SCORE_95 * sigma), math.exp(mu + SCORE_95 * sigma))


def joined(parts: Sequence[Uncertainty]) -> Uncertainty:
    """The deviates of all the parts of an expression."""
    deviates = frozenset[Deviate]().union(*(each.deviates for each in parts))
    return Uncertainty(deviates) if deviates else CERTAIN


def is_random(operation: str, values: Sequence[float | None]) -> bool:
    """Whether an operation on these arguments is a deviate that has any spread."""
    match operation, values:
        case "uniform-deviate", [low, high]:
            return low is None or low != high
        case "normal-deviate" | "lognormal-deviate", [_, sigma]:
            return sigma != 0
        case "lognormal-deviate", [_, error_factor, _]:
            return error_factor != 1
    return operation in DEVIATES


def histogram_doubt(values: Sequence[float | None]) -> str:
    """Why a histogram with these arguments has no one mean, and how to settle that."""
    cause = "has two readings, as the second number of a bin may be its value or its weight"
    if len(known := [each for each in values if each is not None]) == len(values):
        by_values, by_weights = map(show, histogram_means(*known))
        cause += f": its mean is {by_values} by the specification, and {by_weights} in SCRAM"
    return f"{cause}; put the one that you mean in its place, as a <float>"


def check_readable(uncertainty: Uncertainty) -> None:
    """Refuse an expression that holds a deviate whose meaning is in doubt."""
    if doubtful := [each for each in uncertainty.deviates if each.doubt]:
        first = min(doubtful)
        raise InputError(f"{first.name} {first.doubt}", place=first.place)


def read_override(name: str, value: object, is_probability: bool) -> tuple[object, Deviate | None]:
    """An override with any `uncertain(...)` at its mean, and the deviate that it stands for."""
    if not isinstance(value, str) or "uncertain" not in value.casefold():
        return value, None
    key, scratch = f"overrides.{name}", Drawing()
    declared = Input("value", "probability" if is_probability else "amount", "An override.")
    table = Table("overrides", {}, inputs={"value": declared})
    table.defaults = {"value": value.strip()}
    try:
        draw_keys(table, scratch, key)
    except InputError as error:
        raise InputError(error.cause, key=key) from None
    if not isinstance(mean := table.defaults["value"], float):
        cause = f"{quote(value)} is no plain figure; write one such as uncertain(0.001, 0.01)"
        raise InputError(cause, key=key)
    return mean, Deviate(key, name, key, scratch.figures[0].prior) if scratch.figures else None


def with_figures(tree: FaultTree, drawn: Drawing, supplied: Collection[str]) -> FaultTree:
    """Note a tree's deviates in a drawing, and give its events their models in that build."""
    ordinal, figures, models = drawn.ordinal("tree"), {}, {}
    for name, event in tree.events.items():
        if name in supplied or not (deviates := sorted(event.uncertainty.deviates)):
            continue
        for each in deviates:
            if each.number is None:
                figures[each.key] = drawn.number_of((ordinal, each.key), _figure(each))
            else:
                figures[each.key] = each.number
        model_at = event.uncertainty.model_at
        is_in_table = deviates[0].number is not None  # whose cells have their values already
        if drawn.values is None and event.uncertainty.check:
            event.uncertainty.check()
        if drawn.values is not None and model_at and not is_in_table:
            models[name] = model_at({each.key: drawn.value(figures[each.key]) for each in deviates})
    return replace(tree.with_models(models), figures=figures) if figures else tree


def _figure(deviate: Deviate) -> Figure:
    if deviate.prior is None:
        cause = f"{deviate.name} cannot be drawn; give it certain, constant arguments"
        fix = "and any level above 0.5, or give point_values (--point-values)"
        raise InputError(f"{cause} {fix}", place=deviate.place)
    name = re.sub(r"the <[\w-]+> of '(.*)'", r"\1", deviate.name)
    return Figure(name, deviate.place, deviate.prior)
