"""The command `reliopt solve`."""

from pathlib import Path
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
    TimeLimit,
    load_problem,
    print_result,
    printing_best_so_far,
    reporting_errors,
)


def solve(
    problem_file: ProblemFile,
    solver: SolverName = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    max_evaluations: MaxEvaluations = None,
    no_early_rejection: Annotated[
        bool, Option("--no-early-rejection", help="Evaluate losing designs to the end.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Evaluate in N processes.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Evaluate on this Dask cluster.")
    ] = None,
    islands: Annotated[
        int | None,
        Option(metavar="N", help="Searches side by side, in local (default: one a worker)."),
    ] = None,
    start: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Begin from this design.csv or result.json. May be repeated."),
    ] = None,
    overrides: Overrides = None,
    kinds: Kinds = None,
    out: Out = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    as_json: Json = False,
) -> None:
    """Search for the best design."""
    from reliopt.report import terminal
    from reliopt.report.watching import watching

    with reporting_errors():
        problem = load_problem(problem_file, overrides, kinds)
        with printing_best_so_far(as_json), watching(problem.goals.objectives) as progress:
            result = reliopt.solve(
                problem,
                solver=solver,
                seed=seed,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                early_rejection=False if no_early_rejection else None,
                workers=workers,
                scheduler=scheduler,
                islands=islands,
                start=start,
                out=out,
                resume=resume,
                progress=progress,
            )
        print_result(result, as_json)
        if not result.feasible:
            if as_json:
                terminal.note(result.status, result.message, "red")
            raise typer.Exit(NO_DESIGN)
