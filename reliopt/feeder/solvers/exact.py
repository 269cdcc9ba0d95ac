"""`exact`: labels up the tree, of which the Lagrangian bound leaves few.

A placement is better than the best known only if, at the bound's prices, it costs less than the
gap between the two more than the cheapest does. So any label that another beats by that gap is of
no use. A narrower gap is quicker, and proves a bound that is so much higher.
"""

import math

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.feeder.solvers.labels import Rule, TooMany
from reliopt.feeder.solvers.local import improve
from reliopt.feeder.solvers.relaxation import Relaxation
from reliopt.search.run import Run, Stop

_ROOM, _FIRST_ROOM = 20_000, 300
_SHARES = (1 / 16, 1 / 4, 1 / 2, 1.0)  # of the gap
_FRONT_POINTS = 60


def search(run: Run) -> None:
    relaxation = Relaxation(run)
    scales, is_front = relaxation.scales, relaxation.sums.aims > 1
    run.proven = _list(relaxation, 1 / scales, math.inf, _FIRST_ROOM)
    if is_front and not run.proven:
        _trace_hull(relaxation)
        run.proven = _list(relaxation, 1 / scales, math.inf, _ROOM)
        if not run.proven:
            run.notes.append(
                "The whole front is too large, so it has only the best for some weights."
            )
    elif not run.proven:
        run.proven = _prove(relaxation)
    if not (is_front or (run.proven and run.archive.leaders[0].rank.violation == 0)):
        improve(run, 0 if run.proven else math.inf)  # or, if none is feasible, for the nearest
    raise Stop("proven" if run.proven else "converged")


def _list(relaxation: Relaxation, prices: Floats, gap: float, room: int) -> bool:
    """Give the run all that is left by a gap, unless that is too many."""
    run, caps = relaxation.run, relaxation.sums.caps
    rule = Rule(prices, min(gap, 1e299), caps + 1e-12 * np.abs(caps), room)
    try:
        labels, _ = relaxation.labelling.solve(rule, run.check)
    except TooMany:
        return False
    run.count(len(labels.designs))
    run.add_all(labels.designs.astype(float))
    return True


def _prove(relaxation: Relaxation) -> bool:
    run, (least, prices) = relaxation.run, relaxation.bound()
    improve(run, 0)
    for share in _SHARES:
        best = run.archive.leaders[0]
        value = (
            math.inf
            if best.rank.violation
            else float(relaxation.values_of(best.design[None])[0, 0])
        )
        if value <= least + 1e-11 * value:
            return True
        gap = share * (value - least) + 1e-11 * least
        if not _list(relaxation, prices, gap, _ROOM):
            return False
        best = run.archive.leaders[0]
        if gap == math.inf or (
            not best.rank.violation and relaxation.values_of(best.design[None])[0, 0] <= least + gap
        ):
            return True
        relaxation.tell(least + gap)
    return False


def _trace_hull(relaxation: Relaxation) -> None:
    """The best placements for weights that are spread over the objectives."""
    count, rng = len(relaxation.scales), relaxation.run.rng
    for weights in np.vstack(
        [np.eye(count) + 1e-6, 10 ** rng.uniform(-2, 0, (_FRONT_POINTS, count))]
    ):
        relaxation.cheapest(weights / relaxation.scales)
