"""Reads the variables, the places and the transitions of a net."""

import math
import re
from collections.abc import Container, Mapping, Sequence
from numbers import Integral
from numbers import Real as Number
from typing import Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.variables import Binary, Choice, Integer, Real, Scalar, Variable, length_of
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.words import identifier
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.families import FAMILIES, weibull
from reliopt.models.lifetime.fuzzy import Fuzzy, is_fuzzy, read_fuzzy
from reliopt.models.lifetime.notation import Notation, parse
from reliopt.models.lifetime.reading import is_time, number_named, read_distribution
from reliopt.models.lifetime.units import timed_parameters, unit_of_text
from reliopt.petri.guards import read_guard
from reliopt.petri.inputs import MEANS, MOST_TOKENS
from reliopt.petri.net import ALL, Transition
from reliopt.petri.timings import timing_of

_AGREEMENT = 0.01  # the share by which a rounded rate may differ from its mtbf
_RATES = ("rate", "repair_rate")
_WEIGHTED = re.compile(r"([0-9]{1,9})\s*\*\s*(.+)")

Variables = Mapping[str, Scalar]


def read_variables(given: Mapping[str, Any]) -> dict[str, Scalar]:
    """The variables by name, each from a range, a list of numbers or a `Variable`."""
    variables = {}
    for name, each in given.items():
        try:
            variables[name] = _variable(each)
            if not all(isinstance(value, Number) for value in extreme_values(variables[name])):
                raise InputError("the options must be numbers")
        except InputError as error:
            raise InputError(error.cause, key=f"variables.{name}") from None
    return variables


def _variable(given: Any) -> Scalar:
    if isinstance(given, Variable) and length_of(given):
        raise InputError("a net's variable is one number, not a vector or a permutation")
    if isinstance(given, Scalar):
        return given
    if isinstance(given, list | tuple):
        if odd := [each for each in given if isinstance(each, float) and not math.isfinite(each)]:
            raise InputError(f"{odd[0]} is not a finite number; take it out of the list")
        return Choice(given)
    if isinstance(given, Mapping) and set(given) == {"min", "max"}:
        whole = all(isinstance(end, Integral) for end in given.values())
        return (Integer if whole else Real)(given["min"], given["max"])
    raise InputError(f"{quote(given)} is no range; give {{ min = 1, max = 4 }} or a list of values")


def extreme_values(variable: Scalar) -> Sequence[Any]:
    """Values of a variable among which are its least and its greatest."""
    if isinstance(variable, Choice):
        return variable.options
    return (0, 1) if isinstance(variable, Binary) else (variable.low, variable.high)


def index_by_name(table: Table, column: str) -> dict[str, int]:
    """The position of each row by its name in a column, which must be unique."""
    if not table.rows:
        raise table.error(f"there is no {column}")
    return {name: at for at, name in enumerate(table.unique_names(column))}


def read_marking(table: Table, variables: Variables) -> dict[str, int | str]:
    """The tokens of each place at the start: a number, or the name of a variable."""
    places = index_by_name(table, "place")
    tokens = [_count(row, "tokens", variables) if row.has("tokens") else 0 for row in table]
    return dict(zip(places, tokens, strict=True))


def _count(row: Row, column: str, variables: Variables) -> int | str:
    """Read a whole number, or the name of a variable that takes only whole numbers."""
    if is_numeral(name := row.text(column)):
        return row.whole(column, 0, MOST_TOKENS)
    if name not in variables:
        fix = f"; {suggest(name, variables)}" if variables else ""
        raise row.error(f"{quote(name)} is neither a number nor a variable{fix}", column)
    variable = variables[name]
    counts = (
        0 <= value <= MOST_TOKENS and value == int(value) for value in extreme_values(variable)
    )
    if isinstance(variable, Real) or not all(counts):
        raise row.error(f"{quote(name)} must take whole numbers from 0 up", column)
    return name


def read_transition(row: Row, places: Mapping[str, int], variables: Variables) -> Transition:
    """Read one row of the table of transitions."""
    inputs = _arcs(row, "inputs", places)
    delay = _delay(row, variables)
    weight = row.value("weight")
    if weight == 0:
        raise row.error("a weight must be above 0", "weight")
    return Transition(
        name=row.text("transition"),
        inputs=inputs,
        outputs=_arcs(row, "outputs", places),
        inhibitors=_arcs(row, "inhibitors", places),
        resets=_resets(row, places),
        delay=delay,
        servers=_servers(row, variables, bool(inputs)),
        priority=row.value("priority"),
        weight=weight,
        resumes=row.value("memory") != "restart",
        suspends=row.value("memory") == "suspend",
        guard=read_guard(row, places) if row.has("guard") else None,
    )


def _servers(row: Row, variables: Variables, has_inputs: bool) -> int | str:
    """Read the number of servers, which is by default one for each set of input tokens."""
    if row.has("servers") and row.text("servers").casefold() not in ("all", "infinite"):
        return _count(row, "servers", variables)
    return ALL if has_inputs else 1


def _arcs(row: Row, column: str, places: Mapping[str, int]) -> dict[int, int]:
    """The weight of each arc in a cell, by the number of its place.

    The cell is text such as "queue, 2 * crew", a list of such items, or a mapping of places to
    weights.
    """
    arcs: dict[int, int] = {}
    for name, weight in named_arcs(row, column, places):
        if name not in places:
            raise row.error(f"{quote(name)} is no place; {suggest(name, places)}", column)
        if not isinstance(weight, Integral) or not 1 <= int(weight) <= MOST_TOKENS:
            cause = f"the weight of {quote(name)} is {quote(weight)}; give a whole number from 1"
            raise row.error(cause, column)
        arcs[places[name]] = arcs.get(places[name], 0) + int(weight)
    return arcs


