"""Reads a life from a cell: text, a number, a table of keys, a fit, or one of scipy's laws."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

from reliopt.core.errors import InputError, quote, suggest, warn
from reliopt.core.figures import current_drawing, without_drawing
from reliopt.core.identity import digest_of
from reliopt.files.tables.cells import Unreadable
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Row, Table
from reliopt.files.tables.time_units import own_quantity
from reliopt.files.words import keyword
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import PROCESSES, from_scipy
from reliopt.models.lifetime.from_surpyval import from_surpyval, is_from_surpyval
from reliopt.models.lifetime.notation import Lookup, parse
from reliopt.models.lifetime.parameters import column_named
from reliopt.models.lifetime.units import converted, parameter_in, timed_parameters, unit_of_text

if TYPE_CHECKING:
    from reliopt.models.lifetime.degradation.process import Process
    from reliopt.models.lifetime.fit.result import Fit

_FIT_KEYS = (
    *("fit", "model", "method", "columns", "ignore", "time_unit", "until", "by", "at"),
    *("covariates", "conditions", "since", "events", "merge_within", "modes", "register"),
)
_POWER_LAW = "the column that holds a power law"


def read_distribution(row: Row, column: str, cell: Any = None) -> Distribution:
    """The distribution in a cell. A process of wear gives the time that it takes to its limit."""
    life = read_life(row, column, cell)
    warn_of_power_law(row.table)
    warn_of_poor_fit(life)
    return life


def read_life(row: Row, column: str, cell: Any = None) -> Distribution:
    """The distribution in a cell, for a model that may repair units to as bad as old."""
    return _life_of(read_model(row, column, cell))


def _life_of(model: "Distribution | Process") -> Distribution:
    return model if isinstance(model, Distribution) else model.life


def warn_of_power_law(table: Table) -> None:
    """Warn if a power law was read from the table of a model that has no minimal repair."""
    if column := table.made.pop(_POWER_LAW, None):
        warn(
            f"{column}: power-law describes units that are repaired to as bad as old, but here it "
            "serves only as the life up to a first failure; if units are renewed, fit weibull"
        )


def warn_of_poor_fit(life: Distribution) -> None:
    """Warn if a life fits its records badly. It was not refused, so its model was named."""
    if misfit := _misfit(getattr(life, "fit", None)):
        warn(f"{misfit} It is used, as the model is named")


def read_model(row: Row, column: str, cell: Any = None) -> "Distribution | Process":
    """A life or a process of wear, in the table's unit of time.

    Parameters that the text names or leaves out are read from the row.
    """
    whole = cell is None
    if whole:
        cell = row.cell(column)
    converts = column in row.table.converted
    if whole and is_time(cell, converts):
        return Empirical((row.amount(column),))
    made, key = row.table.made, (id(cell), column if converts else "")
    asked: list[str] = []
    unit = ""
    powers: dict[str | float, int] = {}

    def lookup(name: str) -> float | None:
        asked.append(name)
        return number_named(row, name, unit, powers.get(name))

    def reads_columns() -> bool:
        return any(column_named(row.table, name) for name in asked)

    try:
        if _is_by_group(cell):
            return read_model(row, column, _fit_of_row(row, cell, _fit_of_group(row, cell)))
        if _has_covariates(cell):
            return read_model(row, column, _fit_of_row(row, cell, _whole_fit(row.table, cell)))
        if key in made and made[key][0] is cell:  # identities change in a pickle
            return made[key][1]  # type: ignore[no-any-return]
        if not converts:
            model = _model(cell, lookup)
        elif isinstance(cell, str):
            unit, powers = unit_of_text(row, column, parse(cell)), timed_parameters(parse(cell))
            model = converted(_model(cell, lookup), unit, row.table.time_unit)
        else:
            heading, target = row.table.heading_unit(column), row.table.time_unit
            unit = unit_of_fit(row.table, cell) or (heading.name if heading else target)
            model = converted(_as_given(row.table, cell), unit, target)
    except InputError as error:
        if error.place:
            raise
        own = reads_columns() and column not in row.cells
        raise row.error(str(error), "" if own else column) from None
    fitted = getattr(getattr(model, "fit", None), "model", "")
    if (parse(cell).family if isinstance(cell, str) else fitted) == "power-law":
        made[_POWER_LAW] = column
    if not isinstance(cell, str) or not reads_columns():
        made[key] = cell, model
    return model


def is_time(cell: Any, with_unit: bool = True) -> bool:
    """Whether a cell is a fixed time, such as 4 or "4 h", and not a distribution."""
    plain = isinstance(cell, Real) or (isinstance(cell, str) and is_numeral(cell))
    return plain or (with_unit and own_quantity(cell) is not None)


def unit_of_fit(table: Table, cell: Any) -> str:
    """The unit of time of the data that a cell is fitted to, or "" if there is none."""
    fit = getattr(_as_given(table, cell), "fit", None)
    return fit._time_unit if fit else ""


def _as_given(table: Table, cell: Any) -> "Distribution | Process":
    """The model in a cell that is not text, made only once, as a fit takes time."""
    if (key := (id(cell), "")) not in table.made or table.made[key][0] is not cell:
        table.made[key] = cell, _model(cell)
        if _is_by_group(cell) or _has_covariates(cell):
            table.rows = list(table.rows)  # one cell gives many lives, so rows are read singly
    return table.made[key][1]  # type: ignore[no-any-return]


def has_life(row: Row, column: str) -> bool:
    """Whether a row has a life. A fit by group gives none to a row whose group is left empty."""
    cell: Any = row.table.defaults.get(column)
    if column in row.cells or not _is_by_group(cell):
        return row.has(column)
    by = cell.get("by") if isinstance(cell, Mapping) else cell.reading["used"].get("by")
    by = by[0] if isinstance(by, list | tuple) and by else by
    group = row.table.column_headed(by) if isinstance(by, str) else None
    return group is None or row.has(group)


def _is_by_group(cell: Any) -> bool:
    """Whether a cell is a fit, or asks for one, that has a life for each group."""
    if isinstance(cell, Mapping):
        return "fit" in cell and ("by" in cell or "modes" in cell or _is_by_group(cell["fit"]))
    return hasattr(cell, "log_likelihood") and bool(getattr(cell, "groups", None))


def _has_covariates(cell: Any) -> bool:
    """Whether a cell is a fit, or asks for one, whose life depends on the columns of a row."""
    if isinstance(cell, Mapping):
        return "fit" in cell and (bool(cell.get("covariates")) or _has_covariates(cell["fit"]))
    return hasattr(cell, "log_likelihood") and bool(getattr(cell, "covariates", None))


def _whole_fit(table: Table, cell: Any) -> Any:
    """The fit that a cell holds or asks for, with all its groups and covariates."""
    return getattr(_as_given(table, cell), "fit", None)


def _fit_of_row(row: Row, cell: Any, fit: "Fit") -> "Fit":
    """The fit under a row's own conditions. Rows with the same conditions share one."""
    from reliopt.models.lifetime.fit.accelerated_fit import fit_under, terms_of_row

    keys = cell if isinstance(cell, Mapping) else {}
    if not fit.covariates:
        if keys.get("covariates"):
            raise InputError("this fit was made without covariates; give them to reliopt.fit")
        return fit
    terms = terms_of_row(fit, row, keys.get("conditions"))
    made, key = row.table.made, (id(fit), terms)
    if key not in made or made[key][0] is not fit:
        is_named = fit._model_was_named or keys.get("model") == fit.model
        made[key] = fit, replace(fit_under(fit, terms), _model_was_named=is_named)
    return made[key][1]  # type: ignore[no-any-return]


