"""`exact`: labels up the tree, of which the Lagrangian bound leaves few.

A placement is better than the best known only if, at the bound's prices, it costs less than the
gap between the two more than the cheapest does. So any label that another beats by that gap is of
no use. A narrower gap is quicker, and proves a bound that is so much higher.
"""

import math

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.feeder.solvers.greedy import Greedy
from reliopt.feeder.solvers.labels import Rule, TooMany
from reliopt.feeder.solvers.local import improve
from reliopt.feeder.solvers.rebuilding import Rebuilding
from reliopt.feeder.solvers.relaxation import Relaxation
from reliopt.feeder.solvers.tracking import Placements
from reliopt.search.run import Run, Stop

_ROOM, _FIRST_ROOM = 20_000, 300
_SHARES = (1 / 16, 1 / 4, 1 / 2, 1.0)  # of the gap
_FRONT_POINTS = 60
_CELLS_OF_A_BATCH = 2_000_000  # designs times nodes, between two looks at the clock


def search(run: Run) -> None:
    """Hold the greedy placement first. The bound starts only once rebuilding has stalled."""
    greedy = Greedy(run)
    greedy.add_placements()
    relaxation = Relaxation(run)
    is_front = relaxation.sums.aims > 1
    run.proven = _list_all(relaxation, _FIRST_ROOM)
    if is_front and not run.proven:
        _trace_hull(relaxation)
        run.proven = _list_all(relaxation, _ROOM)
        if not run.proven:
            run.notes.append(
                "The whole front is too large, so it may lack designs that would belong on it."
            )
    elif not run.proven:
        Rebuilding.from_the_best(run).improve(greedy, run.check)
        run.proven = _prove(relaxation)
    if not (is_front or (run.proven and run.archive.leaders[0].rank.violation == 0)):
        improve(run, kicks=not run.proven)  # or, if none is feasible, for the nearest
    raise Stop("proven" if run.proven else "converged")


def _list_all(relaxation: Relaxation, room: int) -> bool:
    """Give the run every placement that may be best, and say whether that could be done."""
    found = _list(relaxation, 1 / relaxation.scales, math.inf, room)
    return found is not None and found.is_exact


def _list(relaxation: Relaxation, prices: Floats, gap: float, room: int) -> Placements | None:
    """Give the run all that is left by a gap, unless that is too many."""
    run, caps = relaxation.run, relaxation.sums.caps
    rule = Rule(prices, min(gap, 1e299), caps + 1e-12 * np.abs(caps), room)
    weights = np.eye(len(caps))[0] if relaxation.sums.aims == 1 else None
    try:
        found = relaxation.tracking.solve(rule, weights, tightens=True)
    except TooMany:
        return None
    run.count(len(found.designs))
    size = _CELLS_OF_A_BATCH // len(relaxation.problem.feeders.names) + 1
    for first in range(0, len(found.designs), size):
        if first:
            run.stop_if_late()
        run.add_all(found.designs[first : first + size])
    return found


def _prove(relaxation: Relaxation) -> bool:
    run = relaxation.run
    while True:
        relaxation.ascend(run.check)
        improve(run, kicks=False)
        if not relaxation.tighten():
            break
    least, prices = relaxation.ascent.bound, relaxation.ascent.prices
    if run.archive.leaders[0].rank.violation and relaxation.rules_out_all(prices):
        return True
    for share in _SHARES:
        value = _best_value(relaxation)
        if value <= least * (1 + 1e-11):
            return True
        gap = share * (value - least) + 1e-11 * least
        if (found := _list(relaxation, prices, gap, _ROOM)) is None:
            return False
        if not found.is_exact and found.values[:, 0].min() < least + gap:
            least = max(least, float(found.values[:, 0].min()) * (1 - 1e-13))
            relaxation.tell(least)
            return _best_value(relaxation) <= least * (1 + 1e-11)
        if _best_value(relaxation) <= least + gap:
            return True
        relaxation.tell(least + gap)
    return False


def _best_value(relaxation: Relaxation) -> float:
    """The first sum of the best placement that meets the limits, or else more than it may be."""
    best = relaxation.run.archive.leaders[0]
    if best.rank.violation:
        return float(relaxation.sums.caps[0]) * (1 + 1e-9) + 1e-100
    return float(relaxation.values_of(best.design[None])[0, 0])


def _trace_hull(relaxation: Relaxation) -> None:
    """The best placements for weights that are spread over the objectives."""
    count, rng = len(relaxation.scales), relaxation.run.rng
    extremes = np.eye(count) + 1e-6
    mixes = 10 ** rng.uniform(-2, 0, (_FRONT_POINTS, count))
    for weights in np.vstack([extremes, mixes]):
        relaxation.cheapest(weights / relaxation.scales, tightens=True)
