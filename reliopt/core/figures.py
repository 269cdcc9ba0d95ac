"""Figures that are not known exactly, and how a model is built with given values for them.

A reader that meets such a figure asks the current `Drawing` for its value. The first time, that is
its mean, and the figure is noted. The same reading can then be repeated with any other values.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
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


def means_of(figures: Sequence[Figure]) -> Floats:
    return np.array([each.prior.mean for each in figures], float)


@dataclass
class Drawing:
    """The uncertain figures of a model, and the values that they have in one build of it."""

    figures: list[Figure] = field(default_factory=list)
    numbers: dict[Hashable, int] = field(default_factory=dict)
    """The place of each figure, by a key that is the same in every build."""
    values: Floats | None = None
    """None in a build with the means."""
    kept: dict[Hashable, Any] | None = None
    """What need not be done again in each build, such as parsing a file; None until that is known
    to be worth keeping."""
    fits: dict[Hashable, Any] = field(default_factory=dict)
    """The fits that were made, which are worth keeping from the first build on."""
    _counts: dict[str, int] = field(default_factory=dict)

    def again(self, values: Floats | None) -> "Drawing":
        """The drawing for another build of the same model."""
        if self.kept is None:
            self.kept = {}
        return Drawing(self.figures, self.numbers, values, self.kept, self.fits)

    def ordinal(self, thing: str) -> tuple[str, int]:
        """A key for the next thing of some sort, such as a table, that this build comes to."""
        self._counts[thing] = self._counts.get(thing, 0) + 1
        return thing, self._counts[thing]

    def number_of(self, key: Hashable, figure: Figure) -> int:
        """The place of a figure, which is noted if it is new."""
        if key not in self.numbers:
            self.figures.append(figure)
            self.numbers[key] = len(self.figures) - 1
        return self.numbers[key]

    def value(self, number: int) -> float:
        """The value of a figure in this build."""
        return float(
            self.figures[number].prior.mean if self.values is None else self.values[number]
        )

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
