"""A continuous-time Markov chain."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reliopt._support.arrays import Flags, Floats


class TooHard(Exception):
    """A chain is beyond a solver's limits. The message says why, as a clause."""


class Chain:
    """`rates[i, j]` leads from state i to state j, and `initial` has the probabilities at time 0.

    A rate from a state to itself changes nothing, and is dropped.
    """

    def __init__(self, rates: sparse.sparray | Floats, initial: Floats) -> None:
        self.rates, self.initial = sparse.csr_array(rates, dtype=float), initial
        sources = np.arange(len(initial), dtype=np.int32).repeat(np.diff(self.rates.indptr))
        self.rates.data = np.where(sources == self.rates.indices, 0.0, self.rates.data)
        self.rates = self.rates.copy() if not self.rates.data.all() else self.rates
        self.rates.eliminate_zeros()

    def __len__(self) -> int:
        return len(self.initial)

    @cached_property
    def exits(self) -> Floats:
        """The total rate out of each state."""
        return np.asarray(self.rates.sum(axis=1), float)

    def starting_from(self, initial: Floats) -> "Chain":
        return Chain(self.rates, initial)

    def reachable(self) -> Flags:
        """The states that it can ever be in."""
        starts = np.flatnonzero(self.initial)
        steps = csgraph.dijkstra(self.rates, indices=starts, unweighted=True, min_only=True)
        return np.asarray(np.isfinite(steps))
