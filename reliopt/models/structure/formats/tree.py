"""A fault tree as it was read: named gates and basic events, each with its place in a file."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import Prior
from reliopt.models.lifetime.fuzzy import Fuzzy

Connective = Literal["and", "or", "not", "xor", "atleast", "pand", "spare", "fdep", "seq"]

TREE_OPTIONS = ("top", "overrides", "columns", "ignore", "defaults", "point_values")
"""What may be said of how to read a model, in an analysis and in a structure alike."""


class Cycle(NamedTuple):
    """What an event that is repaired or tested settles into."""

    settled: float = 0.0
    """A time from which its probability only repeats."""
    rate: float | None = 0.0
    """The rate at which it comes about while it does not hold; None if that is not constant."""
    interval: float = 0.0
    """The time between its tests, if it has any."""
    first: float = 0.0
    mttr: float = 0.0
    """Of a repair that follows a test."""


class EventModel(ABC):
    """How likely a basic event is to hold, as time passes."""

    depends_on_time: bool = True

    is_life: bool = False
    """Whether it is the end of a life, after which nothing repairs the part."""

    @abstractmethod
    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        """At each time, the probability that the event holds, and that it does not.

        Each keeps its digits where it is small. A life takes any time up to 1e300.
        """

    @abstractmethod
    def signature(self) -> object:
        """The numbers, text, arrays and distributions that define it, in any nesting."""

    @property
    def nominal(self) -> "EventModel":
        """For a mean over uncertain figures, the model at their means; otherwise itself."""
        return self

    def equality_key(self) -> str:
        """A text that two models share only if they are equal."""
        return json.dumps(self.signature(), default=_as_plain_data)

    def corners(self, until: float) -> Floats:
        """The times up to `until` at which the probability may jump or bend, such as tests."""
        return np.zeros(0)

    def transient_ages(self) -> Floats:
        """How long after each corner a brief change that starts there is under way, and over."""
        return np.zeros(0)

    def cycle(self) -> Cycle | None:
        """The long run of the event; None if it is never repaired, or that is not known."""
        return None if self.depends_on_time else Cycle()

    def time_scales(self) -> Floats:
        """Some times around which the probability changes most, such as a life's quantiles."""
        return np.zeros(0)


def _as_plain_data(value: Any) -> object:
    """An array or a distribution, as JSON can hold it."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value.describe()


class FuzzyModel(NamedTuple):
    figure: Fuzzy
    """A greater value makes the event likelier, so an mtbf or a reliability is held negated."""
    model_at: Callable[[float], EventModel]


Values = Mapping[str, Any]
"""By the key of each deviate, a number or an array. Arrays broadcast together, and with times."""


@dataclass(frozen=True, order=True)
class Deviate:
    """An uncertain figure of a tree. One `key` is one draw, wherever it is used."""

    key: str
    name: str = field(compare=False)
    """What a message or a result calls it."""
    place: str = field(compare=False)
    prior: Prior | None = field(compare=False)
    """None if it cannot be drawn."""
    doubt: str = field(default="", compare=False)
    """Why it cannot be read, if so, as the end of a message."""
    number: int | None = field(default=None, compare=False)
    """For a figure in a table, its place in the drawing."""


class Uncertainty(NamedTuple):
    """The deviates on which a value depends, and the model of an event for any values of them."""

    deviates: frozenset[Deviate]
    model_at: Callable[[Values], EventModel] | None = None
    """None if the model can only be had by reading the tree again."""
    check: Callable[[], None] | None = None
    """Refuses deviates that are too often out of range."""


CERTAIN = Uncertainty(frozenset())


@dataclass(frozen=True, slots=True)
class BasicEvent:
    """A failure that is independent of all others. Without a model, it was given no figure."""

    model: EventModel | None
    place: str
    """The file and the line or row, as an error names them."""
    label: str = ""
    dormancy: float | None = None
    """The pace at which it ages while it waits as a spare."""
    fuzzy: FuzzyModel | None = None
    """If its figure is fuzzy. Its `model` is then that at the mode."""
    uncertainty: Uncertainty = CERTAIN
    """Its uncertain figures, which the `model` has at their means, or as they were drawn."""


@dataclass(frozen=True, slots=True)
class Gate:
    """An event that follows from its inputs.

    An `and` of no inputs always holds and an `or` of none never does, as house events need. An
    `xor` holds when an odd number of its inputs do, and an `atleast` when `k` or more do.
    """

    connective: Connective
    inputs: tuple[str, ...]
    place: str
    k: int = 0
    label: str = ""
    named: bool = True
    """False for a formula nested in another, whose name was made up by the reader."""
    group: str = ""
    """For a member of a common-cause group, that group. The gate is then the `or` of the member's
    own failure, which is its first input, and of each common cause that strikes it."""


@dataclass
class FaultTree:
    """The gates and basic events under one top event. Gates and events share one set of names.

    Every input is defined, and `gates` lists each gate after all those that it uses.
    """

    top: str
    gates: dict[str, Gate]
    events: dict[str, BasicEvent]
    files: list[Path] = field(default_factory=list)
    time_unit: str = ""
    """The unit that times are in, such as "hour", if the model or the caller names one."""
    dependencies: list[tuple[str, str]] = field(default_factory=list)
    """From the fdep gates: pairs of a trigger, and an event that fails with it."""
    sequences: list[tuple[str, str]] = field(default_factory=list)
    """From the seq gates: pairs of an event, and one that cannot fail before it."""
    figures: dict[str, int] = field(default_factory=dict)
    """By the key of each deviate that counts, its place in the drawing."""

    @property
    def is_dynamic(self) -> bool:
        """Whether it has dynamic gates. It may then hold events that are not under its top."""
        ordered = any(gate.connective in ("pand", "spare") for gate in self.gates.values())
        return ordered or bool(self.dependencies or self.sequences)

    def with_models(self, models: Mapping[str, EventModel]) -> "FaultTree":
        """A copy in which some basic events have other models."""
        own = {name: replace(self.events[name], model=model) for name, model in models.items()}
        return replace(self, events=self.events | own)
