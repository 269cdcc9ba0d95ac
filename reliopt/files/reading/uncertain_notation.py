"""Reads what stands between the brackets of `uncertain(...)`."""

import math
import pkgutil
import re
from typing import NamedTuple

import numpy as np

from reliopt._support.numbers import rough, show
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import Prior
from reliopt.files.inputs.dimensions import scale
from reliopt.files.reading.priors import Gamma, InverseGamma, LogitNormal, Lognormal, Stated
from reliopt.files.reading.scaling import AROUND_A_NUMBER
from reliopt.files.tables.table import Row

_FORMS = "uncertain(low, high), uncertain(low, mean, high) or uncertain(failures=3, time=52000)"
_DISTRIBUTION = re.compile(r"[a-z][\w -]*\(", re.IGNORECASE)
_NEGLIGIBLE_SCORE = 4.75  # beyond which lies one part in a million
_PARSE = "reliopt.models.lifetime.notation:parse"  # of a layer above, and imported only if needed


class Belief(NamedTuple):
    """What a cell says of a figure, and the text that goes before and after each of its values."""

    prior: Prior | float
    """A number, if the range has no width."""
    before: str = ""
    after: str = ""


def read_belief(row: Row, column: str, inside: str, is_whole_cell: bool) -> Belief:
    """The figure in one pair of brackets, in the unit of its cell. Raises InputError."""
    declared = row.table.inputs.get(column)
    dimension = declared.dimension if declared and is_whole_cell else "number"
    most = math.inf
    if dimension == "probability":
        is_percent = "%" in inside or (row.table.is_percent(column) and column in row.cells)
        most = 100.0 if is_percent else 1.0
    if _DISTRIBUTION.match(inside.strip()):
        prior = Stated(pkgutil.resolve_name(_PARSE)(inside.strip()).resolve())
        return Belief(_within(prior, Stated(prior.distribution, most), most))
    items = [each.strip() for each in inside.split(";" if ";" in inside else ",")]
    if "=" in inside and not all(each.startswith(("low", "mean", "high")) for each in items):
        return _from_records(row, column, items, dimension)
    return _from_points(row, column, items, most)


def _from_points(row: Row, column: str, items: list[str], most: float) -> Belief:
    named = dict(map(_name_and_value, items)) if all("=" in each for each in items) else {}
    if named.keys() >= {"low", "high"}:
        items = [named[name] for name in ("low", "mean", "high") if name in named]
    parts = [AROUND_A_NUMBER.fullmatch(each) for each in items]
    if len(items) not in (2, 3) or not all(parts):
        raise InputError(f"this is no uncertain figure; write {_FORMS}")
    units = {(each[1].strip(), each[3].strip()) for each in parts if each}
    if len(units) > 1:
        raise InputError("the numbers have different units; give all the same one")
    (before, after), numbers = units.pop(), [_number(row, column, e[2]) for e in parts if e]
    low, high = numbers[0], numbers[-1]
    if low > high:
        raise InputError(f"the low value, {show(low)}, is above the high one, {show(high)}")
    if not low <= numbers[1] <= high:
        raise InputError(f"the mean, {show(numbers[1])}, is not between the low and the high value")
    if low == high:
        return Belief(low, before, after)
    if high >= most:
        raise InputError(
            f"a probability cannot reach {show(high)}; give a high value below {most:g}"
        )
    if len(numbers) == 3 and low >= 0 and numbers[1] > 0:
        gamma = Gamma.through(*numbers)
        return Belief(_within(gamma, Gamma(gamma.shape, gamma.scale, most), most), before, after)
    if low <= 0:
        raise InputError(f"the low value must be above 0, but is {show(low)}")
    prior = Lognormal(low, high) if most == math.inf else LogitNormal(low, high, most)
    return Belief(prior, before, after)


def _from_records(row: Row, column: str, items: list[str], dimension: str) -> Belief:
    """A rate, or its mean time, from some failures in a time of service, by Jeffreys' prior."""
    named = dict(map(_name_and_value, items))
    time = AROUND_A_NUMBER.fullmatch(named.get("time", ""))
    if named.keys() != {"failures", "time"} or not time:
        raise InputError(f"this is no uncertain figure; write {_FORMS}")
    failures, service = _number(row, column, named["failures"]), _number(row, column, time[2])
    if failures < 0 or not failures.is_integer() or service <= 0:
        raise InputError("give a whole number of failures, and a time above 0")
    unit, is_rate = time[3].strip(), dimension in ("rate", "rate per length", "number")
    if not is_rate and column.rpartition("_")[2] != "mtbf":
        raise InputError("failures in a time give a failure_rate or an mtbf, and this is neither")
    multiple = 1.0
    if not unit and column in row.cells and column in row.table.inputs:  # such as per million hours
        multiple = float(scale(row.table.inputs[column], row.table.unit(column)))
    if is_rate:
        return Belief(Gamma(failures + 0.5, 1 / (service * multiple)), "", unit and f"/{unit}")
    if not failures:
        raise InputError("without a failure the mtbf has no mean; give this as the failure_rate")
    return Belief(InverseGamma(Gamma(failures + 0.5, multiple / service)), "", unit)


def _name_and_value(item: str) -> tuple[str, str]:
    name, _, value = item.partition("=")
    return name.strip().casefold(), value.strip()


def _number(row: Row, column: str, text: str) -> float:
    try:
        return row.with_only(column, text).plain_number(column)
    except InputError as error:
        raise InputError(error.cause) from None


def _within(prior: Prior, cut_off: Prior, most: float) -> Prior | float:
    """A prior that is cut off at the most that a figure can be, which it must hardly ever pass."""
    least, greatest = prior.at(np.array([-_NEGLIGIBLE_SCORE, _NEGLIGIBLE_SCORE]))
    if not math.isfinite(prior.mean):
        raise InputError("this distribution has no mean")
    if greatest > most:
        raise InputError(
            f"this probability can exceed {most:g}, and reach {rough(greatest)}; "
            f"give {quote('uncertain(low, high)')}, or a distribution such as beta"
        )
    return float(least) if least == greatest else cut_off
