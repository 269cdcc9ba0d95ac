"""Monte Carlo estimates for a static tree, with 64 states of its events in each machine word.

Where few events hold, the odds of all are raised by one factor, and each state is weighted back.
Where that seldom meets the top event, each state is forced to hold a cut set.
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
from reliopt.trees.bounded.forcing import flat_gates, sample_forced, steps_per_state

_WORDS = 8
_STATES = 64 * _WORDS  # in a group, all of which are at one time
_FEWEST_GROUPS, _MOST_GROUPS = 32, 40_000
_CELLS_PER_BATCH = 500_000
_PRECISION = 2e-3  # the relative standard error that is enough
_EVENTS_HOLDING = 2.0  # the mean number to which rare events are raised
_ROUGH = 0.05  # the relative standard error of a trial, beyond which forcing is tried too
_MOST_FORCED_STATES, _STEPS_PER_FORCED_GROUP = 16, 200_000
_MOST_FORCED_STEPS = 20_000_000  # for one state
_PLAUSIBLE_ERRORS = 5  # standard errors


class Estimate(NamedTuple):
    """The estimate and its error are None if no sample met what is estimated."""

    estimate: float | None
    standard_error: float | None
    samples: int

    @property
    def relative_error(self) -> float:
        if not self.estimate or self.standard_error is None:
            return math.inf
        return self.standard_error / self.estimate

    def contradicts(self, lower: float, upper: float) -> bool:
        """Whether it lies further outside proven bounds than its standard error can explain."""
        if self.estimate is None or self.standard_error is None:
            return False
        margin = _PLAUSIBLE_ERRORS * self.standard_error
        return not lower - margin <= self.estimate <= upper + margin


class Sampler:
    """Estimates the metrics of a tree. The same number of samples gives the same estimate."""

    def __init__(self, logic: Logic, events: BasicEvents) -> None:
        self._events = events
        self._gates = flat_gates(logic)
        self._rng = np.random.default_rng(0)

    def probability(self, time: float, budget: Budget) -> Estimate:
        """The probability of the top event at one time."""
        chances = self._events.at(np.array([time]))
        return self._top_event(lambda _: chances, budget)

    def mean_probability(self, until: float, budget: Budget) -> Estimate:
        """The probability of the top event at a uniformly random time."""
        return self._top_event(lambda n: self._events.at(until * self._rng.random(n)), budget)

    def mean_life(self, scale: float, budget: Budget) -> Estimate:
        """The integral of survival, from times with a heavy tail and a median of `scale`."""

        def draw(count: int) -> Floats:
            beyond = 1 - self._rng.random(count)
            surviving = self._groups(*self._events.at(scale * (1 / beyond - 1)), count).lacks
            return surviving * scale / np.square(beyond)

        return self._mean(draw, _STATES, budget)

    def _top_event(
        self, chances: Callable[[int], tuple[Floats, Floats]], budget: Budget
    ) -> Estimate:
        """The probability of the top event, by whichever method does better in a short trial.

        `chances` gives the probabilities of the events for so many groups.
        """
        steps = steps_per_state(self._gates)
        states = min(1 + _STEPS_PER_FORCED_GROUP // max(steps, 1), _MOST_FORCED_STATES)

        def raised(count: int) -> Floats:
            return self._groups(*chances(count), count).holds

        def forced(count: int) -> Floats:
            found = np.zeros(count)
            holds, lacks = map(np.ascontiguousarray, chances(count))
            sample_forced(self._gates, holds, lacks, states, new_stream(self._rng), found)
            return found

        trial = budget._replace(deadline=-math.inf)
        error = self._mean(raised, _STATES, trial).relative_error
        may_force = error > _ROUGH and steps <= _MOST_FORCED_STEPS
        if may_force and self._mean(forced, states, trial).relative_error <= error:
            return self._mean(forced, states, budget, steps * states // _MOST_FORCED_STATES)
        return self._mean(raised, _STATES, budget)

    def _mean(
        self, draw: Callable[[int], Floats], states: int, budget: Budget, steps: int = 0
    ) -> Estimate:
        """The mean of the groups that `draw` gives, until it is precise or the time is up.

        A group has so many `states`. One that takes many `steps` is drawn in smaller batches.
        """
        cells = min(_CELLS_PER_BATCH, budget.memory / 100)
        size = len(self._gates.inputs) + len(self._events.names)
        largest = max(2, int(cells / max(size, steps)))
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
                if not values.any():
                    return Estimate(None, None, states * len(values))
                return Estimate(float(values.mean()), float(error), states * len(values))

    def _groups(self, holds: Floats, lacks: Floats, count: int) -> Chance:
        """For each group, an estimate of the top event, and one of its absence.

        The events have a column for each group, or one for all.
        """
        factors = _EVENTS_HOLDING / holds.sum(axis=0).clip(1e-100, _EVENTS_HOLDING)
        totals = lacks + factors * holds
        chances = np.ascontiguousarray((factors * holds / totals).T)
        found = np.zeros((2, count))
        gates = self._gates.needed, self._gates.starts, self._gates.inputs
        _sample(*gates, self._gates.top, chances, factors, new_stream(self._rng), found)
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
