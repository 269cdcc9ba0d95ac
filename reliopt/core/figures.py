"""Figures that are not known exactly, and how a model is built with given values for them.

A reader that meets such a figure asks the current `Drawing` for its value. The first time, that is
its mean, and the figure is noted. The same reading can then be repeated with any other values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.objective import Effort

Kept = TypeVar("Kept")


class Prior(ABC):
    """What is believed of one figure."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The value at which the figure counts where only one can be used."""

    @abstractmethod
    def at(self, scores: Floats) -> Floats:
        """The quantiles at these standard normal scores."""


class Figure(NamedTuple):
    """One number that is drawn once, for all that use it."""

    name: str
    """What a result calls it, as in "failure_rate of new pump"."""
    place: str
    prior: Prior
    is_fitted: bool = False
    """Whether it is of a fitted life, which counts in a mean at its best estimate."""


class Fuzzy(NamedTuple):
    """A triangular fuzzy number."""

    low: float
    mode: float
    high: float


def means_of(figures: Sequence[Figure]) -> Floats:
    return np.array([each.prior.mean for each in figures], float)


@dataclass
class Drawing:
    """The uncertain figures of a model, and the values that they have in one build of it."""

    figures: list[Figure] = field(default_factory=list)
    numbers: dict[Hashable, int] = field(default_factory=dict)
    """The place of each figure, by a key that is the same in every build."""
    values: Floats | None = None
    """None in a build with the means. Values for the `fuzzy` figures may follow the others."""
    kept: dict[Hashable, Any] | None = None
    """What need not be done again in each build, such as parsing a file; None until that is known
    to be worth keeping."""
    fits: dict[Hashable, Any] = field(default_factory=dict)
    """The fits that were made, which are worth keeping from the first build on."""
    fuzzy: dict[Hashable, tuple[int, Fuzzy]] = field(default_factory=dict)
    """The place of each fuzzy figure among those, and the figure."""
    passed_over: set[Hashable] = field(default_factory=set)
    """The keys of the figures that the model does not read."""
    _uses: list[tuple[int, Collection[str], str]] = field(default_factory=list)
    _names: set[str] = field(default_factory=set)
    _counts: dict[str, int] = field(default_factory=dict)

    def again(self, values: Floats | None) -> "Drawing":
        """The drawing for another build of the same model."""
        if self.kept is None:
            self.kept = {}
        return replace(self, values=values, _uses=[], _counts={})

    def ordinal(self, thing: str) -> tuple[str, int]:
        """A key for the next thing of some sort, such as a table, that this build comes to."""
        self._counts[thing] = self._counts.get(thing, 0) + 1
        return thing, self._counts[thing]

    def number_of(self, key: Hashable, figure: Figure) -> int:
        """The place of a figure, which is noted if it is new."""
        if key not in self.numbers:
            name = figure.name
            if name in self._names:
                name = f"{name} ({figure.place})"
            if name in self._names:
                name = f"{figure.name} (figure {len(self.figures) + 1})"
            self._names.add(name)
            self.figures.append(figure._replace(name=name))
            self.numbers[key] = len(self.figures) - 1
        return self.numbers[key]

    def value(self, number: int) -> float:
        """The value of a figure in this build."""
        return float(
            self.figures[number].prior.mean if self.values is None else self.values[number]
        )

    def fuzzy_value(self, key: Hashable, figure: Fuzzy) -> float:
        """The value of a fuzzy figure in this build, which is its mode unless one is given."""
        at = len(self.figures) + self.fuzzy.setdefault(key, (len(self.fuzzy), figure))[0]
        if self.values is None or at >= len(self.values):
            return figure.mode
        return float(self.values[at])

    def note_use(self, numbers: Sequence[int], read: Collection[str], column: str) -> None:
        """Note that some figures count if their column is among those `read` in the end."""
        if self.values is None:
            self._uses += [(number, read, column) for number in numbers]

    def forget_use(self, read: Collection[str], column: str) -> None:
        """Take back what `note_use` noted, as other figures have replaced those."""
        self._uses = [
            (number, () if columns is read and name == column else columns, name)
            for number, columns, name in self._uses
        ]

    def pass_over_unread(self) -> bool:
        """Whether a build left figures unread. If so, it must be repeated to number the others."""
        unread = {number for number, _, _ in self._uses}
        unread -= {number for number, read, column in self._uses if column in read}
        self._uses = []
        if unread:
            self.passed_over = {key for key, number in self.numbers.items() if number in unread}
            for each in (self.figures, self.numbers, self._names, self._counts):
                each.clear()
        return bool(unread)

    def keep(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What `make` gives, or gave in an earlier build."""
        if self.kept is None:
            return make()
        if key not in self.kept:
            self.kept[key] = make()
        return self.kept[key]  # type: ignore[no-any-return]


_drawing: ContextVar[Drawing | None] = ContextVar("drawing", default=None)


def is_a_draw() -> bool:
    """Whether the model that is being built has been read and checked already, at its means."""
    drawn = _drawing.get()
    return drawn is not None and drawn.values is not None


def current_drawing() -> Drawing | None:
    """The drawing of the model that is being built, if it may have uncertain figures."""
    return _drawing.get()


@contextmanager
def drawing(drawn: Drawing) -> Iterator[Drawing]:
    """Take the uncertain figures of what is read meanwhile from a drawing."""
    token = _drawing.set(drawn)
    try:
        yield drawn
    finally:
        _drawing.reset(token)


@contextmanager
def without_drawing() -> Iterator[None]:
    """Read meanwhile what is no part of the model that is being built, such as a fit's records."""
    token = _drawing.set(None)
    try:
        yield
    finally:
        _drawing.reset(token)


class Scenarios(ABC):
    """A problem under each of many draws of its figures."""

    draws: int
    """How many draws a search can afford for each design."""

    @abstractmethod
    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        """Each metric of a design under each row of `values`, which has a column for each figure.

        A simulation makes `effort.replications` runs for each row.
        """
