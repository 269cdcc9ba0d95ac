"""Turns a plan of the relaxation into one that keeps the limits, and uses the room that is left."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.plan.programme.relaxation import at_prices
from reliopt.plan.programme.replanning import USAGE, Fleet, add_up, replan

_FINES = (1e-4, 1e-3, 4e-3, 0.015, 0.06, 0.25, 1.0, 10.0, 1e3, 1e6)
"""Shares of a task's mean part in the aim. The last is prohibitive."""
_MARKUPS = (0.0, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 10.0, 1e3)
_MARKDOWNS = (1.0, 0.99, 0.95, 0.85, 0.6, 0.3, 0.0)


def totals_of(fleet: Fleet, chosen: Flags) -> Floats:
    """The cost, the failures and the use of the resources of a plan."""
    totals = np.zeros((1, len(fleet.limits)))
    add_up(fleet, np.arange(len(chosen)), chosen, totals)
    return np.asarray(totals[0])


def repair(fleet: Fleet, prices: Floats, chosen: Flags, rng: np.random.Generator) -> Floats:
    """Mend the starts in `chosen`, which may still break a limit, and return their totals.

    Rising fines move work out of the periods that are too full, so the work that loses least goes
    first. Rising prices then bring the metrics within their limits, and falling ones fill the gaps.
    """
    totals = totals_of(fleet, chosen)
    size = fleet.scales[fleet.aim]
    unit_prices = size / fleet.scales
    worth = size + (prices * fleet.scales).max()

    def sweep(own: Floats, fine: float = _FINES[-1]) -> None:
        fines = float(fine * worth), float(_FINES[-1] * worth)
        replan(at_prices(fleet, own), own, fines, rng.permutation(len(chosen)), chosen, totals)

    for fine in _FINES:
        if (totals > fleet.limits)[USAGE:].any():
            sweep(prices, fine)
    for markup in _MARKUPS:
        if (is_over := totals > fleet.limits)[:USAGE].any():
            is_over[USAGE:] = False
            sweep(prices + markup * is_over * (prices + 0.1 * unit_prices))
    for share in _MARKDOWNS:
        sweep(share * prices)
    return totals
