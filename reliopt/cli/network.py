"""The command `reliopt network`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from reliopt._support.shell import command_line
from reliopt.cli.corrections import corrections_as_flags
from reliopt.cli.shared import Columns, Json, Out, Seed, name_value_pairs, reporting_errors

if TYPE_CHECKING:
    from reliopt.network.given import Analysis
    from reliopt.network.result import Reliability

_MOST_DRIVERS = 5


def network(
    graph: Annotated[
        Path,
        Argument(
            metavar="GRAPH",
            help="A table of links, an edge list, or a GML, GraphML, SNDlib or JSON file.",
        ),
    ],
    link_reliability: Annotated[
        str | None, Option(metavar="P", help="Give every link this reliability.")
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
        bool,
        Option("--importance", help="Rank links and groups by what protecting each would gain."),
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
    ignore: Annotated[
        list[str] | None,
        Option(metavar="HEADING", help='A column to pass over, or "unused" for all that are left.'),
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of the times and rates that give none.")
    ] = None,
    undirected: Annotated[
        bool, Option("--undirected", help="Take the arcs of a directed graph as links.")
    ] = False,
    directed: Annotated[
        bool, Option("--directed", help="Let links work only from their source to their target.")
    ] = False,
    multigraph: Annotated[
        bool, Option("--multigraph", help="Take links that are listed both ways as parallel ones.")
    ] = False,
    risk_groups: Annotated[
        Path | None, Option(metavar="TABLE", help="Groups of links that fail together.")
    ] = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="Stop after this long.")] = 60,
    memory_limit: Annotated[float, Option(metavar="MB", help="The room to work in.")] = 1000,
    seed: Seed = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Work out the reliability of a network."""
    from reliopt.core.result import strict_json
    from reliopt.network.given import Analysis
    from reliopt.report import terminal

    found = None
    with reporting_errors(), corrections_as_flags():
        analysis = Analysis(
            graph=graph,
            link_reliability=_as_number(link_reliability),
            terminals=terminals or None,
            measure=measure,
            max_hops=max_hops,
            demand=demand,
            threshold=threshold,
            importance=importance,
            nodes=nodes,
            columns=name_value_pairs(columns, "--column"),
            defaults=name_value_pairs(defaults, "--set"),
            undirected=undirected,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed or 0,
            risk_groups=risk_groups,
            directed=directed,
            multigraph=multigraph,
            time_unit=time_unit,
            ignore=ignore,
        )
        try:
            with terminal.bounds_line() as show:
                for found in analysis.results():
                    show(found)
        finally:  # after Ctrl-C too
            if found and as_json:
                print(strict_json(found.to_dict()))
            elif found:
                _print(found)
        if found and out:
            _save(analysis, found, out)


def _as_number(text: str | None) -> float | str | None:
    """The number that an option spells, or else its text, which may be an uncertain figure."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _save(analysis: "Analysis", found: "Reliability", out: Path) -> None:
    from reliopt.files.output import output_folder
    from reliopt.network.saving import result_of, subject_of
    from reliopt.report.presentation import save

    words = [Path(word).name if Path(word).is_absolute() else word for word in sys.argv[1:]]
    subject = subject_of(analysis, command_line(["reliopt", *words]))
    with output_folder(out, analysis.files) as output:
        assert output
        save(output, result_of(analysis, found), subject)


def _print(found: "Reliability") -> None:
    from reliopt.core.read_as import not_literal
    from reliopt.report import terminal

    if columns := not_literal(found.read_as):
        terminal.say("Read as:")
        terminal.print_records(columns, sideways=False)
        terminal.say("")
    terminal.print_reliability(found, found.importance, found.verdict)
    if found.ranges:
        terminal.say("")
        terminal.say("These are means over the uncertain figures. The ranges are:")
        terminal.print_records(found.ranges)
    if found.drivers:
        terminal.say("")
        terminal.say("The figures that drive the spread most:")
        terminal.print_records(found.drivers[:_MOST_DRIVERS])
