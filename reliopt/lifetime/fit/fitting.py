"""`reliopt.fit`: from a table of failures or of wear to a model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.schema import Schema
from reliopt.files.tables.reader import read_table
from reliopt.files.words import hyphenated, keyword
from reliopt.lifetime.degradation.measurements import WEAR_COLUMNS, read_paths
from reliopt.lifetime.fit.degradation import WEAR_MODELS, fit_wear
from reliopt.lifetime.fit.lives import LIFE_MODELS, fit_life
from reliopt.lifetime.fit.records import LIFE_COLUMNS, read_records
from reliopt.lifetime.fit.result import Fit

_OF_WEAR = {"gamma": "gamma-process", "gamma-power": "gamma-process-power"}


class _Options(Schema):
    model: str | None = None
    method: Literal["likelihood", "rank-regression"] = "likelihood"
    columns: dict[str, str] = Field(default_factory=dict)


def fit(
    table: Any,
    model: str | None = None,
    *,
    method: str = "likelihood",
    columns: Mapping[str, str] | None = None,
) -> Fit:
    """Fit a model to a list of records, a data frame or the path of a table.

    Failures have `time`, and may have `event`, `entry` and `count`. Wear has `unit`, `time` and
    `value`. The model is by default "weibull" or "wiener"; "best" takes the one of least AIC.
    """
    method = keyword(method, ["likelihood", "rank-regression"])
    given = _Options.given(model=model, method=method, columns=columns)
    name = hyphenated(given.model or "").replace("log-normal", "lognormal")
    if name not in ("", "best", *LIFE_MODELS, *WEAR_MODELS, *_OF_WEAR):
        fix = suggest(name, [*LIFE_MODELS, *WEAR_MODELS, "best"])
        raise InputError(f"there is no model {quote(name)}; {fix}", key="model")
    known = list(dict.fromkeys([*LIFE_COLUMNS, *WEAR_COLUMNS]))
    read = read_table(table, known, name="table", columns=given.columns)
    has_wear = read.has("unit") and read.has("value") and not read.has("event")
    name = _OF_WEAR.get(name, name) if has_wear or name not in LIFE_MODELS else name
    try:
        if name in WEAR_MODELS or (has_wear and name not in LIFE_MODELS):
            if given.method != "likelihood":
                raise InputError("wear is fitted by likelihood alone", key="method")
            paths = read_paths(read)
            models = list(WEAR_MODELS) if name == "best" else [name or "wiener"]
            found = _best(models, lambda each: fit_wear(paths, each))
        else:
            records = read_records(read)
            models = list(LIFE_MODELS) if name == "best" else [name or "weibull"]
            found = _best(models, lambda each: fit_life(records, each, given.method))
    except InputError as error:
        error.place = error.place or ("" if error.key else read.name)
        raise
    return replace(found, _time_unit=read.time_unit)


def _best(models: list[str], attempt: Callable[[str], Fit]) -> Fit:
    fits, refusals = [], {}
    for model in models:
        try:
            fits.append(attempt(model))
        except InputError as error:
            refusals[model] = error
    if not fits:
        raise refusals[models[0]]
    fits.sort(key=lambda each: each.aic)
    compared = [{"model": f.model, "aic": f.aic, "log_likelihood": f.log_likelihood} for f in fits]
    skipped = f"These could not be fitted: {', '.join(refusals)}." if refusals else ""
    message = f"{fits[0].message} {skipped}".strip()
    return replace(fits[0], message=message, candidates=compared if len(models) > 1 else [])
