"""Uniformisation: a continuous-time chain, watched at the ticks of a Poisson clock.

Every term of its sums is positive, so small probabilities keep their digits.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from reliopt._support.arrays import Floats
from reliopt._support.kernels import lean
from reliopt.models.markov.chain import Chain

SHORT = 1 / 8
"""The most ticks that are expected in a short step."""
SHORT_TERMS = 14
"""How many terms of the Poisson sum a short step needs."""
CHUNK_WORK = 5e7
"""The products that one call of a kernel makes, between which a limit can be checked."""
NEGLIGIBLE = 1e-290
"""A probability that is taken as 0, as products of smaller ones would be slow."""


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

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The transition probabilities of one tick."""
        staying = sparse.diags_array(1 - self.chain.exits / self.rate)
        return (self.chain.rates / self.rate + staying).tocsr()

    @cached_property
    def inward(self) -> SparseRows:
        """The transpose of the `matrix`, as `tick` takes it."""
        return sparse_rows(self.matrix.T)

    def short_step(self, ticks: float) -> Floats:
        """The dense transition matrix of a time in which `ticks` are expected, up to SHORT."""
        step = np.zeros(self.matrix.shape)
        for weight in poisson_probabilities(np.arange(SHORT_TERMS), ticks)[::-1]:
            step = self.matrix @ step
            step.flat[:: len(step) + 1] += weight
        return step


def squared(step: Floats) -> Floats:
    """The transition matrix of twice the time."""
    step = step @ step
    step[step < 1e-150] = 0.0  # whose products would be slow
    return np.asarray(step / step.sum(axis=1, keepdims=True))  # else the rounding would double


def poisson_probabilities(counts: np.ndarray, mean: float) -> Floats:
    """The probabilities of consecutive counts, as differences of whichever tail is the smaller."""
    edges = np.append(counts[0] - 1, counts)
    below, above = special.gammaincc(edges + 1, mean), special.gammainc(edges + 1, mean)
    return np.asarray(np.where(counts < mean, np.diff(below), -np.diff(above)))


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
