"""Where a chain is in the long run, and how long it takes to get somewhere."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reliopt._support.arrays import Flags, Floats
from reliopt.models.markov.aggregation import by_aggregation
from reliopt.models.markov.chain import Chain, TooHard
from reliopt.models.markov.elimination import by_elimination

_QUICK_WORK = 2e9
_WORST_ERROR = 1e-3


class Solution(NamedTuple):
    values: Floats
    """One for each state."""
    error: float = 0.0
    """About the greatest relative error, where an iteration gave them."""


def long_run(chain: Chain) -> Solution:
    """The share of all time that it spends in each state, on average over where it ends up."""
    count, labels = csgraph.connected_components(chain.rates, connection="strong")
    if count == 1:
        return _steady_state(chain.rates)
    passing = _can_leave(chain, labels)
    times, error = sojourns(chain, passing & chain.reachable())
    weights = np.bincount(labels, (chain.initial + times @ chain.rates) * ~passing)
    shares, sizes = weights[labels] / weights.sum(), np.bincount(labels)
    order, ends = np.argsort(labels, kind="stable"), sizes.cumsum()
    for label in np.flatnonzero((weights > 0) & (sizes > 1)).tolist():
        own = order[ends[label] - sizes[label] : ends[label]]
        within = _steady_state(chain.rates[own][:, own])
        shares[own] *= within.values
        error = max(error, within.error)
    return Solution(shares, error)


def time_to_reach(chain: Chain, goal: int) -> tuple[float, float]:
    """The mean time until a state that it never leaves, and about the relative error of that.

    It is infinite if the chain may never get there.
    """
    inside = chain.reachable()
    inside[goal] = False
    _, labels = csgraph.connected_components(chain.rates, connection="strong")
    if not _can_leave(chain, labels)[inside].all():
        return np.inf, 0.0
    times, error = sojourns(chain, inside)
    return float(times.sum()), error


def sojourns(chain: Chain, inside: Flags) -> Solution:
    """The mean time in each of some reachable states, which the chain is sure to leave for good.

    They follow from the steady state of a chain that starts afresh whenever it leaves.
    """
    times = np.zeros(len(chain))
    if not inside.any():
        return Solution(times)
    rows, pace = chain.rates[inside], chain.exits[inside].max()
    leaving, starting = (rows @ ~inside)[:, None], pace * chain.initial[inside][None]
    blocks = [[None, sparse.csr_array(starting)], [sparse.csr_array(leaving), rows[:, inside]]]
    shares, error = _steady_state(sparse.block_array(blocks, format="csr"))
    with np.errstate(all="ignore"):
        times[inside] = shares[1:] / shares[0] / pace
    if not times.sum() < 1e200:
        raise TooHard("it takes over 1e200 units of time to get there")
    return Solution(times, 2 * error)


def recurrent(chain: Chain) -> Flags:
    """The states in which it spends a share of all time that is above 0."""
    _, labels = csgraph.connected_components(chain.rates, connection="strong")
    return chain.reachable() & ~_can_leave(chain, labels)


def _can_leave(chain: Chain, labels: np.ndarray) -> Flags:
    """The states from whose class of mutually reachable ones some rate leads out."""
    sources, is_open = labels.repeat(np.diff(chain.rates.indptr)), np.zeros(len(labels), bool)
    is_open[sources[sources != labels[chain.rates.indices]]] = True
    return is_open[labels]  # type: ignore[no-any-return]


def _steady_state(rates: sparse.csr_array) -> Solution:
    """Of an irreducible chain: by elimination if that is quick, or if the iteration stalls."""
    if (shares := by_elimination(rates, _QUICK_WORK)) is not None:
        return Solution(shares)
    found = Solution(*by_aggregation(rates))
    if found.error > 1e-9 and (shares := by_elimination(rates)) is not None:
        return Solution(shares)
    if not found.error < _WORST_ERROR:
        raise TooHard(f"the probabilities of its {rates.shape[0]:,} states do not settle")
    return found
