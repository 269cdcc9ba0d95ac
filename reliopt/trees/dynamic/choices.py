"""Bounds the life of a module in which the order of some forced failures is left open.

Such a module is a Markov automaton: some of its states are left at once, by a free choice.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints
from reliopt._support.kernels import kernel, lean
from reliopt.models.markov.absorption import TICK_SCALE, ByTicks
from reliopt.models.markov.chain import Chain
from reliopt.models.markov.uniformisation import SparseRows, flushed, sparse_rows

MOST_DOWN, LEAST_UP, LEAST_DOWN, MOST_UP, _MOST_MOVING = range(5)
_SIGNS = np.array([1.0, -1.0, -1.0, 1.0, 1.0])  # a minimum is the maximum of the negatives


class Choices(NamedTuple):
    """The states that are left at once, each listed after those to which it can lead."""

    states: Ints
    starts: Ints
    options: Ints
    """The options of `states[i]` lie from `starts[i]` up to `starts[i + 1]`."""


def choices_of(options: sparse.csr_array, states: Ints) -> Choices:
    """The choices of some states, from a matrix with an entry for each option of each state."""
    rows = options[states]
    return Choices(states, rows.indptr.astype(np.int64), rows.indices.astype(np.int64))


def outcomes(choices: Choices, count: int) -> Ints:
    """For each of `count` states, the one in which all its options end; or else itself."""
    found = np.arange(count)
    while True:
        reached = found[choices.options]
        lowest = np.minimum.reduceat(reached, choices.starts[:-1])
        highest = np.maximum.reduceat(reached, choices.starts[:-1])
        settled = np.where(lowest == highest, lowest, choices.states)
        if np.array_equal(settled, found[choices.states]):
            return found
        found[choices.states] = settled


class ExtremeAbsorption(ByTicks):
    """The most and the least probability of being down and up, over all ways to choose.

    `at` gives a row for each of MOST_DOWN, LEAST_UP, LEAST_DOWN and MOST_UP. A state that is
    neither `down` nor `up` counts as whichever widens the bounds.

    It is value iteration on the uniformised chain. Each choice is made knowing how many ticks
    are left, so the bounds hold for any rule of choice. They are attained where the best option
    does not depend on the time that is left.
    """

    def __init__(
        self, chain: Chain, choices: Choices, down: Flags, up: Flags, deadline: float
    ) -> None:
        super().__init__(chain, len(_SIGNS), deadline, [MOST_DOWN], vectors=len(_SIGNS))
        self._choices = choices
        self._outward = sparse_rows(self.uniformised.matrix)
        flags = np.column_stack([~up, up, down, ~down, self.transient])
        self._values = TICK_SCALE * _SIGNS * flags

    def record(self, history: Floats) -> float:
        initial = self.uniformised.chain.initial
        _iterate(self._outward, self._choices, initial, self._values, history)
        np.abs(history, out=history)
        return float(history[-1, _MOST_MOVING])


@kernel
def _iterate(
    outward: SparseRows, choices: Choices, initial: Floats, values: Floats2D, history: Floats2D
) -> None:
    """Look one tick further ahead for each row of `history`, which gets the initial values."""
    starts, targets, chances = outward
    before = np.empty_like(values)
    for tick in range(len(history)):
        _choose(choices, values)
        for state in range(len(values)):
            for column in range(values.shape[1]):
                value = values[state, column]
                history[tick, column] += initial[state] * value
                before[state, column] = flushed(value)
        for state in range(len(values)):
            for column in range(values.shape[1]):
                total = 0.0
                for entry in range(starts[state], starts[state + 1]):
                    total += chances[entry] * before[targets[entry], column]
                values[state, column] = total


@lean
def _choose(choices: Choices, values: Floats2D) -> None:
    """Give each state that has a choice the greatest value among its options."""
    for at in range(len(choices.states)):
        for column in range(values.shape[1]):
            best = -np.inf
            for entry in range(choices.starts[at], choices.starts[at + 1]):
                best = max(best, values[choices.options[entry], column])
            values[choices.states[at], column] = best