def _fit_of_group(row: Row, cell: Any) -> Any:
    """The fit of a row's group, which is in the column that was fitted by, or else is its name."""
    from reliopt.models.lifetime.fit.plausible import drawn_parameters

    fit = _whole_fit(row.table, cell)
    headings = [text for role, text in fit.reading["used"].items() if role.split()[0] == "by"]
    if not headings:
        raise InputError("this fit was made without by; give by to reliopt.fit")
    columns = [row.table.column_headed(each) or "" for each in headings]
    columns = columns if any(columns) else ["asset"]
    for heading, column in zip(headings, columns, strict=False):
        if not row.has(column):
            fix = "give the row's group in such a column"
            raise InputError(f"the fit is by {quote(heading)}; {fix}")
    if (group := ", ".join(map(row.text, columns))) not in fit.groups:
        cause = f"no life was fitted where {quote(', '.join(headings))} is {quote(group)}"
        raise InputError(f"{cause}; {suggest(group, fit.groups)}")
    drawn_parameters(fit.groups[group], group)  # which names its figures after the group
    return fit.groups[group]


def _model(cell: Any, lookup: Lookup = lambda _: None) -> "Distribution | Process":
    """The life or the process of wear that a cell of any type stands for."""
    if isinstance(cell, Distribution):
        return cell
    if isinstance(cell, str) and (notation := parse(cell)).family in PROCESSES:
        return _process(notation.family, notation.numbers(PROCESSES[notation.family], lookup))
    if isinstance(cell, str):
        return parse(cell).resolve(lookup)
    if is_from_surpyval(cell):
        return from_surpyval(cell)
    if hasattr(cell, "dist") and hasattr(cell, "kwds"):
        return from_scipy(cell)
    if hasattr(cell, "log_likelihood") or (isinstance(cell, Mapping) and "fit" in cell):
        return _fitted(cell if isinstance(cell, Mapping) else {"fit": cell})
    if isinstance(cell, Mapping) and "model" in cell:
        model = keyword(cell["model"], PROCESSES)
        if not isinstance(model, str) or model not in PROCESSES:
            raise InputError(f"{quote(model)} is no process; {suggest(model, PROCESSES)}")
        return _process(model, {key: cell[key] for key in cell if key != "model"})
    cause = 'is not a distribution; write one like "weibull(scale=160, shape=2)"'
    raise InputError(f"{quote(cell)} {cause}")


