"""The command `reliopt fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import reliopt
from reliopt.cli.corrections import corrections_as_flags
from reliopt.cli.shared import Columns, Json, Out, name_value_pairs, reporting_errors
from reliopt.core.errors import InputError, quote


def fit(
    table: Annotated[Path, Argument(metavar="TABLE", help="Failure records, or readings of wear.")],
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="weibull, lognormal, gamma, exponential, weibull3, limited-failure, "
            "weibull-mixture or power-law, with any fixed parameter: 'weibull(shape=2)'; "
            "for wear, wiener, wiener-power, "
            "wiener-mixed, wiener-power-mixed, gamma-process or gamma-process-power; or best.",
        ),
    ] = None,
    method: Annotated[
        str,
        Option(metavar="NAME", help="likelihood, rank-regression (y on x) or rank-regression-x."),
    ] = "likelihood",
    columns: Columns = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="HEADING", help="Pass over this column; 'unused' stands for all such."),
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of plain times and of the parameters.")
    ] = None,
    as_json: Json = False,
    since: Annotated[
        str | None, Option(metavar="DATE", help="The day on which a log of work orders began.")
    ] = None,
    until: Annotated[
        str | None,
        Option(metavar="DATE", help="When a table of dates ends; needed if units still run."),
    ] = None,
    event: Annotated[
        list[str] | None,
        Option(
            metavar="CODE=MEANING",
            help="Say that a code is a failure, renewal, service or removal; "
            "'*' stands for the other codes; may be repeated.",
        ),
    ] = None,
    merge_within: Annotated[
        str | None,
        Option(metavar="TIME", help="Orders this close are one event; by default, those of a day."),
    ] = None,
    modes: Annotated[
        str | None,
        Option(metavar="COLUMN", help="Fit each failure mode, or part, that this column names."),
    ] = None,
    register: Annotated[
        Path | None,
        Option(metavar="TABLE", help="All the assets of a log, with their installations."),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Also fit each value of this column apart; may be repeated."),
    ] = None,
    covariate: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Let the life depend on this column, or on 'log(load)', "
            "'arrhenius(temperature)' or 'factor(line)'; may be repeated.",
        ),
    ] = None,
    condition: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Give the lives for this value of a covariate."),
    ] = None,
    at: Annotated[
        list[float] | None, Option(metavar="AGE", help="Give the reliability at this age.")
    ] = None,
    out: Out = None,
) -> None:
    """Fit a distribution to failures, or a process to wear."""
    from reliopt.models.lifetime.fit import wording as fits
    from reliopt.report import terminal

    with reporting_errors(), corrections_as_flags():
        found = reliopt.fit(
            table,
            model,
            method=method,
            columns=name_value_pairs(columns, "--column"),
            ignore=ignore,
            time_unit=time_unit,
            since=since,
            until=until,
            events=_meanings(event or []) or None,
            merge_within=merge_within,
            modes=modes,
            register=register,
            by=by,
            covariates=covariate,
            conditions=name_value_pairs(condition, "--condition") or None,
            at=at,
            out=out,
        )
        if as_json:
            print(fits.as_json(found.to_dict()))
        else:
            terminal.print_fit(found.to_dict())


def _meanings(arguments: list[str]) -> dict[str, str]:
    """The meaning of each code. A code may have any sign in it, even an equals sign."""
    meanings: dict[str, str] = {}
    for argument in arguments:
        code, _, meaning = map(str.strip, argument.rpartition("="))
        if not code:
            cause = f"{quote(argument)} should have the form CODE=MEANING"
            raise InputError(cause, place="--event")
        if meanings.setdefault(code, meaning) != meaning:
            raise InputError(f"{quote(code)} has two meanings; give it one", place="--event")
    return meanings
