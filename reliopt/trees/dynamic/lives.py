"""The time until a dynamic module fails, as the model of a basic event."""

import hashlib
import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.underflow import kept_possible
from reliopt.core.errors import InputError, quote
from reliopt.models.markov.absorption import Absorption, absorption_in
from reliopt.models.markov.chain import TooHard
from reliopt.models.structure.formats.events import rate_of
from reliopt.models.structure.formats.tree import EventModel, FaultTree
from reliopt.trees.basic_events import why_no_life
from reliopt.trees.dynamic.choices import (
    LEAST_DOWN,
    LEAST_UP,
    MOST_DOWN,
    MOST_UP,
    ExtremeAbsorption,
)
from reliopt.trees.dynamic.exploration import DOWN, Exploration
from reliopt.trees.dynamic.layout import Layout
from reliopt.trees.over_time import NINE_DIGITS, LeftOut

_DOWN, _OPEN, _UP = range(3)
_FEW_STATES = 400_000  # which are all found, so that the mean life is known
_MOST_UNCERTAIN = 14
_SMALL_MEMORY = 1e5  # bytes, of states that are found in any order
_LEAST_CHANCES = [*10.0 ** -np.arange(4, 12), *10.0 ** -np.arange(12, 60, 3), 0.0]
NOTHING = 1e-21
"""What is left of a chain that has come to rest."""


class EventParameters(NamedTuple):
    """How each basic event of a module fails."""

    rates: Floats
    """NaN where the life is not exponential."""
    at_once: Floats
    """The probability that it has failed from the start."""


def event_parameters(tree: FaultTree) -> EventParameters:
    """Read the models of a module's events, and refuse one that is no life."""
    parameters = EventParameters(np.zeros(len(tree.events)), np.zeros(len(tree.events)))
    for at, (name, event) in enumerate(tree.events.items()):
        model = event.model
        assert model
        if not model.depends_on_time:
            parameters.at_once[at] = model.probabilities(np.zeros(1))[0][0]
        elif model.is_life:
            parameters.rates[at] = rate_of(model)
        else:
            cause = f"{quote(name)} {why_no_life(model)}, and lies within the dynamic part"
            fix = "model that as a Petri net"
            raise InputError(f"{cause} {quote(tree.top)}; {fix}", place=event.place)
    return parameters


def is_markovian(parameters: EventParameters) -> bool:
    return (
        not np.isnan(parameters.rates).any()
        and int(np.count_nonzero(parameters.at_once)) <= _MOST_UNCERTAIN
    )


def content_of(layout: Layout, parameters: EventParameters) -> str:
    """A digest that only modules which are alike share."""
    parts = [np.asarray(each).tobytes() for each in (*layout, *parameters)]
    sizes = str([len(each) for each in parts]).encode()
    return hashlib.sha256(b"".join([sizes, *parts])).hexdigest()


def time_scales_between(fastest: float, slowest: float) -> Floats:
    """Times that span all change in a chain with these total rates."""
    logs = np.arange(math.log(0.1 / fastest), math.log(50 / slowest) + 1.5, 1.5)
    return np.asarray(np.exp(logs))


def too_late(cause: TooHard) -> LeftOut:
    """The reason to leave out a metric that needs a chain at a time which it cannot reach."""
    return LeftOut(f"a dynamic part cannot be followed so long: {cause}")


class ModuleLife(EventModel):
    """The life of a dynamic module. Those of the same `content` are alike."""

    is_life = True

    def __init__(self, content: str) -> None:
        self.content = content

    def signature(self) -> object:
        return "dynamic", self.content

    @abstractmethod
    def work_until(self, deadline: float) -> None:
        """Set the time after which `probabilities` may give up, and raise LeftOut."""


