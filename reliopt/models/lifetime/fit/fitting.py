"""From a table of failures or of wear to a model."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import Field

from reliopt._support.numbers import counted
from reliopt.core.errors import InputError, noting_warnings, quote, suggest, warn
from reliopt.core.schema import Number, Schema
from reliopt.core.types import Record
from reliopt.files.tables.cells import is_empty
from reliopt.files.tables.reader import read_table
from reliopt.files.tables.table import Table
from reliopt.files.words import hyphenated, keyword
from reliopt.models.lifetime.degradation.measurements import WEAR_COLUMNS, read_paths
from reliopt.models.lifetime.fit.degradation import WEAR_MODELS, fit_wear
from reliopt.models.lifetime.fit.layouts.columns import LIFE_COLUMNS
from reliopt.models.lifetime.fit.layouts.reader import Sample, account, read_samples
from reliopt.models.lifetime.fit.lives import BEST_AMONG, LIFE_MODELS, fit_life, is_life_model
from reliopt.models.lifetime.fit.result import Fit

_OF_WEAR = {"gamma": "gamma-process", "gamma-power": "gamma-process-power"}
_METHODS = ("likelihood", "rank-regression", "rank-regression-x")


class _Options(Schema):
    model: str | None = None
    method: Literal["likelihood", "rank-regression", "rank-regression-x"] = "likelihood"
    columns: dict[str, str] = Field(default_factory=dict)
    by: str | None = None
    at: tuple[Annotated[Number, Field(gt=0)], ...] = ()


def fit(
    table: Any,
    model: str | None = None,
    *,
    method: str = "likelihood",
    columns: Mapping[str, str] | None = None,
    until: object = None,
    by: str | None = None,
    at: float | Iterable[float] | None = None,
) -> Fit:
    """The fit that `reliopt.fit` describes, with the warnings that were given meanwhile."""
    ages = [at] if isinstance(at, Real) else at
    method = keyword(method, _METHODS)
    given = _Options.given(model=model, method=method, columns=columns, by=by, at=ages)
    name = _model_named(given.model or "")
    known = list(dict.fromkeys([*LIFE_COLUMNS, *WEAR_COLUMNS]))
    with noting_warnings() as heard:
        read = read_table(_as_rows(table), known, name="table", columns=given.columns)
        has_wear = read.has("unit") and read.has("value")
        has_wear &= not (read.has("event") or read.has("failed"))
        if has_wear or not is_life_model(name):
            name = _OF_WEAR.get(name, name)
        try:
            if name in WEAR_MODELS or (has_wear and not is_life_model(name)):
                found = _fit_wear(read, name or "wiener", given, until)
            else:
                found = _fit_lives(read, name or "weibull", given, until)
        except InputError as error:
            if not error.place and not error.key:
                error.place = read.name
            raise
    if read.path:  # a fit is handed on, so it holds no folder
        heard = [each.replace(str(read.path), read.path.name) for each in heard]
    warnings = list(dict.fromkeys([*heard, *found.warnings]))
    return replace(found, warnings=warnings, _time_unit=read.time_unit)


def _model_named(text: str) -> str:
    """The model as we spell it, with any parameters that the text fixes."""
    family, bracket, fixed = text.strip().partition("(")
    family = hyphenated(family).replace("log-normal", "lognormal")
    name = family + bracket + fixed
    if name not in ("", "best", *WEAR_MODELS, *_OF_WEAR) and not is_life_model(name):
        fix = suggest(family, [*LIFE_MODELS, *WEAR_MODELS, "best"])
        raise InputError(f"there is no model {quote(name)}; {fix}", key="model")
    return name


def _as_rows(table: Any) -> Any:
    """A series of times, or a dictionary of columns, as rows. Any other table stays as it is."""
    if isinstance(table, str | os.PathLike) or hasattr(table, "columns"):
        return table
    if isinstance(table, Mapping):
        if not all(_is_series(each) for each in table.values()):
            return table
        columns = [list(each) for each in table.values()]
        if len({*map(len, columns)}) > 1:
            raise InputError(
                "the columns differ in length; give each a value in each row", key="table"
            )
        return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    if not _is_series(table):
        return table
    is_numeric = getattr(getattr(table, "dtype", None), "kind", "") in ("f", "i", "u")
    cells = table.tolist() if is_numeric else list(table)
    if any(not isinstance(cell, str | Real) and isinstance(cell, Iterable) for cell in cells):
        return cells
    for number, cell in enumerate(cells, 1):
        if is_empty(cell):
            cause = "the time is missing; fill it in, or leave it out"
            raise InputError(cause, place=f"table, row {number}")
    return [{"time": cell} for cell in cells]


def _is_series(values: object) -> bool:
    is_iterable = isinstance(values, Iterable) and not isinstance(values, str | bytes)
    return is_iterable and getattr(values, "ndim", 1) > 0


def _fit_wear(table: Table, name: str, given: _Options, until: object) -> Fit:
    if given.method != "likelihood":
        raise InputError("wear is fitted by likelihood alone", key="method")
    for key, value in {"until": until, "by": given.by, "at": given.at}.items():
        if value:
            raise InputError("this is for records of failures, not for readings of wear", key=key)
    paths = read_paths(table)
    found = _best(list(WEAR_MODELS) if name == "best" else [name], lambda m: fit_wear(paths, m))
    used = {column: column for column in WEAR_COLUMNS if column in table.headers}
    start = f"Read as wear: {counted(len(table), 'reading')} of {counted(len(paths), 'unit')}"
    return replace(found, reading=account(table, "wear", used, start))


def _fit_lives(table: Table, name: str, given: _Options, until: object) -> Fit:
    """The fit of all the records together, which holds that of each group that can be fitted."""
    whole, samples = read_samples(table, until, given.by, name.startswith("power-law"))
    models = BEST_AMONG if name == "best" else [name]
    is_named = bool(given.model) and name != "best"

    def fitted(sample: Sample) -> Fit:
        records = sample.records
        ages = records.time[records.failed]
        has_one_age = (
            len(ages) and (ages == ages[0]).all() and (records.working == records.time).all()
        )
        tried = ["exponential"] if name == "best" and has_one_age else models
        found = _best(tried, lambda each: fit_life(records, each, given.method, given.at))
        return replace(
            found, reading=sample.reading, _time_unit=table.time_unit, _model_was_named=is_named
        )

    found, groups = fitted(whole), {}
    for value, sample in samples.items():
        try:
            groups[value] = fitted(sample)
        except InputError as error:
            warn(f"{table.name}: the group {quote(value)} has no fit: {error.cause}")
    return replace(found, groups=groups)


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
