"""Subsystems whose units depend on each other, as Markov chains: waiting spares, few crews."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.redundancy.models.active import Chances, Ladder, shared_out

_SHORT = 0.5  # the most jumps to expect in a step of uniformisation
_TERMS = 30


def standby_probabilities(
    spares: int, required: int, dormancy: float, switch: float, beta: float, hazards: Floats
) -> tuple[Floats, Floats]:
    """The probabilities that like units without repair work and fail, at each cumulative hazard.

    The state is the number of spares that are left. A short step by uniformisation is squared up
    to the whole, so all terms are positive and small probabilities keep their digits.
    """
    left, failed = np.arange(spares + 1), spares + 1
    leaving = required + dormancy * left
    jumps = np.diag(np.append(leaving.max() - leaving, leaving.max()))
    jumps[left[1:], left[:-1]] = switch * required + dormancy * left[1:]
    jumps[left, failed] = required * np.where(left > 0, 1 - switch, 1.0)
    lengths = (1 - beta) * hazards.clip(max=1e6) * leaving.max()
    halvings = np.ceil(np.log2((lengths * (spares + 1) / _SHORT).clip(1))).astype(np.int64)
    steps = jumps / leaving.max() * (short := lengths / 2.0**halvings)[:, None, None]
    term = matrices = np.broadcast_to(np.eye(failed + 1), steps.shape)
    for power in range(1, min(spares, 2 * _TERMS) + _TERMS):
        term = term @ steps / power
        matrices = matrices + term
    matrices = matrices * np.exp(-short)[:, None, None]
    for done in range(halvings.max(initial=0)):
        matrices[halvings > done] = matrices[halvings > done] @ matrices[halvings > done]
    spared, struck = shared_out(np.exp(-hazards), -np.expm1(-hazards), beta)
    works, fails = matrices[:, spares, :failed].sum(axis=1), matrices[:, spares, failed]
    return (spared * works).clip(max=1), (struck + spared * fails).clip(max=1)


class Repaired(NamedTuple):
    """The units of one component in a subsystem that is repaired."""

    component: int
    units: int
    rate: float
    mttr: float
    beta: float


class SteadyState(NamedTuple):
    up: Chances
    down: Chances
    """Each has an entry for each load of the ladder."""
    frequency: float
    """Of the subsystem's failures."""
    failures: list[float]
    """For each group of units, how many of them fail in a unit of time."""


def steady_state(
    groups: Sequence[Repaired], ladder: Ladder, crews: float, running: float, dormancy: float
) -> SteadyState:
    """The long run of some groups of units. Beyond those `running`, units wait at `dormancy`.

    Crews that share their time evenly give the probabilities a product form. Each group has an
    axis, along which lie its numbers of working units, with its common cause absent and present.
    """
    logs, failed, working, loads = [], [], [], []
    for axis, (_, count, rate, mttr, beta) in enumerate(groups):
        shape = [-1 if each == axis else 1 for each in range(len(groups))]
        own, hazard = np.arange(count, -1, -1), math.log1p(rate * mttr)
        load = np.minimum(own, running) + dormancy * (own - running).clip(0)
        with np.errstate(divide="ignore"):
            ratios = np.log(math.expm1((1 - beta) * hazard) * load[:-1] / (count + 1 - own[:-1]))
            causes = [0.0, np.log(np.expm1(beta * hazard))] if beta else [0.0]
        present = np.arange(len(causes))[:, None] > 0
        logs.append(np.add.outer(causes, np.append(0.0, ratios.cumsum())).reshape(shape))
        failed.append(np.tile(count - own, len(causes)).reshape(shape))
        working.append(np.where(present, 0, own).reshape(shape))
        loads.append(np.where(present, 0.0, load).reshape(shape))
    queue = np.arange(1.0, sum(each.units for each in groups) + 1)
    waiting = np.append(0.0, np.log(queue / np.minimum(queue, crews)).cumsum())
    weights = functools.reduce(np.add, logs) + waiting[functools.reduce(np.add, failed)]
    chances = np.exp(weights - weights.max())
    chances /= chances.sum()
    sizes = [ladder.capacities[each.component] for each in groups]
    carried = np.asarray(sum(size * own for size, own in zip(sizes, working, strict=True)))
    spare = carried - ladder.demand
    frequency, failures = 0.0, []
    for group, size, own, load in zip(groups, sizes, working, loads, strict=True):
        alone, together = (1 - group.beta) * group.rate * load, group.beta * group.rate
        stopping = alone * (spare < size) + together * (spare < size * own)
        frequency += float((chances * stopping)[spare >= 0].sum())
        failures.append(float((chances * (alone + together * own)).sum()))
    return SteadyState(*ladder.chances_of_states(carried, chances), frequency, failures)
