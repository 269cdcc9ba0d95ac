"""The probability of being in some sets of states, at many times and however late.

It suits chains that come to rest, such as those of systems that are never repaired.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.kernels import kernel, lean
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.markov.uniformisation import (
    CHUNK_WORK,
    SHORT,
    SparseRows,
    Uniformised,
    flushed,
    squared,
    tick,
)

TICK_SCALE = 2.0**100
"""The factor on probabilities while they are ticked, so that none above 1e-320 is flushed."""

_AT_REST = 1e-22  # the probability that may still be moving
_LAST_DIGIT = 1e-16
_UNDERFLOW = 1e-305
_LEAST_WEIGHT = 1e-32  # of a Poisson probability, where no precise set needs less
_FIRST_TICKS, _MOST_TICKS = 160, 3_000_000
_BRIEF_WORK = 1e6  # products, which are made whatever the deadline
_MOST_DENSE = 700  # states
_STIFF = 300  # the fastest rate over the slowest, from which squaring is quicker
_REMAINDER_TERMS, _EARLY_TERMS = 12, 52  # of the Poisson sum over less than a short step


class Absorption(ABC):
    """Probabilities of a chain as functions of time. Work stops at the `deadline`."""

    def __init__(self, chain: Chain, deadline: float = math.inf) -> None:
        self.deadline = deadline
        self.uniformised = Uniformised(chain)
        self.transient = chain.exits > 0
        """The states that can be left."""
        self.fastest = self.uniformised.rate
        self.slowest = float(chain.exits[self.transient].min(initial=self.fastest))
        """The least total rate of a state that can be left."""

    def at(self, times: Floats) -> Floats:
        """The probabilities, with a column for each time."""
        return self.after_ticks(np.minimum(times, 1e290 / self.fastest) * self.fastest)

    @abstractmethod
    def after_ticks(self, means: Floats) -> Floats:
        """The probabilities at the times by which so many ticks are expected."""


def absorption_in(
    chain: Chain, sets: Ints, count: int, deadline: float = math.inf, precise: Sequence[int] = ()
) -> Absorption:
    """The probability of each of `count` sets of states, by the quicker method.

    `sets` has the set of each state, numbered from 0. Each probability is right to about 1e-22.
    That of a `precise` set, which the chain must be able to reach, keeps its digits as it rises
    from 1e-300.
    """
    by_ticks = SetsByTicks(chain, sets, count, deadline, precise)
    if len(chain) <= _MOST_DENSE and by_ticks.fastest > _STIFF * by_ticks.slowest:
        return _TicksThenSquaring(by_ticks, BySquaring(chain, sets, count))
    return by_ticks


class _TicksThenSquaring(Absorption):
    """Squaring allows few jumps in each short step, so it loses long paths at early times."""

    def __init__(self, early: Absorption, late: Absorption) -> None:
        super().__init__(early.uniformised.chain)
        self._early = early
        self._late = late

    def after_ticks(self, means: Floats) -> Floats:
        is_late = means > len(self.transient)
        found = self._early.after_ticks(np.where(is_late, 0.0, means))
        if is_late.any():
            found[:, is_late] = self._late.after_ticks(means[is_late])
        return found


class BySquaring(Absorption):
    """The probability of each set of states, from dense matrices for steps that double in length.

    Each time is a sum of some of those steps, and a remainder.
    """

    def __init__(self, chain: Chain, sets: Ints, count: int) -> None:
        super().__init__(chain)
        self._sets, self._count = sets, count
        self._steps: list[Floats] = []

    def after_ticks(self, means: Floats) -> Floats:
        counts = np.floor(means / SHORT)
        terms = _EARLY_TERMS if counts.min(initial=9) < 9 else _REMAINDER_TERMS
        vectors = self._after_remainders((means - SHORT * counts).clip(0, SHORT), terms)
        for power in range(int(math.log2(counts.max(initial=1) or 1)) + 1):
            step = self._step(power)
            if (step @ self.transient).max() < _UNDERFLOW:
                vectors[counts > 0] = vectors[counts > 0] @ step * ~self.transient
                break
            is_odd = counts % 2 == 1
            vectors[is_odd] = vectors[is_odd] @ step
            counts = np.floor(counts / 2)
        return (vectors @ np.eye(self._count)[self._sets]).T

    def _after_remainders(self, means: Floats, terms: int) -> Floats:
        vector = self.uniformised.chain.initial
        vectors = np.zeros((len(means), len(vector)))
        weights = np.exp(-means)
        for ticks in range(1, terms):
            vectors += weights[:, None] * vector
            vector = vector @ self.uniformised.matrix
            weights = weights * means / ticks
        return vectors

    def _step(self, power: int) -> Floats:
        """The transition matrix of 2 ** `power` short steps."""
        if not self._steps:
            self._steps.append(self.uniformised.short_step(SHORT))
        while len(self._steps) <= power:
            self._steps.append(squared(self._steps[-1]))
        return self._steps[power]


class ByTicks(Absorption):
    """Records `count` probabilities after each tick, and weighs them by Poisson's probabilities.

    The `precise` ones keep their digits while they are tiny. `vectors` is the number of vectors
    that a tick multiplies by the matrix.
    """

    def __init__(
        self, chain: Chain, count: int, deadline: float, precise: Sequence[int], vectors: int = 1
    ) -> None:
        super().__init__(chain, deadline)
        self._history = np.zeros((0, count))
        self._precise = np.array(precise, np.int64)
        self._work_per_tick = vectors * self.uniformised.entries
        self._is_at_rest = False

    @abstractmethod
    def record(self, history: Floats) -> float:
        """Fill a row of `history` for each further tick. Return the probability still moving.

        Both are multiplied by TICK_SCALE.
        """

    def after_ticks(self, means: Floats) -> Floats:
        latest = float(means.max(initial=0.0))
        needed = latest + 12 * math.sqrt(latest) + 40
        while True:
            self._tick_until(needed)
            found = np.zeros((len(means), self._history.shape[1]))
            needed = _poisson_sums(self._history, self._precise, means, found)
            if self._is_at_rest or needed <= len(self._history):
                return found.T

    def _tick_until(self, ticks: float) -> None:
        while (done := len(self._history)) < ticks and not self._is_at_rest:
            is_late = done * self._work_per_tick > _BRIEF_WORK and clock.now() > self.deadline
            if done > _MOST_TICKS or (is_late and done >= _FIRST_TICKS):
                raise TooHard("its rates lie too far apart for the time limit")
            longest = max(CHUNK_WORK / self._work_per_tick, 8)
            size = min(max(done, _FIRST_TICKS), longest, ticks - done + 1)
            more = np.zeros((int(size), self._history.shape[1]))
            moving = self.record(more) / TICK_SCALE
            self._history = np.concatenate([self._history, more / TICK_SCALE])
            least = min(self._history[-1, self._precise].tolist(), default=1.0)
            self._is_at_rest = moving <= min(_AT_REST, _LAST_DIGIT * least + _UNDERFLOW)


class SetsByTicks(ByTicks):
    """The probability of each set of states, and its integrals over time."""

    def __init__(
        self, chain: Chain, sets: Ints, count: int, deadline: float, precise: Sequence[int]
    ) -> None:
        super().__init__(chain, count, deadline, precise)
        self._sets = sets
        self._now = TICK_SCALE * chain.initial

    def record(self, history: Floats) -> float:
        _record(self.uniformised.inward, self._sets, self._now, history)
        return float(self._now @ self.transient)

    def mean_until(self, time: float) -> Floats:
        """The mean probability of each set, from time 0 to a later time."""
        mean = min(max(time * self.fastest, _UNDERFLOW), 1e290)
        self.after_ticks(np.array([mean]))  # which records all the ticks that matter
        count = len(self._history)
        tails = special.pdtrc(np.arange(count + 1), mean)
        later_ticks = max(mean * tails[-2] - count * tails[-1], 0.0)
        shares = tails[:-1] / mean
        shares[-1] += later_ticks / mean
        return np.asarray(shares @ self._history)

    def total_times(self) -> Floats:
        """The mean time that is spent in each set; infinite where the chain may stay for good."""
        self._tick_until(math.inf)
        lasting = np.bincount(self._sets, self._now * ~self.transient, self._history.shape[1])
        is_endless = lasting > _AT_REST * TICK_SCALE
        return np.where(is_endless, np.inf, self._history.sum(axis=0) / self.fastest)


@kernel
def _record(inward: SparseRows, sets: Ints, now: Floats, history: Floats2D) -> None:
    before = np.empty_like(now)
    for at in range(len(history)):
        for state in range(len(now)):
            history[at, sets[state]] += now[state]
            before[state] = flushed(now[state])
        tick(inward, before, now)


@kernel
def _poisson_sums(history: Floats2D, precise: Ints, means: Floats, found: Floats2D) -> int:
    """Weigh the history by Poisson's probabilities, from their mode outwards (Fox and Glynn).

    The last row stands for all later ticks. Return how many rows the sums have called for.
    """
    needed = 0
    for at in range(len(means)):
        mean = means[at]
        if mean - 13 * math.sqrt(mean) > len(history):
            _add_row(history, len(history), 1.0, found, at)
            continue
        ticks, weight, total = int(mean), 1.0, 0.0
        while ticks > 0 and weight > _LEAST_WEIGHT:
            weight *= ticks / mean
            ticks -= 1
            total += weight
            _add_row(history, ticks, weight, found, at)
        ticks, weight = int(mean), 1.0
        while weight > _LEAST_WEIGHT or _changes_a_digit(weight, precise, found, at):
            total += weight
            _add_row(history, ticks, weight, found, at)
            ticks += 1
            weight *= mean / ticks
        needed = max(needed, ticks)
        for each in range(history.shape[1]):
            found[at, each] /= total
    return needed


@lean
def _add_row(history: Floats2D, ticks: int, weight: float, found: Floats2D, at: int) -> None:
    row = min(ticks, len(history) - 1)
    for each in range(history.shape[1]):
        found[at, each] += weight * history[row, each]


@lean
def _changes_a_digit(weight: float, precise: Ints, found: Floats2D, at: int) -> bool:
    """Whether a term of this weight could still change one of the precise sums."""
    least = 1.0
    for each in range(len(precise)):
        least = min(least, found[at, precise[each]])
    return weight > _LAST_DIGIT * least + _UNDERFLOW
