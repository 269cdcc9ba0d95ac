"""Reads what stands between the brackets of `uncertain(...)` and of `fuzzy(...)`."""

import math
import pkgutil
import re
from typing import NamedTuple

import numpy as np

from reliopt._support.numbers import rough, show
from reliopt.core.errors import InputError, quote
from reliopt.core.figures import Fuzzy, Prior
from reliopt.files.inputs.declaration import NOT_NUMBERS
from reliopt.files.inputs.dimensions import scale
from reliopt.files.reading.priors import (
    Complement,
    Gamma,
    InverseGamma,
    LogitNormal,
    Lognormal,
    Stated,
)
from reliopt.files.reading.scaling import AROUND_A_NUMBER
from reliopt.files.tables.table import Row
from reliopt.files.tables.time_units import convert, parse_unit

FIGURE = re.compile(r"(uncertain|fuzzy)\s*\(((?:[^()]|\([^()]*\))*)\)", re.IGNORECASE)
DISTRIBUTION = re.compile(r"[a-z][\w -]*\(", re.IGNORECASE)

_UNCERTAIN, _FUZZY = (re.compile(rf"{word}\s*\(") for word in ("uncertain", "fuzzy"))
_FORMS = "uncertain(low, high), uncertain(low, mean, high) or uncertain(failures=3, time=52000)"
_NO_FIGURE = f"this is no uncertain figure; write {_FORMS}"
_NEGLIGIBLE_SCORE = 4.75  # beyond which lies one part in a million
_MOST_ERROR_FACTOR = 1000
_MOST_RATIO = 1e9  # of a high value to its low one; the mean of a wider range rests on its far tail
_PARSE = "reliopt.models.lifetime.notation:parse"  # of a layer above, and imported only if needed

Items = list[tuple[str, str]]
"""The name, which may be empty, and the value of each item between some brackets."""


class Belief(NamedTuple):
    """What a cell says of a figure, and the text that goes before and after each of its values."""

    prior: Prior | Fuzzy | float
    """A number, if the range has no width."""
    before: str = ""
    after: str = ""


def has_figure(cell: object, with_fuzzy: bool = True) -> bool:
    """Whether a cell is text with `uncertain(` in it, or else `fuzzy(`."""
    if not isinstance(cell, str) or "(" not in cell:
        return False
    text = cell.casefold()
    return bool(_UNCERTAIN.search(text) or (with_fuzzy and _FUZZY.search(text)))


def read_beliefs(row: Row, column: str, text: str) -> list[tuple[tuple[int, int], str, Belief]]:
    """Each figure in the text of a cell: its span, any parameter that it gives, and its belief."""
    declared = row.table.inputs.get(column)
    if declared and declared.dimension in (*NOT_NUMBERS, "count"):
        raise row.error(f"a {declared.dimension} cannot be uncertain; give one value", column)
    if not (matches := list(FIGURE.finditer(text))):
        raise row.error(f"the brackets of {quote(text)} do not match", column)
    found = []
    for match in matches:
        parameter = parameter_before(text, match.start())
        try:
            found.append((match.span(), parameter, _belief(row, column, match, parameter)))
        except InputError as error:
            raise row.error(f"in {quote(match[0])}, {error.cause}", column) from None
    return found


def parameter_before(text: str, start: int) -> str:
    """The parameter of a distribution whose value starts at a place in its text, or ""."""
    found = re.search(r"(\w+)\s*=\s*$", text[:start])
    return found[1].casefold() if found else ""


def is_mean_time(name: str) -> bool:
    """Whether a column or a parameter is the mean time between failures."""
    return name.rpartition("_")[2] in ("mtbf", "mean")


def items_of(inside: str) -> Items:
    """Split at semicolons, or else at the commas that are no part of a number."""
    if ";" in inside:
        texts = inside.split(";")
    elif "=" in inside:
        texts = re.split(r",(?=\s*\w+\s*=)", inside)
    else:
        texts, spaced = inside.split(","), re.split(r",\s", inside)
        if len(spaced) == 2 and len(texts) == 3:
            raise InputError("a comma may part two numbers or lie within one; part them by ;")
        texts = spaced if len(spaced) > 1 else texts
    parts = [each.rpartition("=") for each in texts]
    return [(name.strip().casefold(), value.strip()) for name, _, value in parts]


def _belief(row: Row, column: str, match: re.Match[str], parameter: str) -> Belief:
    """The figure in one pair of brackets, in the unit of its cell."""
    inside, declared = match[2].strip(), row.table.inputs.get(column)
    is_probability = declared and declared.dimension == "probability"
    most = math.inf
    if "share" in (parameter, column) or (is_probability and not parameter):
        is_percent = "%" in match.string or (row.table.is_percent(column) and column in row.cells)
        most = 100.0 if is_percent else 1.0
    if match[1].casefold() == "fuzzy":
        return _fuzzy(row, column, items_of(inside), most)
    if DISTRIBUTION.match(inside):
        prior = Stated(pkgutil.resolve_name(_PARSE)(inside).resolve())
        return Belief(_within(prior, Stated(prior.distribution, most), most))
    items = items_of(inside)
    named = dict(items)
    if len(items) == 2 and named.keys() == {"failures", "time"}:
        return _from_records(row, column, named, parameter)
    if len(items) == 2 and named.keys() == {"mean", "error_factor"}:
        return _from_error_factor(row, column, named, most)
    return _from_points(row, column, _in_order(items, "mean"), most)


