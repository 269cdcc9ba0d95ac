"""The steady state by the elimination of Grassmann, Taksar and Heyman (1985), within a band.

It never subtracts, so each probability keeps its digits however small it is.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import kernel

_MOST_CELLS, _MOST_WORK = 100_000_000, 2e10
_FEW = 60  # states, whose order hardly matters
_VAST = 2.0**500


def by_elimination(rates: sparse.csr_array, most_work: float = _MOST_WORK) -> Floats | None:
    """The steady state of an irreducible chain; None if its band is too wide."""
    count = rates.shape[0]
    order = np.arange(count) if count <= _FEW else csgraph.reverse_cuthill_mckee(rates)[::-1]
    places = np.empty(count, np.int32)
    places[order] = np.arange(count)
    rows, columns = places.repeat(np.diff(rates.indptr)), places[rates.indices]
    firsts = np.arange(count, dtype=np.int32)
    np.minimum.at(firsts, np.maximum(rows, columns), np.minimum(rows, columns))
    firsts = np.minimum.accumulate(firsts[::-1])[::-1].astype(np.int64)
    ends, widths = np.searchsorted(firsts, np.arange(count), "right"), np.arange(count) - firsts
    if (ends - firsts).sum() > _MOST_CELLS or (widths**2.0).sum() > most_work:
        return None
    bases = (ends - firsts).cumsum() - ends
    cells = np.bincount(bases[rows] + columns, rates.data, bases[-1] + count).astype(float)
    shares, powers = np.ones(count), np.zeros(count, np.int64)
    _eliminate(cells, bases, firsts, shares, powers)
    shares = np.ldexp(shares, (500 * (powers - powers.max())).clip(-3000).astype(np.int32))
    return np.asarray(shares / shares.sum())[places]


@kernel
def _eliminate(cells: Floats, bases: Ints, firsts: Ints, shares: Floats, powers: Ints) -> None:
    """The rate from i to j is `cells[bases[i] + j]`. State k is tied to none before `firsts[k]`.

    Each share comes out divided by _VAST to its power.
    """
    for last in range(len(shares) - 1, 0, -1):
        first, total = firsts[last], 0.0
        onward = cells[bases[last] + first : bases[last] + last]
        for at in range(len(onward)):
            total += onward[at]
        shares[last] = total = max(total, 1e-150)
        for state in range(first, last):
            weight = cells[bases[state] + last] / total
            if weight:
                own = cells[bases[state] + first : bases[state] + last]
                for at in range(len(own)):
                    own[at] += weight * onward[at]
    for last in range(1, len(shares)):
        inflow, highest = 0.0, 0.0
        for state in range(firsts[last], last):
            inflow += shares[state] * cells[bases[state] + last]
            highest = max(highest, shares[state])
        shares[last], powers[last] = inflow / shares[last], powers[last - 1]
        highest = max(highest, shares[last])
        if highest > _VAST or 0 < highest < 1 / _VAST:
            step = 1 if highest > _VAST else -1
            for state in range(firsts[last], last + 1):
                shares[state] *= 1 / _VAST if step > 0 else _VAST
                powers[state] += step
