"""Whether the unit of a heading suits an input, and what its figures are then multiplied by."""

from fractions import Fraction

from reliopt.files.inputs.declaration import NOT_NUMBERS, Input
from reliopt.files.inputs.headings import Unit, parse_heading

_DIMENSIONLESS = ("number", "count", "probability")
AS_GIVEN = (*NOT_NUMBERS, "amount")
"""The dimensions whose units are never converted."""


def misfit(declared: Input, unit: Unit) -> str:
    """Why figures in this unit cannot be read as this input; empty if they can."""
    dimension = declared.dimension
    if dimension in AS_GIVEN or not unit:
        return ""
    if unit.is_repeated:
        return "it gives two different units"
    if unit.unclear:
        return f"the number {unit.unclear} in it may be a multiple or not"
    if dimension.startswith("money"):
        return _misfit_of_money(declared, unit)
    if unit.multiple > 1 and dimension in ("probability", "rate", "rate per length"):
        return "its figures may have been multiplied by that number, or be in units of it"
    if dimension == "distribution" and scale(declared, unit) != 1:
        return "a distribution cannot have a multiple; give it in a plain unit"
    if dimension in _DIMENSIONLESS:
        of_name = parse_heading(declared.name).unit
        lengths = unit.kilometres, unit.power_of_length
        has_unit = unit.time or unit.per_own or (unit.own and dimension != "number")
        is_per_many = unit.power_of_length and unit.per_multiple != 1
        has_its_length = lengths == (of_name.kilometres, of_name.power_of_length)
        is_plain = has_its_length and not (has_unit or is_per_many)
        return "" if is_plain else f"a {dimension} has no such unit"
    if dimension == "length":
        is_length = unit.power_of_length >= 0 and not (unit.time or unit.own or unit.per_own)
        return "" if is_length and not unit.is_percent else "that is no unit of length"
    if dimension in ("time", "distribution"):
        return "" if _is_time(unit) else "that is no unit of time"
    return "" if _is_rate(declared, unit) else f"that is no unit of a {dimension}"


def is_vouched_for(declared: Input, unit: Unit) -> bool:
    """Whether mapping a heading settles its misfit: its words only describe a plain number."""
    is_scaled = unit.multiple > 1 and not (unit.time or unit.own)
    return declared.dimension in _DIMENSIONLESS and not (unit.power_of_length or is_scaled)


def own_unit(declared: Input, unit: Unit) -> str:
    """The measure of use, such as cycles or km, that a time or a rate has in place of time."""
    power = declared.power_of_time
    if not power or unit.time:
        return ""
    if unit.power_of_length == power and not declared.power_of_length:
        return f"{float(unit.kilometres):g} km"
    return " ".join(word.removesuffix("s") for word in (unit.own if power > 0 else unit.per_own))


def scale(declared: Input, unit: Unit) -> Fraction:
    """The factor that takes away a heading's multiples, and turns its lengths into km.

    Money and amounts keep their multiple, as limits and results are in the user's own unit.
    """
    if declared.dimension in AS_GIVEN:
        return Fraction(1)
    if declared.dimension in _DIMENSIONLESS and (unit.time or unit.own) and misfit(declared, unit):
        return min(unit.multiple, Fraction(1))  # the 1000 of Reliability (1000 h) is a mission
    factor = 1 / unit.per_multiple
    if not declared.dimension.startswith("money"):
        factor *= unit.multiple
    if declared.power_of_length:
        factor *= unit.kilometres**unit.power_of_length
    return factor


def _misfit_of_money(declared: Input, unit: Unit) -> str:
    """In a sum of money, "m" is a million, and a unit of time alone is for the reader."""
    is_per_time = unit.power_of_time < 0 or bool(unit.per_own)
    if is_per_time and not (declared.power_of_time or declared.may_recur):
        return "it is a cost that recurs"
    if unit.power_of_length < 0 and not declared.power_of_length and not declared.power_of_time:
        return "it is a cost per length"
    if unit.power_of_time > 0 and declared.power_of_time:
        return "that is a time, and no cost per time"
    return ""


def _is_time(unit: Unit) -> bool:
    measures = bool(unit.time) + bool(unit.power_of_length) + bool(unit.own)
    is_per = unit.power_of_time < 0 or unit.power_of_length < 0 or unit.per_own
    return measures <= 1 and not (is_per or unit.is_percent)


def _is_rate(declared: Input, unit: Unit) -> bool:
    if unit.power_of_time > 0 or unit.power_of_length > 0 or unit.own or unit.is_per_demand:
        return False
    of_use = bool(unit.power_of_length) and not declared.power_of_length
    return bool(unit.time) + of_use + bool(unit.per_own) <= 1
