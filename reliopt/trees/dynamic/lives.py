"""The time until a dynamic module fails, as the model of a basic event."""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.markov.absorption import Absorption
from reliopt.markov.chain import TooHard
from reliopt.structure.models.events import HazardShare, Law
from reliopt.structure.models.tree import EventModel, FaultTree
from reliopt.trees.basic_events import why_no_life
from reliopt.trees.dynamic.exploration import DOWN, Exploration
from reliopt.trees.dynamic.layout import Layout
from reliopt.trees.over_time import LeftOut

_DOWN, _OPEN, _UP = range(3)
_FEW_STATES = 400_000  # which are all found, so that the mean life is known
_NINE_DIGITS = 1e-9
_MOST_UNCERTAIN = 14
_NOTHING = 1e-21  # what is left of a chain that has come to rest


class Figures(NamedTuple):
    """For each basic event of a module."""

    rates: Floats
    """NaN where the life is not exponential."""
    at_once: Floats
    """The probability that it has failed from the start."""


def rate_of(model: EventModel) -> float:
    """The rate of an exponential life; NaN for any other model."""
    if isinstance(model, HazardShare):
        return model.share * rate_of(model.whole)
    is_exponential = isinstance(model, Law) and model.name == "exponential"
    return model.parameters[0] if isinstance(model, Law) and is_exponential else math.nan


def figures_of(tree: FaultTree, names: list[str], top: str) -> Figures:
    figures = Figures(*np.zeros((2, len(names))))
    for at, name in enumerate(names):
        model = tree.events[name].model
        assert model
        if not model.depends_on_time:
            figures.at_once[at] = model.probabilities(np.zeros(1))[0][0]
        elif model.is_life:
            figures.rates[at] = rate_of(model)
        else:
            cause = (
                f"{quote(name)} {why_no_life(model)}, and lies within the dynamic part {quote(top)}"
            )
            raise InputError(f"{cause}; model that as a Petri net", place=tree.events[name].place)
    return figures


def is_markovian(figures: Figures) -> bool:
    return (
        not np.isnan(figures.rates).any()
        and int(np.count_nonzero(figures.at_once)) <= _MOST_UNCERTAIN
    )


class ChainLife(EventModel):
    """With `is_upper`, the states that were not followed count as failed, and else as working."""

    is_life = True

    def __init__(
        self, absorption: Absorption, content: object, is_whole: bool, is_upper: bool
    ) -> None:
        self.absorption, self.content = absorption, content
        self.is_whole, self.is_upper = is_whole, is_upper

    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        try:
            down, unknown, up = self.absorption.at(np.ravel(times)).reshape(3, *np.shape(times))
        except TooHard as cause:
            raise LeftOut(f"a dynamic part cannot be followed so long: {cause}") from None
        down, up = (down + unknown, up) if self.is_upper else (down, up + unknown)
        return down.clip(max=1), np.where(up > _NOTHING, up.clip(max=1), 0.0)

    def describe(self) -> object:
        return "dynamic", self.content

    def time_scales(self) -> Floats:
        low, high = 0.1 / self.absorption.fastest, 50 / self.absorption.slowest
        return np.geomspace(low, high, int(math.log(high / low) / 1.5) + 2)


def solve_module(
    layout: Layout, figures: Figures, time: float, deadline: float, memory: float
) -> tuple[ChainLife, ChainLife]:
    """A lower and an upper bound. They are one object where they agree to nine digits at `time`."""
    began, content = clock.now(), (*layout, *figures)
    search = Exploration(layout, *figures, time)
    for least in [*10.0 ** -np.arange(4, 12), *10.0 ** -np.arange(12, 60, 3), 0.0]:
        is_in_time = search.extend(least, began + 0.6 * (deadline - began), memory)
        is_whole = not (unknown := search.open).any()
        if is_in_time and not is_whole and len(search) < _FEW_STATES:
            continue
        sets = np.where(unknown, _OPEN, _UP)
        sets[DOWN] = _DOWN
        absorption = Absorption(search.chain(), sets, 3, deadline)
        lower, upper = (ChainLife(absorption, content, is_whole, each) for each in (False, True))
        down, gap, _ = absorption.at(np.array([time]))[:, 0]
        if gap <= _NINE_DIGITS * down:
            return upper, upper
        if not is_in_time:
            break
    return lower, upper