def named_arcs(row: Row, column: str, places: Mapping[str, int]) -> list[tuple[str, Any]]:
    """The name and the weight of each arc in a cell, as they were written."""
    cell = row.cell(column) if row.has(column) else []
    if isinstance(cell, Mapping):
        return [(identifier(name), weight) for name, weight in cell.items()]
    if isinstance(cell, list | tuple):
        return [_weighted(identifier(item), places) for item in cell]
    if identifier(cell) in places:  # the name of a place may have a comma in it
        return [(identifier(cell), 1)]
    return [_weighted(identifier(item), places) for item in re.split("[,;+]", identifier(cell))]


def fuzzy_rates(table: Table) -> dict[int, Fuzzy]:
    """The rates that are fuzzy figures, by the number of their transition."""
    return {
        at: read_fuzzy(row, column, _rate)
        for at, row in enumerate(table)
        if (column := timing_of(row)) in _RATES and is_fuzzy(row, column)
    }


def _rate(row: Row, column: str) -> float:
    if not (rate := row.number(column)) >= 1e-100:
        raise row.error(
            f"{quote(row.cell(column))} is no rate above 0 (the least is 1e-100)", column
        )
    return rate


def _exponential(row: Row, column: str, variables: Variables) -> Distribution | Notation:
    """The delay that a rate gives: a number, a variable, or the mode of a fuzzy figure."""
    name = row.text(column)
    if "delay" in row.cells:
        row.cell("delay")
    if name in variables:
        _check_variable(row, column, variables)
        return Notation("exponential", {"rate": name})
    if is_fuzzy(row, column):
        return weibull(1 / read_fuzzy(row, column, _rate).mode, 1.0)
    if variables and not is_time(row.cell(column)):
        cause = f"{quote(name)} is neither a number nor a variable; {suggest(name, variables)}"
        raise row.error(cause, column)
    rate = _rate(row, column)
    if "mtbf" in row.cells and abs(rate * row.amount("mtbf") - 1) > _AGREEMENT:
        raise row.error("its rate and its mtbf disagree; clear one")
    return weibull(1 / rate, 1.0)


def _resets(row: Row, places: Mapping[str, int]) -> list[int]:
    """The places that a transition empties."""
    arcs = _arcs(row, "resets", places)
    if any(weight > 1 for weight in arcs.values()):
        cause = "a reset empties its place, so it takes no weight; to take so many, use inputs"
        raise row.error(cause, "resets")
    return list(arcs)


def _weighted(item: str, places: Mapping[str, int]) -> tuple[str, int]:
    """The place and the weight in an item such as "2 * crew"."""
    found = item not in places and _WEIGHTED.fullmatch(item)
    return (found[2], int(found[1])) if found else (item, 1)


def _delay(row: Row, variables: Variables) -> Distribution | Notation | None:
    """Read a delay, which is None for an immediate transition.

    One that names variables stays a `Notation`, and is checked at their least and greatest values.
    """
    column = timing_of(row)
    if column in _RATES:
        return _exponential(row, column, variables)
    if column in MEANS:
        return _with_mean(row, column, variables)
    cell = row.cell(column) if column else "immediate"
    if not isinstance(cell, str) or (cell not in variables and is_time(cell)):
        return read_distribution(row, column)
    if cell.casefold() == "immediate":
        return None
    try:
        notation = Notation("fixed", {"value": cell}) if cell in variables else parse(cell)
        named = {
            name: extreme_values(variables[name]) for name in notation.names if name in variables
        }
        if not named:
            return read_distribution(row, column)
        notation = _with_columns(notation, row, column, named)
        for end in (min, max):
            notation.resolve({name: float(end(values)) for name, values in named.items()}.get)
    except InputError as error:
        raise error if error.place else row.error(error.cause, column) from None
    return notation


def _with_mean(row: Row, column: str, variables: Variables) -> Distribution | Notation:
    """The exponential delay whose mean is in a column: a number or a variable."""
    if (name := row.text(column)) in variables:
        _check_variable(row, column, variables)
        return Notation("exponential", {"mean": name})
    if not (mean := row.amount(column)):
        raise row.error("a mean must be above 0; for no delay, leave it empty", column)
    return weibull(mean, 1.0)


def _check_variable(row: Row, column: str, variables: Variables) -> None:
    """Refuse a variable that cannot be the rate or the mean of an exponential delay."""
    name = row.text(column)
    if column in row.table.converted:
        raise row.error(f"a {column} that is a variable cannot be converted; set time_unit", column)
    if min(extreme_values(variables[name])) <= 0:
        raise row.error(f"{quote(name)} must take values above 0", column)


def _with_columns(notation: Notation, row: Row, column: str, variables: Container[str]) -> Notation:
    """The notation with a number, from the row if need be, for each fixed parameter."""
    unit, converts = row.table.time_unit, column in row.table.converted
    if converts and (own := unit_of_text(row, column, notation)) != unit:
        cause = f"a delay in {own}s that has a variable cannot be converted to {unit}s"
        raise InputError(f"{cause}; give it in {unit}s, or set time_unit to {own}s")
    powers = timed_parameters(notation) if converts else {}

    def lookup(name: str) -> float | None:
        return number_named(row, name, unit, powers.get(name))

    if notation.family not in FAMILIES:
        return notation
    form = notation.form(lookup)
    varying = {key: name for key, name in notation.given.items() if name in variables}
    fixed = [name for name in (*form.required, *form.optional) if name not in varying]
    return notation._replace(given={**form.optional, **notation.numbers(fixed, lookup), **varying})
