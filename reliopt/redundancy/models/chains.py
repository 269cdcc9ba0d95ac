"""Subsystems whose units depend on each other, as Markov chains: waiting spares, few crews."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.redundancy.models.active import Chances, Ladder, shared_out

_SHORT = 0.5  # the most jumps to expect in a step of uniformisation
_TERMS = 30


def standby_probabilities(
    spares: int,
    required: int,
    dormancy: float,
    switch: float,
    beta: float | Floats,
    hazards: Floats,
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
    rate: Any
    mttr: Any
    beta: Any
    """Each of the three is a number, or an array with an entry for each draw."""


class SteadyState(NamedTuple):
    up: Chances
    down: Chances
    """Each has an entry for each load of the ladder."""
    frequency: float
    """Of the subsystem's failures."""
    failures: list[float]
    """For each group of units, how many of them fail in a unit of time."""


def steady_state(
    groups: Sequence[Repaired],
    ladder: Ladder,
    crews: float,
    running: float,
    dormancy: float,
    weights: Floats | None = None,
) -> SteadyState:
    """The long run of some groups of units. Beyond those `running`, units wait at `dormancy`.

    Crews that share their time evenly give the probabilities a product form. Each group has an
    axis, along which lie its numbers of working units, with its common cause absent and present.
    Where the groups' figures are arrays of draws, so are the results, unless `weights` are given
    to average them.
    """
    is_drawn = isinstance(groups[0].rate, np.ndarray)
    logs, failed, working, loads = [], [], [], []
    for axis, group in enumerate(groups):
        shape = [-1 if each == axis else 1 for each in range(len(groups))]
        own = np.arange(group.units, -1, -1)
        load = np.minimum(own, running) + dormancy * (own - running).clip(0)
        by_cause = _log_weights(group, load)
        present = np.arange(len(by_cause))[:, None] > 0
        logs.append(by_cause.reshape(*shape, by_cause.shape[-1]))
        failed.append(np.concatenate([group.units - own] * len(by_cause)).reshape(shape))
        working.append(np.where(present, 0, own).reshape(shape))
        loads.append(np.where(present, 0.0, load).reshape(shape))
    queue = np.arange(1.0, sum(each.units for each in groups) + 1)
    waiting = np.append(0.0, np.log(queue / np.minimum(queue, crews)).cumsum())
    totals = functools.reduce(np.add, logs) + waiting[functools.reduce(np.add, failed), None]
    totals = totals.reshape(-1, totals.shape[-1])
    chances = np.exp(totals - totals.max(axis=0))
    chances /= chances.sum(axis=0)
    sizes = [ladder.capacities[each.component] for each in groups]
    carried = np.asarray(sum(size * own for size, own in zip(sizes, working, strict=True)))
    spare = carried - ladder.demand
    is_up = spare >= 0
    everywhere = np.ones(spare.shape)

    def expected(by_state: Chances) -> Floats:
        means: Floats = (by_state * everywhere).ravel() @ chances
        return means

    def summarised(by_draw: Floats) -> Any:
        if weights is not None and by_draw.shape[-1] > 1:
            return by_draw @ weights
        return by_draw if is_drawn and weights is None else by_draw.take(0, axis=-1)

    frequency, failures = np.zeros(1), []
    for group, size, own, load in zip(groups, sizes, working, loads, strict=True):
        alone, together = (1 - group.beta) * group.rate, group.beta * group.rate
        frequency = frequency + alone * expected(load * (is_up & (spare < size)))
        frequency = frequency + together * expected(is_up & (spare < size * own))
        failures.append(summarised(alone * expected(load) + together * expected(own)))
    up, down = ladder.chances_of_states(carried.ravel(), summarised(chances))
    return SteadyState(up, down, summarised(frequency), failures)


def _log_weights(group: Repaired, loads: Floats) -> Floats:
    """A group's factor of the product form, by common cause, failed units and draw.

    `loads` has the units that can fail, for each number that have failed.
    """
    hazard = np.log1p(np.atleast_1d(group.rate * group.mttr))
    steps = loads[:-1] / np.arange(1, group.units + 1)
    with np.errstate(divide="ignore"):
        ratios = np.log(steps[:, None] * np.expm1((1 - group.beta) * hazard))
        alone = np.concatenate([np.zeros((1, ratios.shape[1])), ratios.cumsum(axis=0)])
        if not np.count_nonzero(group.beta):
            return alone[None]
        return np.array([alone, alone + np.log(np.expm1(group.beta * hazard))])
