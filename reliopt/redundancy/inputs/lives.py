"""Reads the life of each component, and works out its probability of lasting the mission."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliopt.files.tables.table import Row
from reliopt.lifetime.continuous import constant_rate
from reliopt.lifetime.distribution import Distribution, Empirical
from reliopt.lifetime.families import weibull
from reliopt.lifetime.reading import read_distribution
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.inputs.reading import given_rate, has_lifetime, has_only_a_rate
from reliopt.redundancy.subsystem import COLD, Subsystem


def with_lives(subsystem: Subsystem, rows: Sequence[Row]) -> Subsystem:
    """The subsystem with a life for each component, if it has a lifetime or may be cold.

    A unit has the same reliability whether it is active or the first of some cold ones.
    """
    timed, time = list(map(has_lifetime, rows)), subsystem.mission_time
    rates = np.array([given_rate(row) if has_only_a_rate(row) else math.nan for row in rows])
    if not any(timed) and (COLD not in subsystem.strategies or subsystem.waits_as_a_chain):
        return replace(subsystem, rates=rates)
    from reliopt.lifetime.renewal.life_sums import LifeSums

    lives = [
        read_distribution(row, "lifetime") if own else _at_constant_rate(up, down, time)
        for row, own, up, down in zip(rows, timed, subsystem.up, subsystem.down, strict=True)
    ]
    for at in np.flatnonzero(timed):
        rates[at] = constant_rate(lives[at]) or math.nan
    sums, singles = LifeSums(lives, time), np.eye(len(rows), dtype=int).tolist()
    down, up, errors = np.array([sums.outcome(tuple(each)) for each in singles]).T
    up, down = np.where(timed, up, subsystem.up), np.where(timed, down, subsystem.down)
    ageing = np.flatnonzero(np.isnan(rates) & timed).tolist()
    subsystem = replace(subsystem, up=up, down=down, rates=rates, ageing=ageing)
    return replace(subsystem, lives=lives, errors=errors, sums=sums)


def _at_constant_rate(up: float, down: float, time: float) -> Distribution:
    """The exponential life that has this reliability at `time`.

    A useless unit fails at once, and a perfect one outlasts the mission.
    """
    if not (up and down):
        return Empirical((2 * time if up else 0.0,))
    return weibull(time / float(loss_of(np.array(up), np.array(down))), 1.0)
