"""Works out the probability that each component of a subsystem lasts the mission."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, warn
from reliopt.models.component.component import Component
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import weibull
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.inputs.components import failure_rate_of

if TYPE_CHECKING:
    from reliopt.models.lifetime.renewal.life_sums import LifeSums


class Lives(NamedTuple):
    """The fields of a `Subsystem` that say how its components fail."""

    up: Floats
    down: Floats
    rates: Floats | None = None
    ageing: Sequence[int] = ()
    lives: Sequence[Distribution] = ()
    errors: Floats | None = None
    sums: "LifeSums | None" = None


def read_lives(components: Sequence[Component], time: float | None, may_wait: bool) -> Lives:
    """How the components of one subsystem fail on a mission of some time.

    If one has a lifetime, or if spares may wait, all get a distribution. A unit then has the same
    reliability whether it is active or the first of some cold ones.
    """
    given = [each.life for each in components]
    if not time and any(given):
        raise InputError("a lifetime needs a mission time above 0; give one", key="mission_time")
    if not time and not all(each.chance for each in components):
        cause = "a rate of failure needs a mission time above 0; give one, or else an mttr"
        raise InputError(f"{cause} and the goal availability", key="mission_time")
    time = time or 1.0
    rates = np.array([failure_rate_of(each) for each in components], float)  # None becomes NaN
    up, down = np.full((2, len(components)), math.nan)
    for at, component in enumerate(components):
        if not component.life:
            up[at], down[at] = component.without_repair(time)
    if not (any(given) or may_wait):
        return Lives(up, down, rates)
    from reliopt.models.lifetime.renewal.life_sums import LifeSums

    timed = np.array([life is not None for life in given])
    if may_wait and np.isnan(rates[~timed]).any():
        warn("cold standby needs lifetimes; without one, the failure rate is taken as constant")
    lives = [life or _at_constant_rate(up[at], down[at], time) for at, life in enumerate(given)]
    sums = LifeSums(lives, time)
    singles = np.eye(len(components), dtype=int).tolist()
    ended, lasting, errors = np.array([sums.outcome(tuple(each)) for each in singles]).T
    up[timed], down[timed] = lasting[timed], ended[timed]
    ageing = np.flatnonzero(np.isnan(rates) & timed).tolist()
    return Lives(up, down, rates, ageing, lives, errors, sums)


def _at_constant_rate(up: float, down: float, time: float) -> Distribution:
    """The exponential life that has this reliability at `time`.

    A useless unit fails at once, and a perfect one outlasts the mission.
    """
    if not (up and down):
        return Empirical((2 * time if up else 0.0,))
    return weibull(time / float(loss_of(np.array(up), np.array(down))), 1.0)
