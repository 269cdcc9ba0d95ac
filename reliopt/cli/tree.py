"""The command `reliopt tree`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reliopt.cli.corrections import corrections_as_flags
from reliopt.cli.shared import Columns, Json, Out, name_value_pairs, print_result, reporting_errors


def tree(
    models: Annotated[
        list[Path],
        Argument(metavar="MODEL...", help="A table, a Galileo file, or Open-PSA XML files."),
    ],
    top: Annotated[
        str | None,
        Option(metavar="EVENT", help="The top event (default: the one gate that no other uses)."),
    ] = None,
    time: Annotated[
        str | None,
        Option(metavar="T", help="The time, where events depend on it: 8760, or with a unit, 2y."),
    ] = None,
    cut_sets: Annotated[
        int | None,
        Option(metavar="N", help="Count the minimal cut sets, and list the N likeliest."),
    ] = None,
    importance: Annotated[
        bool, Option("--importance", help="Rank the basic events by their importance.")
    ] = False,
    values: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Fill a table's column where rows lack it, or else set a house event, a "
            "parameter or the probability of a basic event.",
        ),
    ] = None,
    columns: Columns = None,
    ignore: Annotated[
        list[str] | None,
        Option(metavar="HEADING", help="Pass over a column; 'unused' for all that name no input."),
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of plain times and of the results.")
    ] = None,
    point_values: Annotated[
        bool, Option("--point-values", help="Take each uncertain figure at its mean.")
    ] = False,
    draws: Annotated[
        int | None, Option(metavar="N", help="How many draws of the uncertain figures to take.")
    ] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="Stop after this long.")] = 60,
    memory_limit: Annotated[
        float,
        Option(
            metavar="MB", help="The memory for the work, beyond the program and the tree itself."
        ),
    ] = 2000,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out the probability, cut sets and importance of a fault tree."""
    from reliopt.core.stops import Interrupted
    from reliopt.report import terminal
    from reliopt.trees.analysis import answer
    from reliopt.trees.request import Request

    with reporting_errors(), corrections_as_flags():
        given = name_value_pairs(values, "--set")
        headings = name_value_pairs(columns, "--column")
        fillable = _names_of_columns(given, models, headings, ignore or [])
        request = Request(
            model=models,
            top=top,
            time=_number_or_text(time),
            cut_sets=cut_sets,
            importance=importance,
            overrides={name: value for name, value in given.items() if name not in fillable},
            columns=headings,
            ignore=ignore,
            defaults={name: value for name, value in given.items() if name in fillable},
            time_unit=time_unit,
            point_values=point_values,
            draws=draws,
            time_limit=time_limit,
            memory_limit=memory_limit,
            out=out,
        )
        try:
            with terminal.bounds_line("probability", "solving exactly") as show:
                result = answer(request, show)
        except Interrupted as stop:
            print_result(stop.result, as_json)
            raise
        print_result(result, as_json)


def _number_or_text(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _names_of_columns(
    names: Iterable[str], models: list[Path], headings: Mapping[str, str], ignore: list[str]
) -> set[str]:
    """The names that stand for columns. One in another case yields to an event that is so named."""
    from reliopt.models.structure.formats.reader import is_table
    from reliopt.models.structure.formats.table.reading import column_named, event_names

    found = set(filter(column_named, names)) if is_table(models) else set()
    if respelt := {name for name in found if name != column_named(name)}:
        found -= respelt & event_names(models[0], headings, ignore)
    return found
