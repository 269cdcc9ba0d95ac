"""Lets a caller collect what the code below it reports, however deep."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

Collector = TypeVar("Collector")


class Listeners(Generic[Collector]):
    """The collectors of one kind that are open in this thread or task, outermost first."""

    def __init__(self) -> None:
        self._open: ContextVar[tuple[Collector, ...]] = ContextVar("listeners", default=())

    @property
    def open(self) -> tuple[Collector, ...]:
        return self._open.get()

    @contextmanager
    def listening(self, collector: Collector) -> Iterator[Collector]:
        """Keep a collector open for the length of a `with` block."""
        token = self._open.set((*self.open, collector))
        try:
            yield collector
        finally:
            self._open.reset(token)
