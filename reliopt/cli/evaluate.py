"""The command `reliopt evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import reliopt
from reliopt.cli.shared import (
    Json,
    Kinds,
    Out,
    Overrides,
    ProblemFile,
    Seed,
    load_problem,
    only_results_on_stdout,
    print_result,
    reporting_errors,
)


def evaluate(
    problem_file: ProblemFile,
    design: Annotated[
        Path | None, Option(metavar="TABLE", help="The design, such as a saved design.csv.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="How often to run a simulation.")
    ] = None,
    seed: Seed = None,
    overrides: Overrides = None,
    kinds: Kinds = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out the metrics of one design."""
    with reporting_errors():
        problem = load_problem(problem_file, overrides, kinds)
        with only_results_on_stdout():
            result = reliopt.evaluate(
                problem, design, replications=replications, seed=seed, out=out
            )
        print_result(result, as_json)
