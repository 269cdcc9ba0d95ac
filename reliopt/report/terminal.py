"""Results on standard output; progress, warnings and errors on standard error."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from reliopt._support.status import status_line
from reliopt.core import standings, sweep, wording
from reliopt.core.result import Result
from reliopt.core.types import Record
from reliopt.core.wording import Measured, printable
from reliopt.models.lifetime.fit import wording as fits

_UNLIMITED_WIDTH = 10_000
_MOST_ROWS, _LONGEST_TABLE, _MOST_COLUMNS = 12, 500, 5
_MOST_EVENTS, _MOST_PERIODS = 25, 26
_CUT = ("Drivers", "Design at means", "Strategies")


def _console() -> Console:
    """Output that goes to a file or a pipe is never wrapped."""
    console = Console(highlight=False)
    return console if console.is_terminal else Console(highlight=False, width=_UNLIMITED_WIDTH)


_errors = Console(stderr=True, highlight=False, soft_wrap=True)


def note(label: str, message: object, style: str = "yellow") -> None:
    _errors.print(Text.assemble((f"{label}: ", f"bold {style}"), printable(message)))


def say(message: str, style: str = "") -> None:
    _console().print(Text(printable(message), style))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(Text(printable(heading)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    _console().print(table)


def print_records(records: Sequence[Mapping[str, Any]], sideways: bool = True) -> None:
    """With `sideways`, a single wide row is printed as a column."""
    shown = records[:_LONGEST_TABLE]
    headings = list(dict.fromkeys(name for record in shown for name in record))
    if sideways and len(shown) == 1 and len(headings) > _MOST_COLUMNS:
        print_table(["", "value"], ([name, wording.cell(shown[0], name)] for name in headings))
    else:
        print_table(headings, ([wording.cell(row, name) for name in headings] for row in shown))
    if len(shown) < len(records):
        say(f"And {len(records) - len(shown):,} more rows; --out or --json gives them all.", "dim")


def print_reliability(
    measured: Measured, importance: Sequence[Mapping[str, Any]], verdict: str | None
) -> None:
    if importance:
        count = min(len(importance), _MOST_ROWS)
        grouped = any("group" in row for row in importance)
        say(f"The links{' and groups' * grouped} to protect, {count} of {len(importance):,}:")
        first = dict.fromkeys(["group", "source", "target", "link"]) if grouped else {}
        print_records([first | dict(row) for row in importance[:count]])
        say("")
    if verdict:
        say(wording.VERDICTS[verdict], "bold green" if verdict == "reliable" else "bold red")
        say("")
    print_records(wording.metric_rows(measured, {}))


def print_fit(fit: Mapping[str, Any]) -> None:
    """How the table was read comes first, as all the rest depends on it."""
    say(fit["reading"]["sentence"])
    say("")
    if fit["candidates"]:
        print_records(fit["candidates"])
        say("")
    say(fits.headline(fit), "bold")
    for remark in fits.remarks(fit):
        say(remark)
    for rows in filter(None, (fits.parameter_rows(fit), fits.summary_rows(fit))):
        say("")
        print_records(rows)
    say("")
    say(fits.account(fit), "dim")
    if fit["groups"]:
        say("")
        print_records(fits.group_rows(fit))
        say("")
        for remark in fits.group_remarks(fit):
            say(remark)


def print_solvers(rows: Sequence[Record]) -> None:
    print_records(standings.shown_rows(rows), sideways=False)
    say("")
    say(standings.headline(rows), "bold")
    for line in standings.notes(rows):
        say(line)


def print_sweep(swept: sweep.Sweep) -> None:
    if sweep.compares_solvers(swept):
        print_solvers(swept.tables["solvers"])
        return
    if swept.solver and swept.feasible and 0 < len(swept.design) <= _MOST_ROWS:
        say("Baseline:")
        print_records(swept.design)
        say("")
    print_records(sweep.run_rows(swept), sideways=False)
    say("")
    say(sweep.headline(swept), "bold")
    lines = [": ".join(row.values()) for row in sweep.change_rows(swept)]
    if swept.solver and swept.feasible:
        others = " How the others differ:" * bool(lines)
        say(f"The baseline is the design for the problem as it stands.{others}")
    for some in (lines, sweep.remarks(swept)):
        for line in some[:_MOST_ROWS]:
            say(line)
        if len(some) > _MOST_ROWS:
            say(f"And {len(some) - _MOST_ROWS:,} more; --out or --json gives them all.", "dim")


def _first_rows(
    name: str, records: Sequence[wording.Record]
) -> tuple[str, Sequence[wording.Record]]:
    """A long table cut short, under a name that says so. The design is always whole."""
    if name == "Design" or len(records) <= _MOST_PERIODS:
        return name, records
    name = f"{name}, {_MOST_ROWS} of {len(records):,} rows (--out or --json has all)"
    return name, records[:_MOST_ROWS]


def print_result(result: Result) -> None:
    """The design comes first, so that the verdict and the figures stay on the screen."""
    if isinstance(result, sweep.Sweep):
        print_sweep(result)
        return
    if result.front:
        sample = wording.front_sample(result, _MOST_ROWS)
        say(f"The front, {len(sample)} of {len(result.front):,} designs:")
        print_records(sample)
        say("")
    tables = wording.tables(result)
    if wording.is_tree(result):
        if len(events := tables.get("Importance", ())) > _MOST_EVENTS:
            name = f"Importance, {_MOST_EVENTS} of {len(events):,} events (--out or --json has all)"
            tables[name] = tables.pop("Importance")[:_MOST_EVENTS]
    elif result.solver and not result.feasible:
        tables = {"The nearest miss": result.design} if len(result.design) <= _MOST_ROWS else {}
    elif not result.solver and tables["Design"] is result.design:
        del tables["Design"]  # the user gave it
    if result.kind == "plan" and len(tables.get("Periods", ())) > _MOST_PERIODS:
        del tables["Periods"]  # the report draws them
    if result.kind == "plant":
        tables = dict(_first_rows(name, records) for name, records in tables.items())
    tables = dict(_first_rows(*each) if each[0] in _CUT else each for each in tables.items())
    for name, records in tables.items():
        if name != "Design":
            say(f"{name}:")
        if records:
            print_records(records, sideways=name not in ("Ranges", "Drivers"))
        else:
            say("Nothing needs to be added.")
        say("")
    say(wording.headline(result), "bold green" if result.feasible else "bold red")
    if result.message:
        say(result.message)
    say("")
    print_records(wording.metric_rows(result, result.goals.get("limits", {})))
    if result.solver:
        say("")
        say(wording.account(result), "dim")


@contextmanager
def bounds_line(
    metric: str = "unreliability", first: str = "starting"
) -> Iterator[Callable[[Measured], None]]:
    """A function that shows the bounds on a metric so far, where there is a terminal for it."""
    with status_line() as show:
        show(first, None)
        yield lambda found: show(f"{metric} {wording.certainty(found, metric)}", None)
