"""The `reliopt` command: thin wiring over the Python API, with a module for each command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer
from typer import Option

import reliopt
from reliopt.cli import evaluate, example, fit, network, solve, sweep, tree
from reliopt.cli.compile import compile_everything

_ALLOCATIONS_PER_COLLECTION = 50_000  # imports and large tables make little garbage

app = typer.Typer(
    help="Reliability design and maintenance decisions.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_COMMANDS = solve.solve, evaluate.evaluate, sweep.sweep, network.network, tree.tree, fit.fit
for _command in (*_COMMANDS, example.example):
    app.command()(_command)
app.command("compile")(compile_everything)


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


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not end the output
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)  # a last collection would only delay the exit
    app(prog_name="reliopt")
