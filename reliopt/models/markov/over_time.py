"""Where a chain is at some time, and how long it has been in each state by then.

Uniformisation watches the chain at the ticks of a Poisson clock. Every term of its sum is positive,
so the terms so far are a lower bound, and small probabilities keep their digits. A stiff chain
would need too many ticks, so its matrix for a short step is squared again and again instead.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt._support.kernels import kernel
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.markov.long_run import long_run

_MOST_DENSE = 4000  # states
_MOST_WORK = 3e10  # ticks times rates
_CHUNK_WORK, _FEWEST_CHUNKS = 5e7, 8
_DENSE_SPEED = 40  # products of dense matrices, in the time of one with a sparse one
_TERMS, SHORT, _FEWEST_SQUARINGS = 14, 1 / 8, 8
_SETTLING_TICKS = 2000  # from which on it pays to look for the steady state
_LEAST = 1e-290


class Partial(NamedTuple):
    """Lower bounds by state, and how much is yet to be shared out among the states."""

    at_end: Floats
    times: Floats
    missing: float = 0.0
    missing_time: float = 0.0


def at_time(chain: Chain, time: float) -> Partial:
    """The last of `over_time`: all but 1e-30 of the probability."""
    return next(each for each in over_time(chain, time) if each.missing < 1e-30)


def over_time(chain: Chain, time: float) -> Iterator[Partial]:
    """Ever tighter bounds, until nothing is missing. Each shares its arrays with the next."""
    pace, count = 1.02 * float(chain.exits.max()), len(chain)
    if not pace * time:
        return iter([Partial(chain.initial, chain.initial * time)])
    squarings = max(math.ceil(math.log2(pace * time / SHORT)), _FEWEST_SQUARINGS)
    sparse_work = (pace * time + 30) * (chain.rates.nnz + 3 * count + 30)
    if count <= _MOST_DENSE and squarings * (count**3 / _DENSE_SPEED + 20_000) < sparse_work:
        return iter([_by_squaring(chain, time, pace, squarings)])
    return _by_ticks(chain, time, pace)


def tick_of(chain: Chain, pace: float) -> sparse.csr_array:
    """The probabilities of one tick of a clock at some pace."""
    return (chain.rates / pace + sparse.diags_array(1 - chain.exits / pace)).tocsr()


def step_matrix(tick: sparse.csr_array, ticks: float) -> Floats:
    """The probabilities of a time in which so many ticks are expected, up to SHORT."""
    step = np.zeros(tick.shape)
    for weight in _poisson(np.arange(_TERMS), ticks)[::-1]:
        step = tick @ step
        step.flat[:: len(step) + 1] += weight
    return step


def squared(step: Floats) -> Floats:
    """The probabilities of twice the time."""
    step = step @ step
    step[step < 1e-150] = 0.0  # whose products would be slow
    return np.asarray(step / step.sum(axis=1, keepdims=True))  # else the rounding would double


def _by_squaring(chain: Chain, time: float, pace: float, squarings: int) -> Partial:
    ticks, tick = math.ldexp(pace * time, -squarings), tick_of(chain, pace)
    step, times = step_matrix(tick, ticks), np.zeros(len(chain))
    for tail in special.pdtrc(np.arange(_TERMS), ticks)[::-1]:
        times = times @ tick + tail / pace * chain.initial
    for _ in range(squarings):
        times, step = times + times @ step, squared(step)
    return Partial(chain.initial @ step, times)


def _poisson(counts: np.ndarray, mean: float) -> Floats:
    """Its probabilities, as differences of whichever tail is the smaller."""
    edges = np.append(counts[0] - 1, counts)
    below, above = special.gammaincc(edges + 1, mean), special.gammainc(edges + 1, mean)
    return np.asarray(np.where(counts < mean, np.diff(below), -np.diff(above)))


def _by_ticks(chain: Chain, time: float, pace: float) -> Iterator[Partial]:
    inward, mean, done = tick_of(chain, pace).tocsc(), pace * time, 0
    starts, sources = inward.indptr.astype(np.int64), inward.indices.astype(np.int32)
    vectors, steady = np.zeros((4, len(chain))), None
    vectors[0] = chain.initial
    chunk = int(max(min(_CHUNK_WORK / inward.nnz, mean / _FEWEST_CHUNKS + 8), 1))
    while True:
        counts = np.arange(done, done + chunk)
        tails = special.pdtrc(counts, mean)
        _advance(starts, sources, inward.data, _poisson(counts, mean), tails / pace, vectors)
        done, missing = done + chunk, float(tails[-1])
        missing_time = time * missing  # at most
        if done < mean:
            missing_time -= done / pace * float(special.pdtrc(done, mean))
        if missing < _LEAST:
            break
        if _SETTLING_TICKS < done < mean / 2:
            steady = long_run(chain).values if steady is None else steady
            if np.allclose(vectors[0], steady, rtol=1e-9, atol=1e-30):
                vectors[2:] += np.outer([missing, missing_time], steady)
                break
        if done * inward.nnz > _MOST_WORK:
            cause = f"it has {len(chain):,} states, of which the fastest changes {mean:.2g} times"
            raise TooHard(f"{cause} in the time asked for")
        yield Partial(vectors[2], vectors[3], missing, missing_time)
    yield Partial(vectors[2], vectors[3])


@kernel
def _advance(
    starts: Ints,
    sources: NDArray[np.int32],
    chances: Floats,
    weights: Floats,
    spans: Floats,
    vectors: Floats2D,
) -> None:
    """Make some ticks. The rows of `vectors` are the probabilities, room, and the two sums."""
    now, then, at_end, times = vectors[0], vectors[1], vectors[2], vectors[3]
    for tick in range(len(weights)):
        for state in range(len(now)):
            at_end[state] += weights[tick] * now[state]
            times[state] += spans[tick] * now[state]
            then[state] = now[state] if now[state] > _LEAST else 0.0
        for state in range(len(now)):
            total = 0.0
            for entry in range(starts[state], starts[state + 1]):
                total += chances[entry] * then[sources[entry]]
            now[state] = total
