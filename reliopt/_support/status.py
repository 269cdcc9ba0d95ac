"""One line that shows how long work is going, in a terminal or a notebook. It leaves no trace."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Show = Callable[[str, float | None], None]
"""Takes a text, and the share of the work that is done, or None if that is not known."""

_QUIET_SECONDS = 1.0  # work that ends sooner shows nothing in a notebook
_REFRESH_SECONDS = 0.25

_open: list[Show] = []


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython.get_ipython(), "kernel") if ipython else False


def is_open() -> bool:
    """Whether a caller has a line that work can share."""
    return bool(_open)


@contextmanager
def status_line() -> Iterator[Show]:
    """A function that updates the line. Work within other work shares the line with it."""
    if _open:
        yield _open[-1]
    elif threading.current_thread() is not threading.main_thread():
        yield show_nothing
    else:
        with _in_notebook() if in_notebook() else _in_terminal() as show:
            _open.append(show)
            try:
                yield show
            finally:
                _open.pop()


def show_nothing(text: str, fraction: float | None) -> None:
    pass


@contextmanager
def _in_terminal() -> Iterator[Show]:
    from rich.console import Console

    console = Console(stderr=True)
    if not console.is_terminal:
        yield show_nothing
        return
    from rich import progress

    text_column = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(20), progress.TimeElapsedColumn(), text_column
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        bar.add_task("starting", total=None)
        task = bar.tasks[0]

        def show(text: str, fraction: float | None) -> None:
            task.total = None if fraction is None else 1.0
            bar.update(task.id, completed=min(fraction or 0.0, 0.999), description=text)

        yield show


@contextmanager
def _in_notebook() -> Iterator[Show]:
    display = sys.modules["IPython"].display
    began = time.monotonic()
    due, handle = began + _QUIET_SECONDS, None

    def show(text: str, fraction: float | None) -> None:
        nonlocal due, handle
        if (now := time.monotonic()) < due:
            return
        due, text = now + _REFRESH_SECONDS, f"{now - began:.0f} s, {text}"
        value = "" if fraction is None else f' value="{fraction:.3f}"'
        forms: dict[str, Any] = {
            "text/plain": text,
            "text/html": f"<progress{value}></progress> {html.escape(text)}",
        }
        if handle is None:
            handle = display.display(forms, raw=True, display_id=True)
        else:
            handle.update(forms, raw=True)

    try:
        yield show
    finally:
        if handle is not None:
            handle.update({"text/plain": "", "text/html": ""}, raw=True)
