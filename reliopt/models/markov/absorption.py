"""The probability of being in some sets of states, at many times and however late.

It suits chains that come to rest, such as those of systems that are never repaired.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.kernels import kernel
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.markov.over_time import SHORT, squared, step_matrix, tick_of

_AT_REST = 1e-22  # the probability that may still be moving
_MOST_TICKS, _CHUNK_WORK = 3_000_000, 5e7
_MOST_DENSE = 700  # states
_STIFF = 300  # the fastest rate over the slowest, from which squaring is quicker
_REMAINDER = 12  # ticks, in less than a short step


class Absorption:
    """`sets` has the set of each state, numbered from 0. Work stops at the `deadline`."""

    def __init__(self, chain: Chain, sets: Ints, count: int, deadline: float = math.inf) -> None:
        self.deadline, self._chain, self._sets, self._count = deadline, chain, sets, count
        self._moving = chain.exits > 0
        self._pace = 1.02 * float(chain.exits.max()) or 1.0
        self.slowest = float(chain.exits[self._moving].min(initial=self._pace))
        """The least total rate of a state that can be left."""
        self._tick = tick_of(chain, self._pace)
        self._is_dense = len(chain) <= _MOST_DENSE and self._pace > _STIFF * self.slowest
        self._steps: list[Floats] = []
        self._inward, self._vector = self._tick.tocsc(), chain.initial.copy()
        self._history = np.zeros((0, count))
        """The probability of each set after each number of ticks."""

    @property
    def fastest(self) -> float:
        return self._pace

    def at(self, times: Floats) -> Floats:
        """The probabilities by set and time."""
        means = np.minimum(times, 1e290 / self._pace) * self._pace
        if self._is_dense:
            return self._by_squaring(means)
        found = np.zeros((len(means), self._count))
        self._tick_until(float((means + 12 * np.sqrt(means)).max(initial=0.0)) + 150)
        _mix(self._history, special.gammaln(np.arange(len(self._history)) + 1.0), means, found)
        return found.T

    def _tick_until(self, ticks: float) -> None:
        inward, done = self._inward, len(self._history)
        while done < ticks and (done < 150 or self._vector @ self._moving > _AT_REST):
            if done > _MOST_TICKS or (done and clock.now() > self.deadline):
                raise TooHard("its rates lie too far apart for the time limit")
            size = min(max(done, 160), max(_CHUNK_WORK / inward.nnz, 8), ticks - done + 1)
            more = np.zeros((int(size), self._count))
            pointers = inward.indptr.astype(np.int64), inward.indices.astype(np.int32, copy=False)
            _record(*pointers, inward.data, self._sets, self._vector, more)
            self._history, done = np.vstack([self._history, more]), done + len(more)

    def _by_squaring(self, means: Floats) -> Floats:
        """Each time is a remainder, and some of the steps that double in length."""
        steps, counts = self._steps, np.floor(means / SHORT)
        rests, vector = (means - SHORT * counts).clip(0, SHORT), self._chain.initial
        vectors, weights = np.zeros((len(means), len(vector))), np.exp(-rests)
        for tick in range(1, _REMAINDER + 40 * bool(counts.min(initial=9) < 9)):
            vectors += weights[:, None] * vector
            vector, weights = vector @ self._tick, weights * rests / tick
        for power in range(int(math.log2(counts.max(initial=1) or 1)) + 1):
            if power == len(steps):
                steps.append(squared(steps[-1]) if steps else step_matrix(self._tick, SHORT))
            is_last = (steps[power] @ self._moving).max() < _AT_REST
            own = counts > 0 if is_last else counts % 2 == 1
            vectors[own], counts = vectors[own] @ steps[power], np.floor(counts / 2)
            if is_last:
                vectors[own] *= ~self._moving
                break
        return (vectors @ np.eye(self._count)[self._sets]).T


@kernel
def _record(
    starts: Ints,
    sources: NDArray[np.int32],
    chances: Floats,
    sets: Ints,
    vector: Floats,
    history: Floats2D,
) -> None:
    before = np.empty_like(vector)
    for tick in range(len(history)):
        for state in range(len(vector)):
            history[tick, sets[state]] += vector[state]
            before[state] = vector[state] if vector[state] > 1e-290 else 0.0
        for state in range(len(vector)):
            total = 0.0
            for entry in range(starts[state], starts[state + 1]):
                total += chances[entry] * before[sources[entry]]
            vector[state] = total


@kernel
def _mix(history: Floats2D, log_factorials: Floats, means: Floats, found: Floats2D) -> None:
    """Weigh the history by Poisson's probabilities. Beyond its end, the chain is at rest."""
    last = len(history) - 1
    for at in range(len(means)):
        mean, total = means[at], 0.0
        reach = 12 * math.sqrt(mean) + 150
        for tick in range(
            int(min(max(mean - reach, 0), last + 1)), int(min(mean + reach, last)) + 1
        ):
            weight = (
                math.exp(tick * math.log(mean) - mean - log_factorials[tick]) if mean else tick == 0
            )
            total += weight
            for each in range(history.shape[1]):
                found[at, each] += weight * history[tick, each]
        for each in range(history.shape[1]):
            if mean + reach > last + 1:
                found[at, each] += max(1 - total, 0.0) * history[last, each] * (total < 1 - 1e-12)
            else:
                found[at, each] /= total
