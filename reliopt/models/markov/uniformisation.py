"""Uniformisation: a continuous-time chain, watched at the ticks of a Poisson clock.

Every term of its sums is positive, so small probabilities keep their digits.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from reliopt._support.arrays import Floats
from reliopt._support.kernels import kernel, lean
from reliopt.models.markov.chain import Chain

SHORT = 1 / 8
"""The most ticks that are expected in a short step."""
SHORT_TERMS = 14
"""How many terms of the Poisson sum a short step needs."""
CHUNK_WORK = 5e7
"""The products that one call of a kernel makes, between which a limit can be checked."""
NEGLIGIBLE = 1e-290
"""A probability that is taken as 0, as products of smaller ones would be slow."""

_SQUARING_SCALE = 2.0**500  # keeps the products of tiny probabilities from underflow, which is slow
_LEAST_SQUARED = 1e-304 * _SQUARING_SCALE**2


class SparseRows(NamedTuple):
    """A matrix for kernels. The entries of row i lie from `starts[i]` up to `starts[i + 1]`."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    """Unsigned, so that a kernel need not check for a negative index."""
    values: Floats


def sparse_rows(matrix: sparse.sparray) -> SparseRows:
    rows = matrix.tocsr()
    return SparseRows(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32), rows.data)


class Uniformised:
    """A chain in discrete time, whose clock ticks a little faster than any state is left."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.rate = 1.02 * float(chain.exits.max()) or 1.0
        """The mean number of ticks in a unit of time."""
        self.entries = len(chain.rates.data) + len(chain)
        """The products that one tick takes."""

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The transition probabilities of one tick."""
        staying = sparse.diags_array(1 - self.chain.exits / self.rate)
        return (self.chain.rates / self.rate + staying).tocsr()

    @cached_property
    def inward(self) -> SparseRows:
        """The transpose of the `matrix`, as `tick` takes it."""
        starts = np.zeros(len(self.chain) + 1, np.uint32)
        inward = SparseRows(starts, np.empty(self.entries, np.uint32), np.empty(self.entries))
        _transpose(sparse_rows(self.chain.rates), self.chain.exits, self.rate, inward)
        return inward

    def short_step(self, ticks: float) -> Floats:
        """The dense transition matrix of a time in which `ticks` are expected, up to SHORT."""
        step = np.zeros(self.matrix.shape)
        for weight in poisson_probabilities(np.arange(SHORT_TERMS), ticks)[::-1]:
            step = self.matrix @ step
            step.flat[:: len(step) + 1] += weight
        return step


def squared(step: Floats) -> Floats:
    """The transition matrix of twice the time."""
    step = _SQUARING_SCALE * step
    step = step @ step
    step[step < _LEAST_SQUARED] = 0.0
    return np.asarray(step / step.sum(axis=1, keepdims=True))  # else the rounding would double


def poisson_probabilities(counts: np.ndarray, mean: float) -> Floats:
    """The probabilities of consecutive counts, as differences of whichever tail is the smaller."""
    edges = np.append(counts[0] - 1, counts)
    below, above = special.gammaincc(edges + 1, mean), special.gammainc(edges + 1, mean)
    return np.asarray(np.where(counts < mean, np.diff(below), -np.diff(above)))


@kernel
def _transpose(rates: SparseRows, exits: Floats, rate: float, inward: SparseRows) -> None:
    """Fill in the probabilities with which one tick leads to each state, staying put first."""
    free = np.zeros(len(exits), np.int64)
    for entry in range(len(rates.columns)):
        free[rates.columns[entry]] += 1
    for state in range(len(exits)):
        first = inward.starts[state]
        inward.starts[state + 1] = first + 1 + free[state]
        inward.columns[first] = state
        inward.values[first] = 1 - exits[state] / rate
        free[state] = first + 1
    for state in range(len(exits)):
        for entry in range(rates.starts[state], rates.starts[state + 1]):
            target = rates.columns[entry]
            inward.columns[free[target]] = state
            inward.values[free[target]] = rates.values[entry] / rate
            free[target] += 1


@lean
def flushed(value: float) -> float:
    """The value, or 0 if it is NEGLIGIBLE."""
    return value if abs(value) > NEGLIGIBLE else 0.0


@lean
def tick(inward: SparseRows, before: Floats, after: Floats) -> None:
    """Write the probabilities of the states `after` one tick, from those `before` it."""
    starts, sources, chances = inward
    for state in range(len(before)):
        total = 0.0
        for entry in range(starts[state], starts[state + 1]):
            total += chances[entry] * before[sources[entry]]
        after[state] = total
