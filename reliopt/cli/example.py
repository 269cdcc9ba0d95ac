"""The command `reliopt example`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import reliopt
from reliopt._support.shell import command_line
from reliopt.cli.shared import reporting_errors


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The problem to copy.")] = None,
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """List the shipped problems, or copy one out."""
    from reliopt.report import terminal

    with reporting_errors():
        if name is None:
            terminal.print_table(["example", "question"], reliopt.examples().items())
        else:
            path = reliopt.copy_example(name, folder)
            terminal.say(f"Copied. To solve it: reliopt solve {command_line([path.as_posix()])}")
