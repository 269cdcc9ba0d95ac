"""The time until a dynamic module fails, as the model of a basic event."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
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
_NOTHING = 1e-21  # what is left of a chain that has come to rest


class EventParameters(NamedTuple):
    """How each basic event of a module fails."""

    rates: Floats
    """NaN where the life is not exponential."""
    at_once: Floats
    """The probability that it has failed from the start."""


def event_parameters(tree: FaultTree, names: list[str], top: str) -> EventParameters:
    parameters = EventParameters(*np.zeros((2, len(names))))
    for at, name in enumerate(names):
        model = tree.events[name].model
        assert model
        if not model.depends_on_time:
            parameters.at_once[at] = model.probabilities(np.zeros(1))[0][0]
        elif model.is_life:
            parameters.rates[at] = rate_of(model)
        else:
            cause = (
                f"{quote(name)} {why_no_life(model)}, and lies within the dynamic part {quote(top)}"
            )
            raise InputError(f"{cause}; model that as a Petri net", place=tree.events[name].place)
    return parameters


def is_markovian(parameters: EventParameters) -> bool:
    return (
        not np.isnan(parameters.rates).any()
        and int(np.count_nonzero(parameters.at_once)) <= _MOST_UNCERTAIN
    )


class ChainLife(EventModel):
    """A life that is over in the rows `down` of an absorption, and goes on in the rows `up`.

    Modules that are alike have the same `content`.
    """

    is_life = True

    def __init__(
        self, absorption: Absorption, down: list[int], up: list[int], content: object
    ) -> None:
        self.absorption, self.down, self.up, self.content = absorption, down, up, content

    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        try:
            rows = self.absorption.at(np.ravel(times))
        except TooHard as cause:
            raise LeftOut(f"a dynamic part cannot be followed so long: {cause}") from None
        down = rows[self.down].sum(axis=0).reshape(np.shape(times))
        up = rows[self.up].sum(axis=0).reshape(np.shape(times))
        return down.clip(max=1), np.where(up > _NOTHING, up.clip(max=1), 0.0)

    def signature(self) -> object:
        return "dynamic", self.content

    def time_scales(self) -> Floats:
        low, high = 0.1 / self.absorption.fastest, 50 / self.absorption.slowest
        return np.geomspace(low, high, int(math.log(high / low) / 1.5) + 2)


class Solution(NamedTuple):
    """Lives that bound the probability that a module has failed. They may be one object."""

    lower: ChainLife
    upper: ChainLife
    is_whole: bool
    """Whether all its states were followed."""
    has_choices: bool
    """Whether the order in which some dependents fail changes the state that follows."""


def solve_module(
    layout: Layout, parameters: EventParameters, time: float, deadline: float, memory: float
) -> Solution:
    """Follow ever more states, until the rest do not change nine digits at `time`, or a limit."""
    began, content = clock.now(), (*layout, *parameters)
    search = Exploration(layout, *parameters, time)
    for least in [*10.0 ** -np.arange(4, 12), *10.0 ** -np.arange(12, 60, 3), 0.0]:
        is_in_time = search.extend(least, began + 0.6 * (deadline - began), memory)
        is_whole = not (unknown := search.open).any()
        if is_in_time and not is_whole and len(search) < _FEW_STATES:
            continue
        sets = np.where(unknown, _OPEN, _UP)
        sets[DOWN] = _DOWN
        chain, choices = search.automaton()
        if has_choices := len(choices.states) > 0:
            extremes = ExtremeAbsorption(chain, choices, sets == _DOWN, sets == _UP, deadline)
            extremes.at(np.array([time]))  # so that it is refused now, if it is too hard
            lower = ChainLife(extremes, [LEAST_DOWN], [MOST_UP], content)
            upper = ChainLife(extremes, [MOST_DOWN], [LEAST_UP], content)
        else:
            absorption = absorption_in(chain, sets, 3, deadline)
            lower = ChainLife(absorption, [_DOWN], [_OPEN, _UP], content)
            upper = ChainLife(absorption, [_DOWN, _OPEN], [_UP], content)
            down, gap, _ = absorption.at(np.array([time]))[:, 0]
            if gap <= NINE_DIGITS * down:
                return Solution(upper, upper, is_whole, has_choices)
        if is_whole or not is_in_time:
            break
    return Solution(lower, upper, is_whole, has_choices)
