"""Dimensional analysis of Open-PSA expressions, in which time is the only dimension.

A number that states no unit may be a pure factor, or else hours or a rate per hour, as the
specification has it. The second does no harm unless the model is in years.
"""

from collections.abc import Sequence
from typing import NamedTuple

from reliopt.core.errors import InputError, quote, suggest
from reliopt.models.structure.formats import laws
from reliopt.models.structure.formats.markup import Element
from reliopt.models.structure.formats.operations import COMPARISONS, LAWS

_TIME_UNITS = {"hours": "hour", "hours-1": "hour", "years": "year", "years-1": "year"}
_OTHER_UNITS = ("bool", "int", "float", "demands")
_OF_LIKE_TERMS = ("add", "sub", "min", "max", "mean", "mod", "uniform-deviate", "normal-deviate")
_OF_FIRST_TERM = ("neg", "abs", "ceil", "floor", "lognormal-deviate")
_WORDS = {-1.0: "a rate", 0.0: "a pure number", 1.0: "a time"}


class Dimension(NamedTuple):
    """The power of time in a value, if each number that states no unit is a pure factor."""

    power: float = 0.0
    has_plain: bool = True
    """Whether a number that states no unit is among its factors."""
    source: Element | None = None
    """The first element in it that states a unit."""
    is_zero: bool = False
    """Zero is the same in every unit."""


MISSION_TIME = Dimension(1.0, has_plain=False)


class Units:
    """The unit of time of one model, and the checks that its expressions keep to it."""

    def __init__(self) -> None:
        self.time_unit = ""
        self._first: Element | None = None
        self._unstated: tuple[Element, str] | None = None
        """The first place where a number that states no unit must be a time or a rate."""

    def stated(self, element: Element) -> Dimension | None:
        """The dimension that an element states, if any. A second unit of time is refused."""
        unit = element.attributes.get("unit")
        if unit is None or unit in _OTHER_UNITS:
            return None
        subject = f"the unit of {_name(element)} is {unit}"
        if unit == "fit":
            raise element.error(
                f"{subject}, which is not converted; give it in hours-1 (fit / 1e9)"
            )
        if unit not in _TIME_UNITS:
            fix = suggest(unit, [*_TIME_UNITS, *_OTHER_UNITS])
            raise element.error(f"{subject}, which is not known; {fix}")
        first = self._first = self._first or element
        self.time_unit = _TIME_UNITS[first.attributes["unit"]]
        if _TIME_UNITS[unit] != self.time_unit:
            cause = f"{subject}, but that of {_name(first)} ({first.place})"
            cause += f" is {first.attributes['unit']}"
            raise element.error(f"{cause}; give all times and rates in one unit")
        return Dimension(-1.0 if unit.endswith("-1") else 1.0, has_plain=False, source=element)

    def of_result(
        self, element: Element, terms: Sequence[Dimension], values: Sequence[float | None]
    ) -> Dimension:
        """Check the arguments of an operation, and give the dimension of its result."""
        tag = element.tag
        if tag in LAWS:
            self._check_law(element, terms)
            return Dimension(has_plain=False)
        if tag in ("mul", "gamma-deviate"):
            return _product(terms, [1.0] * len(terms))
        if tag == "div":
            return _product(terms, [1.0] + [-1.0] * (len(terms) - 1))
        if tag == "sqrt":
            return _product(terms, [0.5])
        if tag == "pow" and values[1] is not None:
            return _product(terms[:1], [values[1]])
        if tag in _OF_FIRST_TERM:
            return terms[0]
        if tag in _OF_LIKE_TERMS:
            return self._common(element, terms)
        if tag in ("ite", "switch"):
            return self._common(element, [*terms[1::2], terms[-1]])
        if tag in COMPARISONS:
            self._common(element, terms)
        elif tag == "exp":
            self.require(terms[0], 0.0, element, "the argument of <exp>")
        return Dimension()

    def require(self, found: Dimension, power: float, element: Element, subject: str) -> None:
        """Refuse a value whose stated units cannot give it this power of time."""
        if found.is_zero or found.power == power:
            return
        if found.source and not found.has_plain:
            raise _mismatch(found.source, power, element, subject, "correct the expression")
        self._unstated = self._unstated or (element, subject)

    def check_all_stated(self) -> None:
        """Refuse a model in years in which some time or rate states no unit."""
        if self.time_unit == "year" and self._first and self._unstated:
            element, subject = self._unstated
            cause = f"{subject} has a time or a rate that states no unit, and so means hours"
            cause += f", but {_name(self._first)} is in {self._first.attributes['unit']}"
            fix = 'give it unit="years" or "years-1", or give all times and rates in hours'
            raise InputError(f"{cause}; {fix}", place=element.place)

    def _check_law(self, element: Element, terms: Sequence[Dimension]) -> None:
        if not any(each.power for each in terms):  # plain numbers agree in any one unit
            return
        if element.tag == "exponential" and not sum(each.power for each in terms):
            return  # only the product counts
        for meaning, term in zip(laws.ARGUMENTS[element.tag, len(terms)], terms, strict=True):
            subject = f"the {meaning} of <{element.tag}>"
            power = laws.power_of_time(meaning)
            if term.source and power and term.power == -power:
                raise _mismatch(term.source, power, element, subject, "divide 1 by it")
            self.require(term, power, element, subject)

    def _common(self, element: Element, terms: Sequence[Dimension]) -> Dimension:
        """The dimension of terms that must all have the same: that of the best stated one."""
        best = min(terms, key=lambda each: (each.is_zero, each.has_plain, not each.power))
        for term in terms:
            self.require(term, best.power, element, f"a term of <{element.tag}>")
        return best


def _product(terms: Sequence[Dimension], exponents: Sequence[float]) -> Dimension:
    power = sum(each.power * exponent for each, exponent in zip(terms, exponents, strict=True))
    source = next((each.source for each in terms if each.source), None)
    return Dimension(power, any(each.has_plain for each in terms), source)


def _mismatch(
    source: Element, power: float, element: Element, subject: str, fix: str
) -> InputError:
    """The refusal of a value that cannot have a power of time, given the unit of its `source`."""
    wanted = _WORDS.get(power, "in the unit of the other terms")
    cause = f"{subject} must be {wanted}, but {_name(source)} is in {source.attributes['unit']}"
    return element.error(f"{cause}; {fix}, or change that unit")


def _name(element: Element) -> str:
    return quote(element.attributes.get("name", element.tag))
