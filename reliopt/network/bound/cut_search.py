"""Raises a bound on the cost by branching on links, with the relaxation of `small_cuts.py`.

Each pass proves that no design costs less than a goal. The goal rises until the work is used up.
"""

import math

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt._support.kernels import kernel
from reliopt.network.bound.cut_pool import new_small_cuts, with_limits
from reliopt.network.bound.small_cuts import SmallCuts, branching_link, is_ruled_out, least_extra
from reliopt.network.engine.graph import Graph

MOST_SECONDS = 0.4
_WORK_PER_SECOND = 2.5e6  # in branches times links
_FEWEST_LINKS = 100  # below which a branch gets no quicker
_RISE = 1.015  # of the goal, from one pass to the next
_MOST_PASSES = 60


def raised_bound(
    graph: Graph,
    costs: Floats,
    allowed: float,
    bridges: bool,
    between: tuple[float, float],
    seconds: float,
) -> float:
    """A bound on the cost of the designs whose unreliability is at most `allowed`.

    `between` holds a proven bound, and the cost of a good design or infinity.
    """
    bound, known = between
    model = new_small_cuts(graph, costs)
    left = int(min(seconds, MOST_SECONDS) * _WORK_PER_SECOND / max(len(costs), _FEWEST_LINKS))
    for _ in range(_MOST_PASSES):
        goal = min(bound * _RISE, known)
        model = with_limits(model, goal, allowed, bridges)
        if goal <= bound or model.too_dear == math.inf or left <= 0 or allowance.is_spent():
            break
        proven, branches = rule_out(model, left)
        bound = max(bound, proven)
        left -= branches
        if proven < goal:
            break
    return bound


@kernel
def rule_out(model: SmallCuts, most_branches: int) -> tuple[float, int]:
    """Search depth first. Return a bound of at most `too_dear`, or 0, and the branches it took."""
    links = len(model.prices)
    built, free = np.zeros(links, np.bool_), np.ones(links, np.bool_)
    trail, depth, proven = np.empty(links, np.int64), 0, model.too_dear
    for branch in range(most_branches):
        is_new = depth > 0 and built[trail[depth - 1]]
        extra, room = least_extra(model, built, free, is_new, depth == 0)
        chosen = -1
        if extra < room:
            for link in range(links):
                if free[link] and is_ruled_out(model, link, room - extra):
                    free[link] = False
                    trail[depth] = link
                    depth += 1
            chosen = branching_link(model, free)
            if chosen < 0:  # the relaxation cannot tell this design from one within the limit
                proven = min(proven, model.too_dear - room)
        if chosen >= 0:
            built[chosen], free[chosen] = True, False
            trail[depth] = chosen
            depth += 1
            continue
        while depth > 0 and not built[trail[depth - 1]]:
            depth -= 1
            free[trail[depth]] = True
        if depth == 0:
            return proven, branch + 1
        built[trail[depth - 1]] = False
    return 0.0, most_branches
