"""What the commands share: their common options, and how they report results and errors."""

import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import reliopt
from reliopt.core.errors import InputError, NotSaved, quote

BAD_INPUT, NO_DESIGN, INTERRUPTED = 2, 3, 130
ProblemFile = Annotated[
    Path, Argument(metavar="PROBLEM", help="A .toml file, or a .py file that defines `problem`.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random numbers (default 0).")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")]
SolverName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="auto (the default), exact, local, ga, topsis-ga, nsga2, de, cmaes or tpe.",
    ),
]
MaxEvaluations = Annotated[int | None, Option(metavar="N", help="Stop after this many designs.")]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the file: limits.cost.max=2500. "
        'Or scale a column of a table: "components.mtbf*=0.5".',
    ),
]
Kinds = Annotated[
    Path | None, Option(metavar="FILE.py", help="Run this first, for the kinds that it defines.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save the result in this folder.")]
Json = Annotated[bool, Option("--json", help="Print only the result, as JSON.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="OURS=THEIRS", help="The heading that a column has in the table."),
]

_FLAGS = {"terminals": "--terminal", "columns": "--column", "name": "--solver"}
_NAME = re.compile(r"(?:\[[^]]*\](?=\s*\.)|[^=])*")  # as in components[subsystem=1].cost
_SET_BY_NAME = ("defaults", "overrides")


def load_problem(path: Path, overrides: list[str] | None, kinds: Path | None) -> "reliopt.Problem":
    from reliopt.files.document import parse_value

    values = {key: parse_value(text) for key, text in name_value_pairs(overrides, "--set").items()}
    with only_results_on_stdout():
        if kinds:
            from reliopt.files.script import import_script

            import_script(kinds)
        return reliopt.load(path, overrides=values)


def only_results_on_stdout() -> AbstractContextManager[object]:
    """Send what a user's own code prints to standard error."""
    return redirect_stdout(sys.stderr)


def name_value_pairs(arguments: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for argument in arguments or []:
        name = _NAME.findall(argument)[0]
        _, equals, value = argument.removeprefix(name).partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{quote(argument)} should have the form NAME=VALUE", place=flag)
        if name.strip().endswith("*") and name.strip() in pairs:
            raise InputError(f"{name.strip()} is given twice; give one factor", place=flag)
        pairs[name.strip()] = value.strip()
    return pairs


def print_result(result: "reliopt.Result", as_json: bool) -> None:
    from reliopt.report import terminal

    if as_json:
        print(result.to_json())
    else:
        terminal.print_result(result)


@contextmanager
def printing_best_so_far(as_json: bool) -> Iterator[None]:
    """Print the result of a search that Ctrl-C or an error ends."""
    try:
        with only_results_on_stdout():
            yield
    except (reliopt.Interrupted, reliopt.ObjectiveError) as stop:
        if stop.result:
            print_result(stop.result, as_json)
        raise


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turn warnings and errors into lines on standard error, and errors into an exit status."""
    from reliopt.core.stops import ObjectiveError
    from reliopt.report.terminal import note

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note("note", record.getMessage(), "cyan")

    unsaved = False

    def show_warning(message: object, category: type, *_: Any, **__: Any) -> None:
        nonlocal unsaved
        unsaved |= category is NotSaved
        note("warning", message)

    logger, handler = logging.getLogger("reliopt"), Notes()
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", reliopt.InputWarning)
            warnings.showwarning = show_warning
            yield
    except InputError as error:
        if error.key and not error.place:
            argument, _, inner = error.key.partition(".")
            flag = _FLAGS.get(argument, f"--{argument.replace('_', '-')}")
            error.place = f"--set {inner}" if argument in _SET_BY_NAME else flag
        note("error", error, "red")
        raise typer.Exit(BAD_INPUT) from None
    except ObjectiveError as error:
        note("error", error, "red")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        note("error", "there is not enough memory for this; make the problem smaller", "red")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    finally:
        logger.removeHandler(handler)
    if unsaved:  # a script must not go on to read an earlier result as this one
        raise typer.Exit(BAD_INPUT)