def _process(model: str, keys: Mapping[str, Any], fit: Any = None) -> "Process":
    """A process of wear from its keys, of which some may be distributions."""
    from reliopt.models.lifetime.degradation.notation import build_process

    return build_process(model, keys, lambda cell: _life_of(_model(cell)), fit)


def _fitted(keys: Mapping[str, Any]) -> "Distribution | Process":
    """The model of a `fit` key, which holds a `Fit` or the table to make one from."""
    from reliopt.models.lifetime.fit.lives import LIFE_MODELS, life_of
    from reliopt.models.lifetime.fit.plausible import drawn_parameters
    from reliopt.models.lifetime.fit.result import Fit

    options = {key: keys[key] for key in _FIT_KEYS[1:] if key in keys}
    try:
        found = keys["fit"] if isinstance(keys["fit"], Fit) else _fit(keys["fit"], options)
    except InputError as error:
        if not re.search(r"(columns|ignore|events|time_unit) = ", error.cause):
            raise
        cause = f"{error.cause}; put such keys beside fit, within its braces"
        raise InputError(cause, place=error.place) from None
    rest = {key: keys[key] for key in keys if key not in _FIT_KEYS}
    parameters = found.parameters if found.groups else drawn_parameters(found)
    if found.model not in LIFE_MODELS:
        model = "wiener" if found.model.startswith("wiener") else "gamma-process"
        of_wear = {name: value for name, value in parameters.items() if name != "noise"}
        return _process(model, of_wear | rest, found)
    if rest:
        key = next(iter(rest))
        raise InputError(f"a fit of lives has no key {quote(key)}; {suggest(key, _FIT_KEYS)}")
    if found.method == "lower-limit":
        cause = "no unit has failed, so this fit is only a lower limit of the life"
        raise InputError(f"{cause}; to plan for that worst case, write out its parameters")
    is_named = found._model_was_named or options.get("model") == found.model
    if not is_named and (misfit := _misfit(found)):
        fix = f'To go on, name the model: model = "{found.model}" takes this one all the same'
        raise InputError(f"{misfit} {fix}")
    return replace(life_of(found.model, parameters), fit=found)


def _fit(records: Any, options: dict[str, Any]) -> "Fit":
    """Fit some records, only once for all the builds of a model."""
    from reliopt.models.lifetime.fit.fitting import fit

    drawn = current_drawing()
    fits = drawn.fits if drawn else {}
    source = os.fspath(records) if isinstance(records, os.PathLike) else records
    if (key := digest_of([source, options])) not in fits:
        with without_drawing():
            fits[key] = fit(records, **options)
    return fits[key]  # type: ignore[no-any-return]


def _misfit(fit: "Fit | None") -> str:
    """How its records contradict a fit, or "". One with groups is used, and judged, by group."""
    if fit is None or fit.groups or fit.check.get("fits") is not False:
        return ""
    return f"the records contradict the fitted {fit.model} life. {fit.check['sentence']}"


def timed_columns(row: Row, column: str) -> set[str]:
    """The columns from which the distribution in a cell may take its scale, mean or rate."""
    cell = row.cells.get(column, row.table.defaults.get(column))
    if not isinstance(cell, str) or is_time(cell):
        return set()
    try:
        names = timed_parameters(parse(cell)).keys() - {"location"}
    except InputError as error:
        raise row.error(error.cause, column) from None
    sources = (column_named(row.table, name) for name in names if isinstance(name, str))
    return {source for source in sources if source and row.has(source)}


def number_named(row: Row, name: str, unit: str = "", power: int | None = None) -> float | None:
    """The number in the column of this name; with its `power` of time, converted to `unit`."""
    column = name if row.has(name) else column_named(row.table, name)
    if column is None or not row.has(column):
        return None
    if name == "location":
        cell = row.cells.get(column, 0)
        if not is_time(cell) and not isinstance(cell, Unreadable):
            return None  # where the asset stands
    return row.number(column) if power is None else parameter_in(row, column, unit, power)
