"""Shows how a search is going, in a terminal or a notebook."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from reliopt._support.numbers import show
from reliopt._support.status import show_nothing, status_line
from reliopt.core.progress import Progress
from reliopt.core.wording import printable


@contextmanager
def watching(objectives: Sequence[str]) -> Iterator[Callable[[Progress], None] | None]:
    """A function for `solve` to report its progress to, or None if there is nowhere to show it."""
    with status_line() as line:

        def update(state: Progress) -> None:
            best = ", ".join(f"{name} {show(state.metrics[name])}" for name in objectives)
            text = f"{best if state.feasible else 'none feasible yet'}, {state.evaluations:,} tried"
            line(printable(text), state.fraction)

        yield None if line is show_nothing else update
