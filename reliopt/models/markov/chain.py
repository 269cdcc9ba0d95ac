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
        if not isinstance(rates, sparse.csr_array) or rates.dtype != float:
            rates = sparse.csr_array(rates, dtype=float)
        sources = np.arange(len(initial), dtype=np.int32).repeat(np.diff(rates.indptr))
        is_loop = sources == rates.indices
        if is_loop.any() or not rates.data.all():
            rates = rates.copy()
            rates.data[is_loop] = 0.0
            rates.eliminate_zeros()
        self.rates: sparse.csr_array = rates
        self.initial = initial

    def __len__(self) -> int:
        return len(self.initial)

    @cached_property
    def exits(self) -> Floats:
        """The total rate out of each state."""
        return np.asarray(self.rates @ np.ones(len(self)), float)

    def starting_from(self, initial: Floats) -> "Chain":
        return Chain(self.rates, initial)

    def reachable(self) -> Flags:
        """The states that it can ever be in."""
        starts = np.flatnonzero(self.initial)
        steps = csgraph.dijkstra(self.rates, indices=starts, unweighted=True, min_only=True)
        return np.asarray(np.isfinite(steps))
