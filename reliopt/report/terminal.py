"""Results on standard output; progress, warnings and errors on standard error."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from reliopt.core.numbers import show
from reliopt.core.progress import Progress
from reliopt.core.result import Result
from reliopt.report import wording
from reliopt.report.wording import Measured, printable

_UNLIMITED_WIDTH = 10_000
_MOST_ROWS = 12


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


def print_records(records: Sequence[Mapping[str, Any]]) -> None:
    headings = list(dict.fromkeys(name for record in records for name in record))
    print_table(headings, ([record.get(name) for name in headings] for record in records))


def print_metrics(measured: Measured, limits: Mapping[str, str] | None = None) -> None:
    print_records(
        [
            {
                "metric": name,
                "value": wording.value(measured, name),
                "certainty": wording.certainty(measured, name),
            }
            | ({"limit": limits[name]} if limits and limits[name] else {})
            for name in measured.metrics
        ]
    )


def print_reliability(
    measured: Measured, importance: Sequence[Mapping[str, Any]], verdict: str | None
) -> None:
    if importance:
        count = min(len(importance), _MOST_ROWS)
        say(f"The links to protect, {count} of {len(importance):,}:")
        print_records(importance[:count])
        say("")
    if verdict:
        say(wording.VERDICTS[verdict], "bold green" if verdict == "reliable" else "bold red")
        say("")
    print_metrics(measured)


def print_fit(fit: Mapping[str, Any]) -> None:
    if fit["candidates"]:
        print_records(fit["candidates"])
        say("")
    data = " and ".join(f"{count:,} {name}" for name, count in fit["data"].items())
    say(f"{fit['model']}, estimated by {fit['method']} from {data}. {fit['message']}", "bold")
    say("")
    print_records(
        [
            {"parameter": name, "estimate": f"{value:.6g}"}
            | {
                "95% confidence": " to ".join(
                    f"{end:.4g}" for end in fit["intervals"].get(name, ())
                )
            }
            for name, value in fit["parameters"].items()
        ]
    )
    say("")
    say(f"Log-likelihood {show(fit['log_likelihood'])}, AIC {fit['aic']:.1f}.", "dim")


def print_result(result: Result) -> None:
    """The design comes first, so that the verdict and the figures stay on the screen."""
    if result.front:
        _print_front(result)
    if result.solver and (result.feasible or len(result.design) <= _MOST_ROWS):
        if not result.feasible:
            say("The nearest miss:")
        if result.design:
            print_records(result.design)
        else:
            say("Nothing needs to be added.")
        say("")
    for name, records in result.tables.items() if result.feasible or not result.solver else ():
        say(f"{name.capitalize()}:")
        print_records(records)
        say("")
    say(wording.headline(result), "bold green" if result.feasible else "bold red")
    if result.message:
        say(result.message)
    say("")
    print_metrics(result, {name: wording.limit(result, name) for name in result.metrics})
    if result.solver:
        say("")
        say(wording.account(result), "dim")


def _print_front(result: Result) -> None:
    front, count = result.front, min(len(result.front), _MOST_ROWS)
    shown = [front[at * (len(front) - 1) // max(1, count - 1)] for at in range(count)]
    say(f"The front, {count} of {len(front):,} designs:")
    rows = [{name: wording.in_brief(entry, name) for name in entry["metrics"]} for entry in shown]
    print_records(rows)
    say("")


@contextmanager
def progress_bar(objectives: Sequence[str]) -> Iterator[Callable[[Progress], None] | None]:
    """A function that shows a search's progress, or None where there is no terminal for it."""
    if not _errors.is_terminal:
        yield None
        return
    from rich import progress as bars

    columns = (
        bars.BarColumn(20),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=_errors, transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def update(state: Progress) -> None:
            best = ", ".join(f"{name} {show(state.metrics[name])}" for name in objectives)
            text = f"{best if state.feasible else 'none feasible yet'}, {state.evaluations:,} tried"
            total = None if state.fraction is None else 1.0
            bar.update(task, total=total, completed=state.fraction, description=printable(text))

        yield update


@contextmanager
def bounds_line() -> Iterator[Callable[[Measured], None]]:
    """A function that shows the unreliability so far, where there is a terminal for it."""
    if not _errors.is_terminal:
        yield lambda _: None
        return
    with _errors.status("starting") as line:
        yield lambda found: line.update(
            f"unreliability {wording.certainty(found, 'unreliability')}"
        )
