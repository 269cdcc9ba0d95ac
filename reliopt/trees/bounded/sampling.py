"""Monte Carlo estimates for a static tree, with 64 states of its events in each machine word.

Where few events hold, the odds of all are raised by one factor, and each state is weighted back.
"""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.draws import Stream, new_stream, uniform
from reliopt._support.kernels import kernel, lean
from reliopt.models.structure.builder.construction import Budget
from reliopt.models.structure.logic import Logic
from reliopt.trees.basic_events import BasicEvents
from reliopt.trees.bounded.chances import Chance

_WORDS = 8
_STATES = 64 * _WORDS  # in a group, all of which are at one time
_FEWEST_GROUPS, _MOST_GROUPS = 32, 40_000
_CELLS_PER_BATCH = 500_000
_PRECISION = 2e-3  # the relative standard error that is enough
_EVENTS_HOLDING = 2.0  # the mean number to which rare events are raised


class Estimate(NamedTuple):
    estimate: float
    standard_error: float
    samples: int


class Sampler:
    """Estimates the metrics of a tree. The same number of samples gives the same estimate."""

    def __init__(self, logic: Logic, events: BasicEvents) -> None:
        self._events, self._top = events, logic.top
        gates = logic.gates.values()
        self._needed = np.array([gate.k for gate in gates], np.int64)
        self._starts = np.cumsum([0, *(len(gate.inputs) for gate in gates)])
        self._inputs = np.array([each for gate in gates for each in gate.inputs], np.int64)
        self._rng = np.random.default_rng(0)

    def probability(self, time: float, budget: Budget) -> Estimate:
        """The probability of the top event at one time."""
        holds, lacks = self._events.at(np.array([time]))
        return self._mean(lambda n: self._groups(holds, lacks, n).holds, budget)

    def mean_probability(self, until: float, budget: Budget) -> Estimate:
        """The probability of the top event at a uniformly random time."""

        def draw(count: int) -> Floats:
            return self._groups(*self._events.at(until * self._rng.random(count)), count).holds

        return self._mean(draw, budget)

    def mean_life(self, scale: float, budget: Budget) -> Estimate:
        """The integral of survival, from times with a heavy tail and a median of `scale`."""

        def draw(count: int) -> Floats:
            beyond = 1 - self._rng.random(count)
            surviving = self._groups(*self._events.at(scale * (1 / beyond - 1)), count).lacks
            return surviving * scale / np.square(beyond)

        return self._mean(draw, budget)

    def _mean(self, draw: Callable[[int], Floats], budget: Budget) -> Estimate:
        """The mean of the groups that `draw` gives, until it is precise or the time is up."""
        cells = min(_CELLS_PER_BATCH, budget.memory / 100)
        largest = max(2, int(cells / (len(self._inputs) + len(self._events.names))))
        values = np.zeros(0)
        while True:
            values = np.append(values, draw(min(largest, max(len(values), _FEWEST_GROUPS))))
            unit = values.max() or 1.0  # so that squares do not underflow
            error = unit * (values / unit).std(ddof=1) / math.sqrt(len(values))
            error = max(error, values.max() / len(values))  # for a brief span that no time fell in
            if len(values) < _FEWEST_GROUPS:
                continue
            is_precise = 0 < error <= _PRECISION * values.mean()
            if is_precise or len(values) >= _MOST_GROUPS or clock.now() > budget.deadline:
                samples = _STATES * len(values)
                return Estimate(float(values.mean()), float(error) or 1 / samples, samples)

    def _groups(self, holds: Floats, lacks: Floats, count: int) -> Chance:
        """For each group, an estimate of the top event, and one of its absence.

        The events have a column for each group, or one for all.
        """
        factors = _EVENTS_HOLDING / holds.sum(axis=0).clip(1e-100, _EVENTS_HOLDING)
        totals = lacks + factors * holds
        chances = np.ascontiguousarray((factors * holds / totals).T)
        found = np.zeros((2, count))
        gates = self._needed, self._starts, self._inputs
        _sample(*gates, self._top, chances, factors, new_stream(self._rng), found)
        return Chance(*(found * totals.prod(axis=0) / _STATES))


@kernel
def _sample(
    needed: Ints,
    starts: Ints,
    inputs: Ints,
    top: int,
    chances: Floats2D,
    factors: Floats,
    stream: Stream,
    found: Floats2D,
) -> None:
    """Add up each group's states, by whether the top holds, over a factor per event that does."""
    events = chances.shape[1]
    words = np.zeros((1 + events + len(needed), _WORDS), np.int64)
    weights = np.empty(_STATES)
    for group in range(found.shape[1]):
        column = group % len(factors)
        weights[:] = 1.0
        for event in range(events):
            _draw(words[1 + event], chances[column, event], 1 / factors[column], weights, stream)
        for gate in range(len(needed)):
            _vote(words, 1 + events + gate, needed[gate], inputs[starts[gate] : starts[gate + 1]])
        for state in range(_STATES):
            holds = (words[top >> 1, state >> 6] >> (state & 63) ^ top) & 1
            found[1 - holds, group] += weights[state]


@lean
def _draw(bits: Ints, chance: float, weight: float, weights: Floats, stream: Stream) -> None:
    """Set each bit with some chance, by geometric skips, and weight the states that have it."""
    is_likely = chance > 0.5 and weight == 1.0  # then it is quicker to clear bits
    for word in range(_WORDS):
        bits[word] = -1 if is_likely else 0
    rate = -np.log(chance) if is_likely else -np.log1p(-chance)
    place = -1.0
    while rate > 0:
        place += 1 + np.floor(-np.log(uniform(stream)) / rate)
        if place >= _STATES:
            return
        state = int(place)
        bits[state >> 6] ^= np.int64(1) << (state & 63)
        weights[state] *= weight


@lean
def _vote(words: Annotated[Ints, 2], gate: int, k: int, inputs: Ints) -> None:
    """Set the bits of a gate where `k` or more of its inputs hold."""
    for word in range(_WORDS):
        bits = np.int64(-1)
        if k == len(inputs):
            for each in inputs:
                bits &= words[each >> 1, word] ^ -(each & 1)
        else:
            for bit in range(64):
                count = 0
                for each in inputs:
                    count += (words[each >> 1, word] >> bit ^ each) & 1
                bits ^= np.int64(count < k) << bit
        words[gate, word] = bits
