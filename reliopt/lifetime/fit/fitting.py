"""`reliopt.fit`: from a table of failures or of wear to a model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal

from pydantic import Field

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.schema import Schema
from reliopt.core.types import Record, TableLike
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
    table: TableLike,
    model: str | None = None,
    *,
    method: str = "likelihood",
    columns: Mapping[str, str] | None = None,
) -> Fit:
    """Fit a distribution to records of failures, or a process to readings of wear.

    Parameters
    ----------
    table : list of dict, data frame or path
        Records of failures have `time`, and may have `event` (failed or running), `entry` (the age
        at which observation began) and `count`. Readings of wear have `unit`, `time` and `value`.
    model : str, optional
        For failures, "weibull" (the default), "lognormal", "gamma" or "exponential". For wear,
        "wiener" (the default), "wiener-power", "wiener-mixed", "wiener-power-mixed",
        "gamma-process" or "gamma-process-power". "best" takes the one of least AIC.
    method : {"likelihood", "rank-regression"}, default "likelihood"
        Rank regression is for failures without entry ages, and gives no intervals.
    columns : dict, optional
        The heading that each of our columns has in the table: ``{"time": "miles"}``.

    Returns
    -------
    Fit
        The parameters with their uncertainty. A problem takes it as a `lifetime`.

    Raises
    ------
    InputError
        If the table cannot be used, or has too little in it to settle the parameters.

    Examples
    --------
    >>> import reliopt
    >>> records = [{"time": time, "event": "failed"} for time in (35, 60, 80, 105, 120)]
    >>> records.append({"time": 150, "event": "running"})
    >>> found = reliopt.fit(records, "exponential")
    >>> round(1 / found.parameters["rate"])
    110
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
    if has_wear or name not in LIFE_MODELS:
        name = _OF_WEAR.get(name, name)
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
        if not error.place and not error.key:
            error.place = read.name
        raise
    return replace(found, _time_unit=read.time_unit)


def _best(models: list[str], attempt: Callable[[str], Fit]) -> Fit:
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
