"""Multiplies every time of a distribution that is written as text."""

import math

from reliopt.core.errors import InputError, quote
from reliopt.files.reading.scaling import product
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.notation import parse
from reliopt.models.lifetime.parameters import column_named
from reliopt.models.lifetime.units import timed_parameters


def stretched(row: Row, text: str, factor: float) -> str:
    """The distribution of `factor` times the time in a cell. Its shape stays as it is."""
    notation = parse(text)
    if factor <= 0:
        raise InputError("a distribution can be scaled only by a factor above 0")
    if notation.family == "empirical":
        return f"empirical({', '.join(str(product(each, factor)) for each in notation.values)})"
    if not notation.forms:
        raise InputError(f"{quote(text)} cannot be scaled as a whole; set it to another text")
    powers = timed_parameters(notation._replace(given={}))
    given = dict(notation.given)
    for name in (each for form in notation.forms for each in form.names if each in powers):
        column = None if name in given else column_named(row.table, name)
        if isinstance(given.get(name), str) or (column and row.has(column)):
            cause = f"{quote(text)} takes its {name} from another column or key"
            raise InputError(f"{cause}; change that to the {name} of the life that you want")
    optional = notation.forms[0].optional
    given = {name: value for name, value in optional.items() if value and name in powers} | given
    for name in given.keys() & powers.keys():
        given[name] = _stretched_parameter(float(given[name]), powers[name], factor)
    return f"{notation.family}({', '.join(f'{name}={value}' for name, value in given.items())})"


def _stretched_parameter(value: float, power: int, factor: float) -> float:
    """A time has the power 1 and a rate -1. The logarithm of a time, mu, has 0."""
    if not power:
        return value + math.log(factor)
    return product(value, factor) if power > 0 else value / factor
