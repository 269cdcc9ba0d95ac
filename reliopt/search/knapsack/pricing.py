"""Lagrangian prices on the caps, by Dantzig-Wolfe decomposition.

At given prices each stage chooses alone, so its options need not be listed. A small linear
programme mixes the designs found so far, and its dual values are the next prices.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from reliopt._support.arrays import Floats

Cheapest = Callable[[Floats], tuple[Floats, bool]]
"""Given a weight for each column: the totals of the design whose weighted sum is least, and
whether it is proven to be least."""

_MOST_ROUNDS = 60  # for each column
_MOST_SCALINGS = 8
_LARGEST_COEFFICIENT = 1e6
_MAGNIFIED = 1e3  # the coefficients, so that the tolerances of HiGHS count for less
_ROUNDING = 4e-12  # of the sums, and of a search for the least of a curve
_CLEAR_MISS = 1e-9  # the share by which caps must be missed, for that to be proven


class Pricing(NamedTuple):
    """The best prices, and the mix of designs that goes with them."""

    weights: Floats
    """1 for column 0, and then the price of each cap."""
    shares: Floats
    """The share in the mix of each design that was asked for, in order."""
    bound: float
    """It is proven that no design within the caps has less in column 0. Infinite if none fits."""
    estimate: float
    """The bound, if each design that was asked for is taken to be the cheapest."""


def best_prices(
    cheapest: Cheapest, caps: Floats, tolerance: float, report: Callable[[Pricing], None]
) -> Pricing:
    """Bound the least of column 0, under finite caps on the others.

    The search ends once better prices would raise the bound by less than the share `tolerance`.
    `report` hears of the best so far in each round, in case the search is cut short.
    """
    weights = np.eye(len(caps))[0]
    first, is_proven = cheapest(weights)
    best = Pricing(weights, np.ones(1), first[0] if is_proven else -math.inf, first[0])
    if (first[1:] <= caps[1:]).all():
        return best
    master = _Master(first, caps)
    for _ in range(_MOST_ROUNDS * len(caps)):
        shares, weights = master.solve()
        best = best._replace(shares=shares)
        report(best)
        totals, is_proven = cheapest(weights)
        priced = weights > 0
        terms = np.append(weights[priced] * totals[priced], -weights[1:] * caps[1:])
        value = math.fsum(terms) - _ROUNDING * float(np.abs(terms).sum())
        gain = float(((master.totals - totals)[:, priced] @ weights[priced]).min())
        master.totals = np.vstack([master.totals, totals])
        if weights[0] == 0 and value > _CLEAR_MISS:
            return best._replace(bound=math.inf if is_proven else best.bound, estimate=math.inf)
        if weights[0] and value > best.estimate:
            best = best._replace(weights=weights, estimate=value)
        if weights[0] and is_proven:
            best = best._replace(bound=max(best.bound, value))
        if gain <= (tolerance * abs(value) if weights[0] else _ROUNDING):
            break
    return best


class _Master:
    """The linear programme over the mixes of some designs, each a row of `totals`."""

    def __init__(self, first: Floats, caps: Floats) -> None:
        self.totals = first[None]
        self._caps = caps[1:]
        self._units = np.where(self._caps != 0, np.abs(self._caps), np.abs(first[1:]))
        self._units[self._units == 0] = 1.0
        self._value = float(first[0])

    def solve(self) -> tuple[Floats, Floats]:
        """The shares of the best mix, and the weights of the columns that its duals give.

        While no mix is within the caps, the best is the nearest, and column 0 has no weight.
        """
        excess = _scaled((self.totals[:, 1:] - self._caps).T, self._units[:, None])
        count, zeros = len(self.totals), np.zeros(len(excess))
        for _ in range(_MOST_SCALINGS):  # as column 0 may span many powers of ten
            scale = abs(self._value) or _least_size(self.totals[:, 0])
            costs = _scaled(self.totals[:, 0] - self._value, scale)
            found = optimize.linprog(costs, excess, zeros, np.ones((1, count)), [1])
            if not found.success:
                break
            self._value = float(found.x.clip(0) @ self.totals[:, 0])
            if self._value == 0 or scale / 10 <= abs(self._value) <= 10 * scale:
                break
        if found.success:
            prices = (-found.ineqlin.marginals).clip(0) * scale / self._units
            return found.x.clip(0), np.append(1.0, prices)
        found = optimize.linprog(
            np.append(np.zeros(count), 1.0),
            np.column_stack([excess, -np.ones(len(excess))]),
            zeros,
            np.append(np.ones(count), 0.0)[None],
            [1],
            bounds=[(0, None)] * count + [(None, None)],
        )
        prices = (-found.ineqlin.marginals).clip(0) / self._units
        return found.x[:-1].clip(0), np.append(0.0, prices)


def _least_size(values: Floats) -> float:
    """The least size of those that are not 0; 1 if all are."""
    return float(min(np.abs(values[values != 0]), default=1.0))


def _scaled(values: Floats, units: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        ratios: Floats = values / units
    return np.asarray(_MAGNIFIED * ratios.clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT))
