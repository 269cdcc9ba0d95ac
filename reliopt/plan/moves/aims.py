"""Turns the goals into what one walk seeks."""

import math
from collections.abc import Mapping

import numpy as np

from reliopt.core.ranking import Ranking
from reliopt.plan.model import Plan
from reliopt.plan.moves.state import COST, METRICS, SQUARED, STOPS, Aim
from reliopt.plan.supply import WORST

_TIE_BREAK = 1e-4


def aim_of(
    plan: Plan,
    ranking: Ranking,
    first: int,
    sizes: Mapping[str, float],
    caps: Mapping[int, float],
    level: float,
    cutting: bool,
    others: float = _TIE_BREAK,
) -> Aim:
    """Seek the objective at the place `first`, with `caps` on the losses of some others.

    `sizes` are typical values of the metrics. If the objective is that of the worst period, the
    walk lowers the sum of the losses beyond `level`. The other objectives weigh `others` times
    as much as the first.
    """
    count = len(METRICS)
    weights, levels, scales = np.zeros(count), np.zeros(count), np.ones(count)
    floors, ceilings = np.full(count, -math.inf), np.full(count, math.inf)
    limits = [(each.metric, each.sign, each.bound) for each in ranking.constraints]
    limits += [(*ranking.aims[at], cap) for at, cap in caps.items()]
    for name, sign, bound in sorted(limits, key=lambda limit: -limit[2]):
        at = METRICS.index(name)
        scales[at] = 0.01 * (abs(bound) or sizes[name])
        if name in WORST:
            levels[at], ceilings[at] = bound + 1e-14 * abs(bound), 0.0
        else:
            (ceilings if sign > 0 else floors)[at] = sign * (bound + 1e-13 * abs(bound))
    for place, (name, sign) in enumerate(ranking.aims):
        at = METRICS.index(name)
        if name not in WORST:
            weights[at] = sign / sizes[name] * (1.0 if place == first else others)
        elif place == first:
            weights[at], levels[at], ceilings[at] = 1 / sizes[name], level, math.inf
    wanted = (weights != 0) | np.isfinite(floors) | np.isfinite(ceilings)
    wanted[STOPS] |= wanted[COST] and plan.setup_costs.any()
    used = SQUARED + np.flatnonzero(wanted[SQUARED:])
    cutting &= bool((weights[used] >= 0).all())
    return Aim(weights, floors, ceilings, scales, levels, used, wanted, cutting)
