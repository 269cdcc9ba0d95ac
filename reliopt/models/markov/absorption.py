"""The probability of being in some sets of states, at many times and however late.

It suits chains that come to rest, such as those of systems that are never repaired.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.kernels import kernel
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

_AT_REST = 1e-22  # the probability that may still be moving
_FEWEST_TICKS, _MOST_TICKS = 150, 3_000_000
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


def absorption_in(chain: Chain, sets: Ints, count: int, deadline: float = math.inf) -> Absorption:
    """The probability of each of `count` sets of states, by the quicker method.

    `sets` has the set of each state, numbered from 0.
    """
    by_squaring = BySquaring(chain, sets, count)
    if len(chain) <= _MOST_DENSE and by_squaring.fastest > _STIFF * by_squaring.slowest:
        return by_squaring
    return _SetsByTicks(chain, sets, count, deadline)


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
            if (step @ self.transient).max() < _AT_REST:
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

    `vectors` is the number of vectors that a tick multiplies by the matrix.
    """

    def __init__(self, chain: Chain, count: int, deadline: float, vectors: int = 1) -> None:
        super().__init__(chain, deadline)
        self._history = np.zeros((0, count))
        self._longest_chunk = max(CHUNK_WORK / (vectors * self.uniformised.matrix.nnz), 8)
        self._still_moving = 1.0

    @abstractmethod
    def record(self, history: Floats) -> float:
        """Fill a row of `history` for each further tick. Return the probability still moving."""

    def after_ticks(self, means: Floats) -> Floats:
        self._tick_until(float((means + 12 * np.sqrt(means)).max(initial=0.0)) + _FEWEST_TICKS)
        log_factorials = special.gammaln(np.arange(len(self._history)) + 1.0)
        found = np.zeros((len(means), self._history.shape[1]))
        _poisson_sums(self._history, log_factorials, means, found)
        return found.T

    def _tick_until(self, ticks: float) -> None:
        while (done := len(self._history)) < ticks:
            if done >= _FEWEST_TICKS and self._still_moving <= _AT_REST:
                return
            if done > _MOST_TICKS or (done and clock.now() > self.deadline):
                raise TooHard("its rates lie too far apart for the time limit")
            size = min(max(done, 160), self._longest_chunk, ticks - done + 1)
            more = np.zeros((int(size), self._history.shape[1]))
            self._still_moving = self.record(more)
            self._history = np.vstack([self._history, more])


class _SetsByTicks(ByTicks):
    def __init__(self, chain: Chain, sets: Ints, count: int, deadline: float) -> None:
        super().__init__(chain, count, deadline)
        self._sets = sets
        self._now = chain.initial.copy()

    def record(self, history: Floats) -> float:
        _record(self.uniformised.inward, self._sets, self._now, history)
        return float(self._now @ self.transient)


@kernel
def _record(inward: SparseRows, sets: Ints, now: Floats, history: Floats2D) -> None:
    before = np.empty_like(now)
    for at in range(len(history)):
        for state in range(len(now)):
            history[at, sets[state]] += now[state]
            before[state] = flushed(now[state])
        tick(inward, before, now)


@kernel
def _poisson_sums(
    history: Floats2D, log_factorials: Floats, means: Floats, found: Floats2D
) -> None:
    """Weigh the history by Poisson's probabilities. Beyond its end, the chain is at rest."""
    last = len(history) - 1
    for at in range(len(means)):
        mean = means[at]
        reach = 12 * math.sqrt(mean) + _FEWEST_TICKS
        first = int(min(max(mean - reach, 0), last + 1))
        total = 0.0
        for ticks in range(first, int(min(mean + reach, last)) + 1):
            if mean:
                weight = math.exp(ticks * math.log(mean) - mean - log_factorials[ticks])
            else:
                weight = 1.0 if ticks == 0 else 0.0
            total += weight
            for each in range(history.shape[1]):
                found[at, each] += weight * history[ticks, each]
        for each in range(history.shape[1]):
            if mean + reach <= last + 1:
                found[at, each] /= total
            elif total < 1 - 1e-12:
                found[at, each] += (1 - total) * history[last, each]
