"""The attributes of a basic event in the Galileo format, and the model that they give."""

import math
from collections.abc import Callable, Iterable, Mapping

from reliopt.core.errors import InputError, quote, suggest
from reliopt.models.lifetime.families import gamma
from reliopt.models.structure.formats.events import Constant, Law, Life
from reliopt.models.structure.formats.tree import BasicEvent, EventModel

_RATE = "a number of 0 or more", lambda value: value >= 0
_POSITIVE = "a number above 0", lambda value: value > 0
_RANGES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "lambda": _RATE,
    "prob": ("a probability from 0 to 1", lambda value: 0 <= value <= 1),
    "dorm": ("a share of its rate, from 0 to 1", lambda value: 0 <= value <= 1),
    "repair": _RATE,
    "phases": ("a whole number from 1 up", lambda value: value >= 1 and value.is_integer()),
    "rate": _POSITIVE,
    "scale": _POSITIVE,
    "shape": _POSITIVE,
}
_NEUTRAL = {"cov": 1.0, "res": 0.0, "repl": 1.0, "repair": 0.0, "phases": 1.0}
_FIGURES = ("lambda", "prob", "rate", "scale")
_NEEDS = {
    "repair": ("lambda",),
    "phases": ("lambda",),
    "rate": ("shape",),
    "scale": ("shape",),
    "shape": ("scale", "rate"),
}
"""For some attributes, the others of which one must stand beside it."""


def basic_event(name: str, attributes: Iterable[tuple[str, str]], place: str) -> BasicEvent:
    """The event with these attributes, each a key and the text of its value."""
    try:
        values = _values(name, attributes)
        _check_together(name, values)
    except InputError as error:
        raise InputError(error.cause, place=place) from None
    return BasicEvent(_model(values), place, dormancy=values.get("dorm"))


def _values(name: str, attributes: Iterable[tuple[str, str]]) -> dict[str, float]:
    """The number of each attribute, without those that have no effect."""
    values: dict[str, float] = {}
    for word, text in attributes:
        key = word.lower()
        if key in values:
            raise InputError(f"{quote(name)} has {key} twice; keep one")
        try:
            value = values[key] = float(text)
        except ValueError:
            value = math.nan
        if value == _NEUTRAL.get(key):
            continue
        subject = f"{word}={text} of {quote(name)}"
        if key not in _RANGES:
            raise InputError(f"{subject} is not supported; {suggest(key, _RANGES)}")
        wanted, is_in_range = _RANGES[key]
        if not (math.isfinite(value) and is_in_range(value)):
            raise InputError(f"{subject} is not {wanted}; write one")
    return {key: value for key, value in values.items() if value != _NEUTRAL.get(key)}


def _check_together(name: str, values: Mapping[str, float]) -> None:
    """Refuse attributes that give no model together, or that have two readings."""
    for rivals in (_FIGURES, ("repair", "phases")):
        if len(given := [key for key in rivals if key in values]) > 1:
            raise InputError(f"{quote(name)} has both {given[0]} and {given[1]}; keep one")
    for key, needed in _NEEDS.items():
        if key in values and values.keys().isdisjoint(needed):
            cause = f"{quote(name)} has {key} but no {' or '.join(needed)}"
            raise InputError(f"{cause}; add that, or write a constant rate of failure as lambda")
    if (rate := values.get("rate", 1)) < 1:
        cause = (
            f"rate={rate:g} of {quote(name)} may be the scale of its Weibull life or the inverse"
        )
        raise InputError(f"{cause}; write scale={rate:g} or scale={1 / rate:g}")


def _model(values: Mapping[str, float]) -> EventModel | None:
    if "prob" in values:
        return Constant(values["prob"])
    if "shape" in values:
        scale = values.get("scale") or values["rate"]
        if values["shape"] == 1:
            return Law("exponential", 1 / scale)
        return Law("Weibull", scale, values["shape"], 0.0)
    if (rate := values.get("lambda")) is None:
        return None
    if "repair" in values:
        return Law("GLM", 0.0, rate, values["repair"])
    if "phases" in values and rate:
        return Life(gamma(values["phases"], 1 / rate))
    return Law("exponential", rate)
