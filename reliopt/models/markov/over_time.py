"""Where a chain is at some time, and how long it has been in each state by then.

The terms of uniformisation so far are a lower bound. A stiff chain would need too many of them, so
its matrix for a short step is squared again and again instead.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt._support.kernels import kernel
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.markov.long_run import long_run
from reliopt.models.markov.uniformisation import (
    CHUNK_WORK,
    NEGLIGIBLE,
    SHORT,
    SHORT_TERMS,
    SparseRows,
    Uniformised,
    flushed,
    poisson_probabilities,
    squared,
    tick,
)

_MOST_DENSE = 4000  # states
_MOST_WORK = 3e10  # ticks times rates
_FEWEST_CHUNKS = _FEWEST_SQUARINGS = 8
_DENSE_SPEED = 40  # products of dense matrices, in the time of one with a sparse one
_SETTLING_TICKS = 2000  # from which on it pays to look for the steady state


class Partial(NamedTuple):
    """Lower bounds by state, and how much is yet to be shared out among the states."""

    at_end: Floats
    times: Floats
    missing: float = 0.0
    missing_time: float = 0.0


def at_time(chain: Chain, time: float) -> Partial:
    """The transient solution, with all but 1e-30 of the probability."""
    return next(each for each in over_time(chain, time) if each.missing < 1e-30)


def over_time(chain: Chain, time: float) -> Iterator[Partial]:
    """Ever tighter bounds, until nothing is missing. Each shares its arrays with the next."""
    uniformised = Uniformised(chain)
    ticks = uniformised.rate * time
    if not ticks or not chain.exits.any():
        return iter([Partial(chain.initial, chain.initial * time)])
    squarings = max(math.ceil(math.log2(ticks / SHORT)), _FEWEST_SQUARINGS)
    sparse_work = (ticks + 30) * (chain.rates.nnz + 3 * len(chain) + 30)
    dense_work = squarings * (len(chain) ** 3 / _DENSE_SPEED + 20_000)
    if len(chain) <= _MOST_DENSE and dense_work < sparse_work:
        return iter([_by_squaring(uniformised, time, squarings)])
    return _by_ticks(uniformised, time)


def _by_squaring(uniformised: Uniformised, time: float, squarings: int) -> Partial:
    initial = uniformised.chain.initial
    ticks = math.ldexp(uniformised.rate * time, -squarings)
    times = np.zeros(len(initial))
    for tail in special.pdtrc(np.arange(SHORT_TERMS), ticks)[::-1]:
        times = times @ uniformised.matrix + tail / uniformised.rate * initial
    step = uniformised.short_step(ticks)
    for _ in range(squarings):
        times = times + times @ step
        step = squared(step)
    return Partial(initial @ step, times)


def _by_ticks(uniformised: Uniformised, time: float) -> Iterator[Partial]:
    chain, rate = uniformised.chain, uniformised.rate
    mean = rate * time
    work_per_tick = uniformised.entries
    chunk = int(max(min(CHUNK_WORK / work_per_tick, mean / _FEWEST_CHUNKS + 8), 1))
    now = chain.initial.astype(float)
    at_end, times = np.zeros((2, len(chain)))
    steady = None
    done = 0
    while True:
        counts = np.arange(done, done + chunk)
        weights = poisson_probabilities(counts, mean)
        tails = special.pdtrc(counts, mean)
        _accumulate(uniformised.inward, now, weights, tails / rate, at_end, times)
        done += chunk
        missing = float(tails[-1])
        missing_time = time * missing  # at most
        if done < mean:
            missing_time -= done / rate * float(special.pdtrc(done, mean))
        if missing < NEGLIGIBLE:
            break
        if _SETTLING_TICKS < done < mean / 2:
            steady = long_run(chain).values if steady is None else steady
            if np.allclose(now, steady, rtol=1e-9, atol=1e-30):
                at_end += missing * steady
                times += missing_time * steady
                break
        if done * work_per_tick > _MOST_WORK:
            cause = f"it has {len(chain):,} states, of which the fastest changes {mean:.2g} times"
            raise TooHard(f"{cause} in the time asked for")
        yield Partial(at_end, times, missing, missing_time)
    yield Partial(at_end, times)


@kernel
def _accumulate(
    inward: SparseRows, now: Floats, weights: Floats, spans: Floats, at_end: Floats, times: Floats
) -> None:
    """Make a tick for each weight, and add the probabilities `now` to the two Poisson sums."""
    before = np.empty_like(now)
    for at in range(len(weights)):
        for state in range(len(now)):
            at_end[state] += weights[at] * now[state]
            times[state] += spans[at] * now[state]
            before[state] = flushed(now[state])
        tick(inward, before, now)
