"""Raises the value of the relaxation by subgradient steps with momentum.

Besides the multipliers of `relaxation.py`, each cluster has one that pays for the links that leave
it. Each link has one too, which keeps its use to at most 1, or to exactly 1 if a branch builds it.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import inner, kernel, lean
from reliopt.network.bound.clusters import Cuts
from reliopt.network.bound.relaxation import Multipliers, RelaxationData, relax

FREE, BUILT, BARRED = 0, 1, -1
_MOMENTUM = 0.9
_STEEPEST = 3.0
_PROHIBITIVE = 1e6  # as a price, where a typical link costs 1


class Line(NamedTuple):
    """Every design has cost + weight * hazard >= value."""

    value: float
    weight: float


@kernel
def ascend(
    model: RelaxationData,
    cuts: Cuts,
    costs: Floats,
    fixed: Ints,
    point: Floats,
    limit: float,
    steps: Floats,
    use: Floats,
) -> Line:
    """Take steps of these lengths, and return the line that bounds the cost best at `limit`.

    `point` holds the logarithm of the weight, and then the multipliers in the order of `_parts`.
    `use` gets the mean use of each link over the later steps.
    """
    slope, momentum = np.zeros(len(point)), np.zeros(len(point))
    given, forcing, paying = _parts(model, point, np.empty(len(costs)))
    slopes, forcing_slope, paying_slope = _parts(model, slope, np.zeros(len(costs)))
    best, counted = Line(-math.inf, 1.0), max(1, 2 * len(steps) // 3)
    for link in range(len(use)):
        use[link] = 0.0
    for index in range(len(steps)):
        weight = math.exp(point[0])
        _set_prices(cuts, costs, fixed, forcing, paying, given.price)
        value, hazard = relax(model, given, weight, slopes)
        more, more_hazard = _pay_clusters(cuts, paying, weight, slopes.price, paying_slope)
        value += more
        for link in range(len(costs)):
            value += forcing[link]
            forcing_slope[link] = 1 - slopes.price[link]
            if fixed[link] != BUILT and forcing[link] == 0:
                forcing_slope[link] = min(forcing_slope[link], 0.0)
            use[link] += slopes.price[link] / counted * (index >= len(steps) - counted)
        if value - weight * limit > best.value - best.weight * limit:
            best = Line(value, weight)
        slope[0] = 2 * min((hazard + more_hazard) / limit - 1, 1.0)
        for at in range(len(point)):
            clipped = max(-_STEEPEST, min(slope[at], _STEEPEST))
            momentum[at] += (1 - _MOMENTUM) * (clipped - momentum[at])
            point[at] += steps[index] * momentum[at]
        for at in range(len(given.branch)):
            given.branch[at] = max(given.branch[at], 0.0)
        for link in range(len(costs)):
            if fixed[link] != BUILT:
                forcing[link] = min(forcing[link], 0.0)
        for at in range(len(paying)):
            paying[at] = max(paying[at], 0.0)
    return best


@inner
def _parts(
    model: RelaxationData, point: Floats, price: Floats
) -> tuple[Multipliers, Floats, Floats]:
    """Views of a point: the multipliers of the relaxation, of built links, and of clusters."""
    branch = 1 + len(model.terminal)
    handed = branch + len(model.twin)
    forcing = handed + len(model.twin)
    paying = forcing + len(price)
    own = Multipliers(point[1:branch], point[branch:handed], point[handed:forcing], price)
    return own, point[forcing:paying], point[paying:]


@lean
def _set_prices(
    cuts: Cuts, costs: Floats, fixed: Ints, forcing: Floats, paying: Floats, price: Floats
) -> None:
    for link in range(len(costs)):
        price[link] = costs[link] - forcing[link] + _PROHIBITIVE * (fixed[link] == BARRED)
    for cluster in range(len(paying)):
        if paying[cluster] > 0:
            for at in range(cuts.start[cluster], cuts.start[cluster + 1]):
                price[cuts.link[at]] -= paying[cluster]


@lean
def _pay_clusters(
    cuts: Cuts, paying: Floats, weight: float, use: Floats, slope: Floats
) -> tuple[float, float]:
    """Let each cluster buy one, two or three links. Return what they pay, and their hazard."""
    value = hazard = 0.0
    for cluster in range(len(paying)):
        least, count = math.inf, 3
        for links in range(1, 4):
            own = links * paying[cluster] + weight * cuts.hazard[cluster, links - 1]
            if own < least:
                least, count = own, links
        value, hazard = value + least, hazard + cuts.hazard[cluster, count - 1]
        slope[cluster] = count
        for at in range(cuts.start[cluster], cuts.start[cluster + 1]):
            slope[cluster] -= use[cuts.link[at]]
    return value, hazard
