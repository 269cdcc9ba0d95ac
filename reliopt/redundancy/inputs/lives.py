"""Reads the life of each component, and works out its probability of lasting the mission."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import complement
from reliopt.core.errors import InputError, warn
from reliopt.files.tables.table import Row
from reliopt.models.lifetime.continuous import constant_rate
from reliopt.models.lifetime.distribution import Distribution, Empirical
from reliopt.models.lifetime.families import weibull
from reliopt.models.lifetime.reading import read_distribution
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.inputs.reading import given_rate, has_lifetime, has_only_a_rate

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


def read_lives(rows: Sequence[Row], time: float | None, may_wait: bool) -> Lives:
    """How the components of one subsystem fail on a mission of some time.

    If one has a lifetime, or if spares may wait, all get a distribution. A unit then has the same
    reliability whether it is active or the first of some cold ones.
    """
    given = [_lifetime(row, time) for row in rows]
    rates = np.array([_constant_rate(row, life) for row, life in zip(rows, given, strict=True)])
    up, down = np.full((2, len(rows)), math.nan)
    for at, row in enumerate(rows):
        if not given[at]:
            up[at], down[at] = _probabilities(row, rates[at], time)
    if not (any(given) or may_wait):
        return Lives(up, down, rates)
    from reliopt.models.lifetime.renewal.life_sums import LifeSums

    timed = np.array([life is not None for life in given])
    if may_wait and np.isnan(rates[~timed]).any():
        warn("cold standby needs lifetimes; without one, the failure rate is taken as constant")
    time = time or 1.0
    lives = [life or _at_constant_rate(up[at], down[at], time) for at, life in enumerate(given)]
    sums = LifeSums(lives, time)
    singles = np.eye(len(rows), dtype=int).tolist()
    ended, lasting, errors = np.array([sums.outcome(tuple(each)) for each in singles]).T
    up[timed], down[timed] = lasting[timed], ended[timed]
    ageing = np.flatnonzero(np.isnan(rates) & timed).tolist()
    return Lives(up, down, rates, ageing, lives, errors, sums)


def _lifetime(row: Row, time: float | None) -> Distribution | None:
    """The distribution in the column `lifetime`; None for a component given in another way."""
    if "reliability" in row.cells and "lifetime" in row.cells:
        raise row.error("there is both a reliability and a lifetime; clear one")
    if not has_lifetime(row):
        return None
    if not time:
        raise InputError("a lifetime needs a mission time above 0; give one", key="mission_time")
    return read_distribution(row, "lifetime")


def _constant_rate(row: Row, life: Distribution | None) -> float:
    """A component's rate of failure; NaN if it ages, or has only a reliability."""
    if life:
        return constant_rate(life) or math.nan
    return (given_rate(row) or 0.0) if has_only_a_rate(row) else math.nan


def _probabilities(row: Row, rate: float, time: float | None) -> tuple[float, float]:
    """The probabilities that a unit without a lifetime lasts the mission, and that it fails."""
    if math.isnan(rate):
        return row.probability("reliability"), complement(row.probability("reliability"))
    if not time:
        cause = "a rate of failure needs a mission time above 0; give one, or else an mttr"
        raise InputError(f"{cause} and the goal availability", key="mission_time")
    return math.exp(-rate * time), -math.expm1(-rate * time)


def _at_constant_rate(up: float, down: float, time: float) -> Distribution:
    """The exponential life that has this reliability at `time`.

    A useless unit fails at once, and a perfect one outlasts the mission.
    """
    if not (up and down):
        return Empirical((2 * time if up else 0.0,))
    return weibull(time / float(loss_of(np.array(up), np.array(down))), 1.0)
