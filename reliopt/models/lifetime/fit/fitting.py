"""From a table of failures or of wear to a model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any, Literal, get_args

from pydantic import Field

from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, noting_warnings, quote, suggest, warn
from reliopt.core.read_as import noting_columns
from reliopt.core.schema import Number, Schema
from reliopt.core.types import Record
from reliopt.files.reading.session import Reading
from reliopt.files.tables.cells import UNREAD
from reliopt.files.tables.numerals import is_numeral
from reliopt.files.tables.table import Table
from reliopt.files.tables.units import time_unit_named
from reliopt.files.tables.unused import how_to_map
from reliopt.files.words import hyphenated, keyword
from reliopt.models.lifetime.degradation.measurements import (
    WEAR_INPUTS,
    DegradationPath,
    read_paths,
)
from reliopt.models.lifetime.fit.accelerated_fit import fit_accelerated
from reliopt.models.lifetime.fit.assets import assets_in_service
from reliopt.models.lifetime.fit.degradation import WEAR_MODELS, fit_wear
from reliopt.models.lifetime.fit.inputs import TABLES, TABLES_WITH_REGISTER
from reliopt.models.lifetime.fit.layouts.events import has_events
from reliopt.models.lifetime.fit.layouts.log import Log
from reliopt.models.lifetime.fit.layouts.reader import RecordsRead, Samples, account, read_samples
from reliopt.models.lifetime.fit.lives import BEST_AMONG, LIFE_MODELS, fit_life, is_life_model
from reliopt.models.lifetime.fit.result import Fit
from reliopt.models.lifetime.fit.sources import as_table

_OF_WEAR = {"gamma": "gamma-process", "gamma-power": "gamma-process-power"}
_Method = Literal["likelihood", "rank-regression", "rank-regression-x"]


class _Options(Schema):
    model: str | None = None
    method: _Method = "likelihood"
    modes: str | None = None
    by: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    conditions: Mapping[str, Any] = {}
    at: tuple[Annotated[Number, Field(gt=0)], ...] = ()


def fit(
    table: Any,
    model: str | None = None,
    *,
    method: str = "likelihood",
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    since: object = None,
    until: object = None,
    events: object = None,
    merge_within: object = None,
    modes: str | None = None,
    register: Any = None,
    by: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    conditions: Mapping[str, object] | None = None,
    at: float | Iterable[float] | None = None,
) -> Fit:
    """The fit that `reliopt.fit` describes, with the warnings that were given meanwhile."""
    ages = [at] if isinstance(at, Real) else at
    method = keyword(method, get_args(_Method))
    given = _Options.given(
        model=model,
        method=method,
        modes=modes,
        by=[by] if isinstance(by, str) else by,
        covariates=[covariates] if isinstance(covariates, str) else covariates,
        conditions=conditions,
        at=ages,
    )
    if given.conditions and not given.covariates:
        raise InputError("these are values of covariates, but none is named", key="conditions")
    if given.covariates and given.method != "likelihood":
        raise InputError("covariates are fitted by likelihood alone", key="method")
    name = _model_named(given.model or "")
    with noting_warnings() as heard, noting_columns() as read_as:
        tables = TABLES if register is None else TABLES_WITH_REGISTER
        with Reading(tables, columns=columns, ignore=ignore) as reading:
            read = reading.table("table", as_table(table))
            read.time_unit = time_unit_named(time_unit)
            assets = None if register is None else reading.table("register", as_table(register))
            log = Log(since, until, events, merge_within, given.modes, assets)
            if wear_model := _wear_model(read, name):
                paths = _read_wear(read, given, log)
            else:
                samples = _read_lives(reading, read, name, given, log)
        try:
            if wear_model:
                found = _fit_wear(read, paths, wear_model)
            else:
                found = _fit_lives(read, samples, name or "weibull", given)
        except InputError as error:
            if not error.place and not error.key:
                error.place = read.name
            raise
    if read.path:  # a fit is handed on, so it holds no folder
        heard = [each.replace(str(read.path), read.path.name) for each in heard]
    warnings = list(dict.fromkeys([*heard, *found.warnings]))
    return replace(found, warnings=warnings, read_as=read_as, _time_unit=read.time_unit)


def _model_named(text: str) -> str:
    """The model as we spell it, with any parameters that the text fixes."""
    family, bracket, fixed = text.strip().partition("(")
    family = hyphenated(family).replace("log-normal", "lognormal")
    name = family + bracket + fixed
    if name not in ("", "best", *WEAR_MODELS, *_OF_WEAR) and not is_life_model(name):
        fix = suggest(family, [*LIFE_MODELS, *WEAR_MODELS, "best"])
        raise InputError(f"there is no model {quote(name)}; {fix}", key="model")
    return name


def _wear_model(table: Table, name: str) -> str:
    """The model of wear to fit, given the `name` that was asked for; empty for a fit of lives."""
    if table.has("value") and _may_hold_wear(table):
        name = _OF_WEAR.get(name, name)
        return "" if is_life_model(name) else name or "wiener"
    return "" if is_life_model(name) or name in ("", "best") else _OF_WEAR.get(name, name)


def _may_hold_wear(table: Table) -> bool:
    return table.has("unit") and not (table.has("failed") or has_events(table))


def _read_wear(table: Table, given: _Options, log: Log) -> dict[str, DegradationPath]:
    if given.method != "likelihood":
        raise InputError("wear is fitted by likelihood alone", key="method")
    of_lives = log._asdict() | {"by": given.by, "covariates": given.covariates, "at": given.at}
    for key, value in of_lives.items():
        if value:
            raise InputError("this is for records of failures, not for readings of wear", key=key)
    table.irrelevant = table.inputs.keys() - {each.name for each in WEAR_INPUTS}
    return read_paths(table, table.time_unit)


def _read_lives(reading: Reading, table: Table, name: str, given: _Options, log: Log) -> Samples:
    """The records of a table and of its groups. If they are refused, they may be of wear."""
    try:
        return read_samples(reading, table, log, given.by, given.covariates, name)
    except InputError as error:
        if (
            _may_hold_wear(table)
            and not is_life_model(name)
            and (heading := _unread_numbers(table))
        ):
            error.cause += f"; if these are readings of wear, add {how_to_map('value', heading)}"
        raise


def _unread_numbers(table: Table) -> str | None:
    """The heading of the first column of numbers that names no input, if any unit repeats."""
    if len(set(table.cells("unit"))) == len(table):
        return None
    unread = (column for column in table.headers if column.startswith(UNREAD))
    return next((table.headers[c] for c in unread if is_numeral(str(table.cells(c)[0]))), None)


def _fit_wear(table: Table, paths: dict[str, DegradationPath], name: str) -> Fit:
    found = _best(list(WEAR_MODELS) if name == "best" else [name], lambda m: fit_wear(paths, m))
    used = {each.name: each.name for each in WEAR_INPUTS}
    start = f"Read as wear: {counted(len(table), 'reading')} of {counted(len(paths), 'unit')}"
    return replace(found, reading=account(table, "wear", used, start))


def _fit_lives(table: Table, samples: Samples, name: str, given: _Options) -> Fit:
    """The fit of all the records together, which holds that of each group that can be fitted."""
    models = BEST_AMONG if name == "best" else [name]
    is_named = bool(given.model) and name != "best"

    def fitted(sample: RecordsRead) -> Fit:
        records = sample.records
        ages = records.time[records.failed]
        has_one_age = (
            len(ages) and (ages == ages[0]).all() and (records.working == records.time).all()
        )
        tried = ["exponential"] if name == "best" and has_one_age else models

        def attempt(model: str) -> Fit:
            if sample.conditions:
                return fit_accelerated(
                    records, sample.conditions, model, given.at, given.conditions
                )
            return fit_life(records, model, given.method, given.at)

        found = _best(tried, attempt)
        return replace(
            found, reading=sample.reading, _time_unit=table.time_unit, _model_was_named=is_named
        )

    found, groups = fitted(samples.whole), {}
    for value, sample in samples.groups.items():
        try:
            groups[value] = fitted(sample)
        except InputError as error:
            warn(f"{table.name}: the group {quote(value)} has no fit: {error.cause}")
    found = replace(found, groups=groups)
    return replace(found, assets=assets_in_service(found, samples))


def _best(models: Sequence[str], attempt: Callable[[str], Fit]) -> Fit:
    """The fit of least AIC among the models that can be fitted, with a list of them all."""
    fits, refusals = [], {}
    for model in models:
        try:
            fits.append(attempt(model))
        except InputError as error:
            refusals[model] = error
    if not fits:
        raise refusals[models[0]]
    fits.sort(key=lambda each: each.aic)
    compared: list[Record] = [
        {"model": f.model, "aic": f.aic, "log_likelihood": f.log_likelihood} for f in fits
    ]
    skipped = f"These could not be fitted: {', '.join(refusals)}." if refusals else ""
    message = f"{fits[0].message} {skipped}".strip()
    return replace(fits[0], message=message, candidates=compared if len(models) > 1 else [])