def _in_order(items: Items, middle: str) -> list[str]:
    """The values from low to high, which are all named or all not; none if they are neither."""
    names, named = [name for name, _ in items], dict(items)
    if not any(names):
        return [value for _, value in items]
    order = [name for name in ("low", middle, "high") if name in named]
    is_complete = len(order) == len(items) and {"low", "high"} <= named.keys()
    return [named[name] for name in order] if is_complete else []


def _quantities(row: Row, column: str, texts: list[str]) -> tuple[list[float], str, str]:
    """Some numbers in one unit, and the text that stands before and after each.

    A currency may stand before the first alone, and a unit after the last alone.
    """
    parts = [found for each in texts if (found := AROUND_A_NUMBER.fullmatch(each))]
    if len(parts) < len(texts):
        raise InputError("each value must be a number")
    numbers = [_number(row, column, each[2]) for each in parts]
    befores, afters = ([each[at].strip() for each in parts] for at in (1, 3))
    before, after = befores[0], afters[-1]
    is_alike = len(set(befores)) == 1 or not any(befores[1:])
    if is_alike and (len(set(afters)) == 1 or not any(afters[:-1])):
        return numbers, before, after
    units = [unit for each in afters if (unit := parse_unit(each))]
    if not is_alike or len(units) < len(afters) or len({(e.per, e.amount) for e in units}) > 1:
        raise InputError("the numbers have different units; give all the same one")
    last, power = units[-1], -1 if units[-1].per else 1
    pairs = zip(numbers, units, strict=True)
    return [convert(n, unit, last.name, power) * last.multiple for n, unit in pairs], before, after


def _fuzzy(row: Row, column: str, items: Items, most: float) -> Belief:
    if len(texts := _in_order(items, "mode")) != 3:
        raise InputError("three numbers are needed: fuzzy(low, mode, high)")
    (low, mode, high), before, after = _quantities(row, column, texts)
    if not 0 <= low <= mode <= high:
        raise InputError("the numbers must rise from 0 or more: low, mode, high")
    if high > most:
        raise InputError(f"a probability cannot reach {show(high)}")
    return Belief(Fuzzy(low, mode, high), before, after)


def _from_points(row: Row, column: str, texts: list[str], most: float) -> Belief:
    if len(texts) not in (2, 3):
        raise InputError(f"{_NO_FIGURE}, with ; between numbers that have commas")
    numbers, before, after = _quantities(row, column, texts)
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
        return Belief(_through(low, numbers[1], high, most), before, after)
    if low <= 0:
        raise InputError(f"the low value must be above 0, but is {show(low)}")
    if high > low * _MOST_RATIO:
        raise InputError("the range is too wide to have a meaningful mean; raise the low value")
    prior = Lognormal(low, high) if most == math.inf else LogitNormal(low, high, most)
    return Belief(prior, before, after)


def _through(low: float, mean: float, high: float, most: float) -> Prior | float:
    """A gamma through three points. For a probability above a half, it is of the complement."""
    cut_off: Prior
    if mean > most / 2:
        gamma = Gamma.through(most - high, most - mean, most - low)
        cut_off = Complement(Gamma(gamma.shape, gamma.scale, most), most)
    else:
        gamma = Gamma.through(low, mean, high)
        cut_off = Gamma(gamma.shape, gamma.scale, most)
    return _within(gamma, cut_off, most)


def _from_error_factor(row: Row, column: str, named: dict[str, str], most: float) -> Belief:
    """A lognormal by its mean, and by the ratio of its 95% point to its median."""
    (mean,), before, after = _quantities(row, column, [named["mean"]])
    factor = _number(row, column, named["error_factor"])
    if not 1 <= factor <= _MOST_ERROR_FACTOR:
        raise InputError(f"the error factor must be from 1 to {_MOST_ERROR_FACTOR}")
    if not 0 <= mean <= most:
        raise InputError(f"the mean cannot be {show(mean)}")
    if factor == 1 or mean in (0, most):
        return Belief(mean, before, after)
    if most == math.inf:
        return Belief(Lognormal.around(mean, factor), before, after)
    return Belief(LogitNormal.around(mean, factor, most), before, after)


def _from_records(row: Row, column: str, named: dict[str, str], parameter: str) -> Belief:
    """A rate, or its mean time, from some failures in a time of service, by Jeffreys' prior."""
    failures = _number(row, column, named["failures"])
    (service,), _, unit = _quantities(row, column, [named["time"]])
    if failures < 0 or not failures.is_integer() or service <= 0:
        raise InputError("give a whole number of failures, and a time above 0")
    table, name = row.table, parameter or column
    declared = table.inputs.get(column)
    is_rate = name == "rate" or not declared or declared.dimension.startswith("rate")
    if not (is_rate or is_mean_time(name)):
        raise InputError("failures in a time give a failure_rate or an mtbf, and this is neither")
    multiple = 1.0  # of the heading, such as per million hours
    if not unit and declared and column in row.cells:
        multiple = float(scale(declared, table.unit(column)))
        multiple /= 100 if table.is_percent(column) else 1
    elif not unit and declared and scale(declared, table.unit(column)) != 1:
        unit = table.unit(column).time  # so that the key does not take the heading's multiple
    if is_rate:
        return Belief(Gamma(failures + 0.5, 1 / (service * multiple)), "", unit and f"/{unit}")
    if not failures:
        raise InputError("without a failure the mtbf has no mean; give this as the failure_rate")
    return Belief(InverseGamma(Gamma(failures + 0.5, multiple / service)), "", unit)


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
