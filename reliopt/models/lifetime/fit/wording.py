"""The sentences and tables of a fit, which the terminal, notebooks and the report share."""

import json
from collections.abc import Mapping
from typing import Any

from reliopt._support.numbers import listed
from reliopt.core.errors import quote
from reliopt.core.result import strict_json

_METHODS = {
    "rank-regression": "rank regression of probability on age (y on x)",
    "rank-regression-x": "rank regression of age on probability (x on y)",
}
_FIGURES = {"mean": "mean life", "b10": "B10 life", "median": "median life"}


def as_json(fit: Mapping[str, Any]) -> str:
    """A fit as strict JSON, in which the open end of an interval is null."""
    return strict_json(json.loads(json.dumps(fit), parse_constant=lambda _: None))


def headline(fit: Mapping[str, Any]) -> str:
    data = " and ".join(
        f"{count:,} {name.removesuffix('s') if count == 1 else name}"
        for name, count in fit["data"].items()
    )
    model = f"All groups together: {fit['model']}" if fit["groups"] else fit["model"]
    if fit["method"] == "lower-limit":
        return f"{model}, a lower limit from {data}."
    return f"{model}, estimated by {_METHODS.get(fit['method'], fit['method'])} from {data}."


def remarks(fit: Mapping[str, Any]) -> list[str]:
    """Any doubt about a fit, and what its check found."""
    check = fit["check"].get("sentence", "")
    doubt = fit["message"].replace(check, "").strip()
    return [each for each in (doubt, check, _on_covariates(fit)) if each]


def _on_covariates(fit: Mapping[str, Any]) -> str:
    """How to read the coefficients of a regression, and which conditions its summary is for."""
    if not fit["covariates"]:
        return ""
    firsts = [quote(each["levels"][0]) for each in fit["covariates"] if each["levels"]]
    against = f", with levels compared to {listed(firsts)}" if firsts else ""
    conditions = [
        f"{heading} is {quote(value) if isinstance(value, str) else _number(value, 4)}"
        for heading, value in fit["summary"]["conditions"].items()
    ]
    return (
        f"The coefficients are of the logarithm of the life{against}. "
        f"The lives shown are those where {listed(conditions)}."
    )


def parameter_rows(fit: Mapping[str, Any]) -> list[dict[str, str]]:
    return [
        {"parameter": name} | _estimate(value, *fit["intervals"].get(name, (None, None)))
        for name, value in fit["parameters"].items()
    ]


def summary_rows(fit: Mapping[str, Any]) -> list[dict[str, str]]:
    summary = fit["summary"]
    figures = {label: summary[name] for name, label in _FIGURES.items() if summary.get(name)}
    figures |= {f"reliability at {each['age']:g}": each for each in summary.get("reliability", ())}
    return [
        {"figure": label} | _estimate(each["value"], each["low"], each["high"], 5)
        for label, each in figures.items()
        if any(each[key] is not None for key in ("value", "low", "high"))
    ]


def group_rows(fit: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A row for each group, with its counts, its parameters and its typical lives."""
    return [
        {"group": name, "model": group["model"]}
        | group["data"]
        | group["parameters"]
        | {row["figure"]: row["estimate"] for row in summary_rows(group)}
        for name, group in fit["groups"].items()
    ]


def group_remarks(fit: Mapping[str, Any]) -> list[str]:
    said = {name: " ".join(remarks(group)) for name, group in fit["groups"].items()}
    return [f"{name}: {text}" for name, text in said.items() if text]


def account(fit: Mapping[str, Any]) -> str:
    return f"Log-likelihood {fit['log_likelihood']:.6g}, AIC {fit['aic']:.1f}."


def _estimate(
    value: float | None, low: float | None, high: float | None, digits: int = 6
) -> dict[str, str]:
    ends = [_number(end, 4) for end in (low, high) if end is not None and abs(end) < float("inf")]
    limits = " to ".join(ends)
    if len(ends) == 1:
        limits = f"at least {limits}" if low is not None else f"at most {limits}"
    return {"estimate": "" if value is None else _number(value, digits), "95% confidence": limits}


def _number(value: float, digits: int) -> str:
    """Enough digits that a reliability is not rounded to 1, and no exponent for usual lives."""
    if 0.999 < value < 1:
        return f"{value:.10g}"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
