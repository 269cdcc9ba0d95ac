"""A Lagrangian relaxation over cuts, quick enough for every branch of a search.

It is for networks in which all nodes are terminals. The hazard of a design is the discounted risk
of its cuts of one link or two, as `discounts.py` explains. Each cut that has fewer than three built
links has a multiplier, and is worth that much for each link that it lacks. It pays its free links
so that, whichever are built, their pay and the cut's weighted hazard add up to its worth or more.
A link is chosen if its pay exceeds its price. So for any multipliers and any weight,

    cost >= built links + worth of the cuts - profit of the chosen links - weight * limit.

Building a link that is not chosen adds its reduced price to that bound.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, by_reference
from reliopt._support.kernels import inner, lean

_SAFE = 3  # links, with which the hazard of a cut counts as 0
_MOST_ACTIVE = 400
_NEW_CUTS = 16  # in each round
_ROUNDS, _ROOT_ROUNDS = 2, 30
_STEPS = 12  # in each round
_STEP_SHARE = 0.15  # of Polyak's step
_OVERSHOOT = 1.05  # of the value that the steps aim at
_MOMENTUM = 0.7
_WEIGHT_SCALE = 3.0  # how much larger the weight is than a multiplier
_FIRST_WEIGHT, _LEAST_WEIGHT = 0.1, 1e-9  # as shares of the price that is too dear
_USE_MEMORY = 0.85
_UNUSED = 0.02
_ROUNDING = 1e-9


@by_reference
class SmallCuts(NamedTuple):
    """The relaxation. Hazards are shares of the limit."""

    crossing: Floats2D
    """For each link and cut, 1 if the link is in the cut and else 0."""
    prices: Floats
    down: Floats
    by_risk: Ints
    """The links, the safest first."""
    too_dear: float
    """The price from which a design is of no use; infinite while the relaxation is idle."""
    allowed: float
    """The most unreliability that a design may have."""
    pair_hazard: float
    """The hazard of a cut of two links, for each unit of its risk."""
    bridge_hazard: float
    """The hazard of a bridge, for each unit of its risk; infinite where none is allowed."""
    points: Floats2D
    """For each number of built links: the multipliers of the cuts, and then the weight."""
    use: Floats
    """How much of each link the relaxation chose in its recent steps."""
    reduced: Floats
    """The price of each free link less its pay, at the best step."""


class _Active(NamedTuple):
    """The cuts that take part in a round, each with its free links, the safest first."""

    cut: Ints
    built: Ints
    risk: Floats
    """That all its built links fail."""
    start: Ints
    link: Ints
    hazard: Floats
    """The least share of the hazard that falls to a link, if the cut ends up with two links."""


@inner
def least_extra(
    model: SmallCuts, built: Flags, free: Flags, is_new: bool, is_root: bool
) -> tuple[float, float]:
    """At most what a branch must spend on free links, and the amount that would be too dear.

    A branch that `is_new`, having just built a link, starts from the multipliers of its parent.
    """
    room, count = model.too_dear, 0
    for link in range(len(built)):
        room -= model.prices[link] * built[link]
        count += built[link]
        model.reduced[link] = model.prices[link]
        if not free[link]:
            model.use[link] = built[link]
    point = model.points[min(count, len(model.points) - 1)]
    if is_new and count < len(model.points):
        for at in range(len(point)):
            point[at] = model.points[count - 1, at]
    if point[-1] < _LEAST_WEIGHT * model.too_dear:
        point[-1] = _FIRST_WEIGHT * model.too_dear
    best = 0.0
    for _ in range(_ROOT_ROUNDS if is_root else _ROUNDS):
        if best < room:
            best = _ascend(model, _active_cuts(model, built, free, point), free, point, best, room)
    return best, room


@lean
def is_ruled_out(model: SmallCuts, link: int, slack: float) -> bool:
    """Reduced-cost fixing: whether building a free link would use up the slack of the bound."""
    return bool(model.reduced[link] >= slack)


@lean
def branching_link(model: SmallCuts, free: Flags) -> int:
    """The free link on which the relaxation spends most, or -1 if none is free."""
    chosen, most = -1, -1.0
    for link in range(len(free)):
        use = model.use[link]
        score = (2 * use + min(use, 1 - use)) * model.prices[link]  # doubt counts too
        if free[link] and score > most:
            chosen, most = link, score
    return chosen


@inner
def _active_cuts(model: SmallCuts, built: Flags, free: Flags, point: Floats) -> _Active:
    """The cuts that have a multiplier, and those that the relaxation gives the fewest links."""
    cuts = model.crossing.shape[1]
    counts, leaving = np.zeros(cuts), np.zeros(cuts)
    for link in range(len(built)):
        use = model.use[link]
        if built[link]:
            for cut in range(cuts):
                counts[cut] += model.crossing[link, cut]
        elif use > _UNUSED:
            for cut in range(cuts):
                leaving[cut] += use * model.crossing[link, cut]
    chosen, size = np.empty(_MOST_ACTIVE + _NEW_CUTS + 1, np.int64), 0
    weakest, new = np.empty(_NEW_CUTS + 1, np.int64), 0
    for cut in range(cuts):
        leaving[cut] += counts[cut]
        if counts[cut] >= _SAFE:
            point[cut] = 0.0
        elif point[cut] > 0 and size < _MOST_ACTIVE:
            chosen[size] = cut
            size += 1
        elif leaving[cut] < _SAFE - 0.1:
            place = new  # an insertion sort, whose last place is spare
            while place > 0 and leaving[weakest[place - 1]] > leaving[cut]:
                weakest[place] = weakest[place - 1]
                place -= 1
            weakest[place] = cut
            new = min(new + 1, _NEW_CUTS)
    for place in range(new):
        chosen[size + place] = weakest[place]
    return _gather(model, built, free, chosen[: size + new])


@inner
def _gather(model: SmallCuts, built: Flags, free: Flags, cuts: Ints) -> _Active:
    size, room = len(cuts), len(cuts) * len(built)
    active = _Active(
        cuts,
        np.zeros(size, np.int64),
        np.ones(size),
        np.zeros(size + 1, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
    )
    end = 0
    for index in range(size):
        for link in model.by_risk:
            if built[link] and model.crossing[link, cuts[index]] > 0:
                active.built[index] += 1
                active.risk[index] *= model.down[link]
            elif free[link] and model.crossing[link, cuts[index]] > 0:
                active.link[end] = link
                end += 1
        active.start[index + 1] = end
        _share_hazard(model, active, index)
    return active


@lean
def _share_hazard(model: SmallCuts, active: _Active, index: int) -> None:
    """Give each free link of a cut a hazard, so that no two links have more than their cut."""
    first, end = active.start[index], active.start[index + 1]
    for at in range(first, end):
        down = model.down[active.link[at]]
        if active.built[index] > 0:
            risk = share = active.risk[index] * down
        elif end - first < 2:
            risk = share = math.inf
        else:
            safest, second = model.down[active.link[first]], model.down[active.link[first + 1]]
            risk = safest * max(down, second)
            share = risk - safest * second / 2
        active.hazard[at] = share * model.pair_hazard if risk <= model.allowed else math.inf


@inner
def _ascend(
    model: SmallCuts, active: _Active, free: Flags, point: Floats, best: float, enough: float
) -> float:
    """Take Polyak steps with momentum. Return the best bound on the price of the free links."""
    size = len(active.cut)
    slope, direction = np.empty(size + 1), np.zeros(size + 1)
    reduced, rates = np.empty(len(free)), np.empty((len(active.link), 2))
    for step in range(_STEPS):
        value = _relax(model, active, point, reduced, rates, slope)
        if value > best:
            best = value
            for link in range(len(free)):
                model.reduced[link] = reduced[link]
        if best >= enough:
            break
        for link in range(len(free)):
            if free[link]:
                model.use[link] += (1 - _USE_MEMORY) * ((reduced[link] < 0) - model.use[link])
        norm = 0.0
        slope[size] = min(slope[size], 2.0) * _WEIGHT_SCALE
        for index in range(size + 1):
            direction[index] += (slope[index] - direction[index]) * (1 - _MOMENTUM * (step > 0))
            if index == size or direction[index] > 0 or point[active.cut[index]] > 0:
                norm += direction[index] ** 2
        length = _STEP_SHARE * (enough * _OVERSHOOT - best) / max(norm, 1.0)
        point[-1] = max(point[-1] + length * direction[size] * _WEIGHT_SCALE, 0.7 * point[-1])
        for index in range(size):
            cut = active.cut[index]
            point[cut] = max(point[cut] + length * direction[index], 0.0)
    return best


@lean
def _relax(
    model: SmallCuts,
    active: _Active,
    point: Floats,
    reduced: Floats,
    rates: Floats2D,
    slope: Floats,
) -> float:
    """The value of the relaxation. It fills in the reduced prices and the slopes.

    A cut pays a link `rate * multiplier - weight * share`. `rates` is room for those two factors.
    """
    weight, size = point[-1], len(active.cut)
    worth, hazard = 0.0, 0.0
    for link in range(len(reduced)):
        reduced[link] = model.prices[link]
    for index in range(size):
        multiplier, lacking = point[active.cut[index]], _SAFE - active.built[index]
        as_built = _hazard_as_built(model, active.built[index], active.risk[index])
        if weight * as_built <= lacking * multiplier:
            multiplier = weight * as_built / lacking  # no cut is worth more than its hazard
            hazard += as_built
            slope[index] = 0.0
        else:
            slope[index] = lacking
        worth += lacking * multiplier
        in_pair = lacking / max(lacking - 1, 1)
        for at in range(active.start[index], active.start[index + 1]):
            link = active.link[at]
            rate, share = 1.0, 0.0
            if (in_pair - 1) * multiplier > weight * active.hazard[at]:
                rate, share = in_pair, active.hazard[at]
            if lacking == _SAFE and model.down[link] <= model.allowed:
                alone = _hazard_as_built(model, 1, model.down[link])
                if (_SAFE - rate) * multiplier > weight * (alone - share):
                    rate, share = _SAFE, alone
            reduced[link] -= rate * multiplier - weight * share
            rates[at, 0], rates[at, 1] = rate, share
    for index in range(size):
        for at in range(active.start[index], active.start[index + 1]):
            if reduced[active.link[at]] < 0:
                slope[index] -= rates[at, 0]
                hazard += rates[at, 1]
    slope[size] = hazard - 1
    value = worth * (1 - _ROUNDING) - weight * (1 + _ROUNDING)
    for link in range(len(reduced)):
        value += min(reduced[link], 0.0)
    return float(value)


@lean
def _hazard_as_built(model: SmallCuts, built: int, risk: float) -> float:
    """The hazard of a cut that gets no more links; infinite if no design may have that cut."""
    each = model.bridge_hazard if built == 1 else model.pair_hazard
    return math.inf if built == 0 or risk > model.allowed or each == math.inf else risk * each
