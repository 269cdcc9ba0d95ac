"""The command `reliopt fit`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import reliopt
from reliopt.cli.shared import Columns, Json, name_value_pairs, reporting_errors


def fit(
    table: Annotated[Path, Argument(metavar="TABLE", help="Failure records, or readings of wear.")],
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="weibull, lognormal, gamma or exponential; for wear, wiener, wiener-power, "
            "wiener-mixed, wiener-power-mixed, gamma-process or gamma-process-power; or best.",
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="likelihood or rank-regression.")
    ] = "likelihood",
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Fit a distribution to failures, or a process to wear."""
    from reliopt.core.result import strict_json
    from reliopt.report import terminal

    with reporting_errors():
        found = reliopt.fit(
            table, model, method=method, columns=name_value_pairs(columns, "--column")
        )
        if as_json:
            print(strict_json(found.to_dict()))
        else:
            terminal.print_fit(found.to_dict())
