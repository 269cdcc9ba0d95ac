"""Reads a life from a cell: text, a number, a table of keys, a fit, or one of scipy's laws."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from reliopt.core.errors import InputError, quote, suggest
from reliopt.files.numerals import is_numeral
from reliopt.files.table import Row
from reliopt.lifetime.distribution import Distribution, Empirical
from reliopt.lifetime.families import PROCESSES, from_scipy
from reliopt.lifetime.notation import Lookup, parse

if TYPE_CHECKING:
    from reliopt.lifetime.process import Process

_FIT_KEYS = ("fit", "model", "method", "columns")


def read_distribution(row: Row, column: str, cell: Any = None) -> Distribution:
    """A process of wear stands for the time at which it first reaches its limit."""
    model = read_model(row, column, cell)
    return model if isinstance(model, Distribution) else model.life


def read_model(row: Row, column: str, cell: Any = None) -> "Distribution | Process":
    """Parameters that the text names or leaves out are read from the row."""
    whole, cell = cell is None, row.cell(column) if cell is None else cell
    if whole and (isinstance(cell, Real) or (isinstance(cell, str) and is_numeral(cell))):
        return Empirical((row.amount(column),))
    made, asked = row.table.made, []

    def lookup(name: str) -> float | None:
        asked.append(number_named(row, name))
        return asked[-1]

    try:
        if id(cell) in made:
            return made[id(cell)][1]  # type: ignore[no-any-return]
        model = _model(cell, lookup)
    except InputError as error:
        if error.place:
            raise
        own = any(each is not None for each in asked) and column not in row.cells
        raise row.error(str(error), "" if own else column) from None
    if not asked or not isinstance(cell, str):
        made[id(cell)] = cell, model
    return model


def _model(cell: Any, lookup: Lookup = lambda _: None) -> "Distribution | Process":
    if isinstance(cell, Distribution):
        return cell
    if isinstance(cell, str) and (notation := parse(cell)).family in PROCESSES:
        return _process(notation.family, notation.numbers(PROCESSES[notation.family], lookup))
    if isinstance(cell, str):
        return parse(cell).resolve(lookup)
    if hasattr(cell, "dist") and hasattr(cell, "kwds"):
        return from_scipy(cell)
    if hasattr(cell, "log_likelihood") or (isinstance(cell, Mapping) and "fit" in cell):
        return _fitted(cell if isinstance(cell, Mapping) else {"fit": cell})
    if isinstance(cell, Mapping) and "model" in cell:
        if not isinstance(cell["model"], str) or cell["model"] not in PROCESSES:
            raise InputError(
                f"{quote(cell['model'])} is no process; {suggest(cell['model'], PROCESSES)}"
            )
        return _process(cell["model"], {key: cell[key] for key in cell if key != "model"})
    cause = 'is not a distribution; write one like "weibull(scale=160, shape=2)"'
    raise InputError(f"{quote(cell)} {cause}")


def _process(model: str, keys: Mapping[str, Any], fit: Any = None) -> "Process":
    from reliopt.lifetime.wear import build_process

    def distribution(cell: Any) -> Distribution:
        found = _model(cell)
        return found if isinstance(found, Distribution) else found.life

    return build_process(model, keys, distribution, fit)


def _fitted(keys: Mapping[str, Any]) -> "Distribution | Process":
    from reliopt.lifetime.estimate import Fit
    from reliopt.lifetime.fitting import fit
    from reliopt.lifetime.life_fit import LIFE_MODELS, life_of

    options = {key: keys[key] for key in _FIT_KEYS[1:] if key in keys}
    found = keys["fit"] if isinstance(keys["fit"], Fit) else fit(keys["fit"], **options)
    rest = {key: keys[key] for key in keys if key not in _FIT_KEYS}
    if found.model not in LIFE_MODELS:
        model = "wiener" if found.model.startswith("wiener") else "gamma-process"
        return _process(model, found.parameters | rest, found)
    for key in rest:
        raise InputError(f"a fit of lives has no key {quote(key)}; {suggest(key, _FIT_KEYS)}")
    return replace(life_of(found.model, found.parameters), fit=found)


def number_named(row: Row, name: str) -> float | None:
    column = name if row.has(name) else row.table.column_headed(name)
    if column is None or not row.has(column):
        return None
    if name == "location" and not is_numeral(str(row.cells.get(column, 0))):
        return None  # where the asset stands
    return row.number(column)
