"""The command `reliopt sweep`."""

from typing import Annotated

import typer
from typer import Option

import reliopt
from reliopt.cli.shared import (
    NO_DESIGN,
    Json,
    Kinds,
    MaxEvaluations,
    Out,
    Overrides,
    ProblemFile,
    Seed,
    SolverName,
    load_problem,
    name_value_pairs,
    print_result,
    printing_best_so_far,
    reporting_errors,
)
from reliopt.core.errors import InputError


def sweep(
    problem_file: ProblemFile,
    vary: Annotated[
        list[str],
        Option(
            metavar="KEY=[...]",
            help='A key of the file and its values: "limits.cost.max=[100, 120, 140]". '
            'Or factors for a column of a table: "components.mtbf*=[0.5, 2]". '
            "Repeat it to try every combination of several keys.",
        ),
    ],
    solver: SolverName = None,
    seed: Seed = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop each run after this long.")
    ] = None,
    max_evaluations: MaxEvaluations = None,
    workers: Annotated[int | None, Option(metavar="N", help="Solve N runs at a time.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve the runs on this Dask cluster.")
    ] = None,
    overrides: Overrides = None,
    kinds: Kinds = None,
    out: Out = None,
    resume: Annotated[
        bool, Option("--resume", help="Reuse the runs that are saved in --out.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Solve again for each value of some keys, and show where the decision changes.

    Varying solver.name and solver.seed compares solvers.
    """
    from reliopt._support.status import status_line

    with reporting_errors():
        values, problem = _lists(vary), load_problem(problem_file, overrides, kinds)
        with printing_best_so_far(as_json), status_line():
            swept = reliopt.sweep(
                problem,
                values,
                solver=solver,
                seed=seed,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                workers=workers,
                scheduler=scheduler,
                out=out,
                resume=resume,
            )
        print_result(swept, as_json)
        if swept.solver and all(run["decision"] is None for run in swept.runs):
            raise typer.Exit(NO_DESIGN)


def _lists(arguments: list[str]) -> dict[str, list[object]]:
    from reliopt.files.document import parse_value

    lists = {}
    for argument in arguments:
        ((key, text),) = name_value_pairs([argument], "--vary").items()
        if key in lists:
            raise InputError(f"{key} is given twice; put all its values in one list", key="vary")
        try:
            lists[key] = parse_value(text)
        except InputError as error:
            cause = f"{error.cause}, as in \"policy=['age-replacement', 'block-replacement']\""
            raise InputError(cause, key="vary") from None
    return lists