class ChainLife(ModuleLife):
    """A life that is over in the rows `down` of an absorption, and goes on in the rows `up`.

    If it `can_end`, its probability is never taken for 0 once time has passed.
    """

    def __init__(
        self, absorption: Absorption, down: list[int], up: list[int], content: str, can_end: bool
    ) -> None:
        super().__init__(content)
        self.absorption, self.down, self.up, self.can_end = absorption, down, up, can_end

    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        try:
            rows = self.absorption.at(times.ravel())
        except TooHard as cause:
            raise too_late(cause) from None
        down = np.minimum(rows[self.down].sum(axis=0), 1).reshape(times.shape)
        up = np.minimum(rows[self.up].sum(axis=0), 1).reshape(times.shape)
        return kept_possible(down, (times > 0) & self.can_end), up * (up > NOTHING)

    def work_until(self, deadline: float) -> None:
        self.absorption.deadline = deadline

    def time_scales(self) -> Floats:
        return time_scales_between(self.absorption.fastest, self.absorption.slowest)


class Solution(NamedTuple):
    """Lives that bound the probability that a module has failed. They may be one object."""

    lower: ModuleLife
    upper: ModuleLife
    is_whole: bool
    """Whether all its states were followed."""
    has_choices: bool
    """Whether the order in which some dependents fail changes the state that follows."""


class ModuleChain:
    """The Markov chain of a module, explored as far as the probability at `time` needs."""

    def __init__(
        self, layout: Layout, parameters: EventParameters, time: float, content: str
    ) -> None:
        self._search = Exploration(layout, *parameters, time)
        self._time = time
        self._content = content
        self._search.extend(0.0, math.inf, _SMALL_MEMORY)

    def fits(self, memory: float, deadline: float) -> bool:
        """Whether all its states can be found within so many bytes. The likeliest come first."""
        for least in _LEAST_CHANCES:
            if not self._search.open.any():
                return True
            if not self._search.extend(least, deadline, memory):
                return False
        return True

    def solve(self, deadline: float, memory: float) -> Solution:
        """Follow ever more states, until the rest do not change nine digits, or a limit."""
        search, began = self._search, clock.now()
        for least in _LEAST_CHANCES:
            is_in_time = search.extend(least, began + 0.6 * (deadline - began), memory)
            is_whole = not search.open.any()
            if is_in_time and not is_whole and len(search) < _FEW_STATES:
                continue
            solution = self._solution(deadline)
            if is_whole or not is_in_time or solution.lower is solution.upper:
                break
        return solution

    def _solution(self, deadline: float) -> Solution:
        """The lives that follow from the states so far."""
        unknown, content, times = self._search.open, self._content, np.array([self._time])
        is_whole = not unknown.any()
        sets = np.where(unknown, _OPEN, _UP)
        sets[DOWN] = _DOWN
        automaton = self._search.automaton()
        chain, choices = automaton.chain(), automaton.choices
        can_end = bool(
            chain.initial[DOWN] or (automaton.targets == DOWN).any() or DOWN in choices.options
        )
        may_end = can_end or not is_whole
        if len(choices.states):
            extremes = ExtremeAbsorption(chain, choices, sets == _DOWN, sets == _UP, deadline)
            extremes.at(times)  # so that it is refused now, if it is too hard
            lower = ChainLife(extremes, [LEAST_DOWN], [MOST_UP], content, can_end=False)
            upper = ChainLife(extremes, [MOST_DOWN], [LEAST_UP], content, may_end)
            return Solution(lower, upper, is_whole, has_choices=True)
        absorption = absorption_in(chain, sets, 3, deadline, [_DOWN] if can_end else [])
        lower = ChainLife(absorption, [_DOWN], [_OPEN, _UP], content, can_end=False)
        upper = ChainLife(absorption, [_DOWN, _OPEN], [_UP], content, may_end)
        down, gap, _ = absorption.at(times)[:, 0]
        is_exact = gap <= NINE_DIGITS * down
        return Solution(upper if is_exact else lower, upper, is_whole, has_choices=False)
