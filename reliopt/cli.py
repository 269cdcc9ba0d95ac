"""The `reliopt` command: thin wiring over the Python API."""

import atexit
import gc
import io
import logging
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import reliopt
from reliopt.core.errors import InputError, Interrupted, NotSaved, ObjectiveError, quote

BAD_INPUT, NO_DESIGN, INTERRUPTED = 2, 3, 130
_ALLOCATIONS_PER_COLLECTION = 50_000  # imports and large tables make little garbage

app = typer.Typer(
    help="Reliability design and maintenance decisions.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

ProblemFile = Annotated[
    Path, Argument(metavar="PROBLEM", help="A .toml file, or a .py file that defines `problem`.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Seed of the random numbers (default 0).")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this long.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key of the file: limits.cost.max=2500."),
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Save the result in this folder.")]
Json = Annotated[bool, Option("--json", help="Print only the result, as JSON.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="OURS=THEIRS", help="The heading that a column has in the table."),
]

_FLAGS = {"terminals": "--terminal", "columns": "--column", "name": "--solver"}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"reliopt {reliopt.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def solve(
    problem_file: ProblemFile,
    solver: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="auto (the default), exact, local, ga, topsis-ga, nsga2, de, cmaes or tpe.",
        ),
    ] = None,
    seed: Seed = None,
    time_limit: TimeLimit = None,
    max_evaluations: Annotated[
        int | None, Option(metavar="N", help="Stop after this many designs.")
    ] = None,
    no_early_rejection: Annotated[
        bool, Option("--no-early-rejection", help="Evaluate losing designs to the end.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Evaluate in N processes.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Evaluate on this Dask cluster.")
    ] = None,
    overrides: Overrides = None,
    out: Out = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint in --out.")] = False,
    as_json: Json = False,
) -> None:
    """Search for the best design."""
    from reliopt.report import terminal

    with _reporting_errors():
        problem = _load(problem_file, overrides)
        try:
            with (
                _only_results_on_stdout(),
                terminal.progress_bar(problem.goals.objectives) as progress,
            ):
                result = reliopt.solve(
                    problem,
                    solver=solver,
                    seed=seed,
                    time_limit=time_limit,
                    max_evaluations=max_evaluations,
                    early_rejection=False if no_early_rejection else None,
                    workers=workers,
                    scheduler=scheduler,
                    out=out,
                    resume=resume,
                    progress=progress,
                )
        except (Interrupted, ObjectiveError) as stop:
            if stop.result:
                _print_result(stop.result, as_json)
            raise
        _print_result(result, as_json)
        if not result.feasible:
            if as_json:
                terminal.note(result.status, result.message, "red")
            raise typer.Exit(NO_DESIGN)


@app.command()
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
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out the metrics of one design."""
    with _reporting_errors():
        problem = _load(problem_file, overrides)
        with _only_results_on_stdout():
            result = reliopt.evaluate(
                problem, design, replications=replications, seed=seed, out=out
            )
        _print_result(result, as_json)


@app.command()
def network(
    graph: Annotated[
        Path,
        Argument(
            metavar="GRAPH",
            help="A table of links, an edge list, or a GML, GraphML, SNDlib or JSON file.",
        ),
    ],
    link_reliability: Annotated[
        float | None, Option(metavar="P", help="Give every link this reliability.")
    ] = None,
    measure: Annotated[
        str, Option(metavar="NAME", help="connectivity, pairwise, reach or flow.")
    ] = "connectivity",
    terminals: Annotated[
        list[str] | None,
        Option("--terminal", metavar="NODE", help="A node to connect (default: all of them)."),
    ] = None,
    max_hops: Annotated[
        int | None, Option(metavar="D", help="Connect each two terminals within D links.")
    ] = None,
    demand: Annotated[
        float | None, Option(metavar="X", help="The flow that must get through.")
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="R0", help="Stop once it is proven to reach this, or not to.")
    ] = None,
    importance: Annotated[
        bool, Option("--importance", help="Rank the links by what protecting each would gain.")
    ] = False,
    nodes: Annotated[
        Path | None, Option(metavar="TABLE", help="The reliabilities or the places of nodes.")
    ] = None,
    defaults: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="COLUMN=VALUE",
            help="Fill a column where rows lack it, such as mtbf, mttr, failure_rate_per_km, "
            "capacity or node_reliability.",
        ),
    ] = None,
    columns: Columns = None,
    undirected: Annotated[
        bool, Option("--undirected", help="Take the arcs of a directed graph as links.")
    ] = False,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="Stop after this long.")] = 60,
    memory_limit: Annotated[float, Option(metavar="MB", help="The room to work in.")] = 1000,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Work out the reliability of a network."""
    from reliopt.core.result import strict_json
    from reliopt.report import terminal

    found = None
    with _reporting_errors():
        tightening = reliopt.network.stream(
            graph,
            link_reliability=link_reliability,
            terminals=terminals or None,
            measure=measure,
            max_hops=max_hops,
            demand=demand,
            threshold=threshold,
            importance=importance,
            nodes=nodes,
            columns=_pairs(columns, "--column"),
            defaults=_pairs(defaults, "--set"),
            undirected=undirected,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed or 0,
        )
        try:
            with terminal.bounds_line() as show:
                for found in tightening:
                    show(found)
        finally:  # after Ctrl-C too
            if found and as_json:
                print(strict_json(found.to_dict()))
            elif found:
                terminal.print_reliability(found, found.importance, found.verdict)


@app.command()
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

    with _reporting_errors():
        found = reliopt.fit(table, model, method=method, columns=_pairs(columns, "--column"))
        if as_json:
            print(strict_json(found.to_dict()))
        else:
            terminal.print_fit(found.to_dict())


@app.command()
def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The problem to copy.")] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """List the shipped problems, or copy one out."""
    from reliopt.report import terminal

    with _reporting_errors():
        if name is None:
            terminal.print_table(["example", "question"], reliopt.examples().items())
        else:
            path = reliopt.copy_example(name, folder)
            terminal.say(f"Copied. To solve it: reliopt solve {shlex.quote(str(path))}")


def _load(path: Path, overrides: list[str] | None) -> "reliopt.Problem":
    from reliopt.files.document import parse_value

    values = {key: parse_value(text) for key, text in _pairs(overrides, "--set").items()}
    with _only_results_on_stdout():
        return reliopt.load(path, overrides=values)


def _only_results_on_stdout() -> AbstractContextManager[object]:
    """Send what a user's own code prints to standard error."""
    return redirect_stdout(sys.stderr)


def _pairs(arguments: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for argument in arguments or []:
        name, equals, value = argument.partition("=")
        if not (equals and name.strip()):
            raise InputError(f"{quote(argument)} should have the form NAME=VALUE", place=flag)
        pairs[name.strip()] = value.strip()
    return pairs


def _print_result(result: "reliopt.Result", as_json: bool) -> None:
    from reliopt.report import terminal

    if as_json:
        print(result.to_json())
    else:
        terminal.print_result(result)


@contextmanager
def _reporting_errors() -> Iterator[None]:
    """Turn warnings and errors into lines on standard error, and errors into an exit status."""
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
            error.place = f"--set {inner}" if argument == "defaults" else flag
        note("error", error, "red")
        raise typer.Exit(BAD_INPUT) from None
    except ObjectiveError as error:
        note("error", error, "red")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    finally:
        logger.removeHandler(handler)
    if unsaved:  # a script must not go on to read an earlier result as this one
        raise typer.Exit(BAD_INPUT)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not end the output
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)  # a last collection would only delay the exit
    app(prog_name="reliopt")
