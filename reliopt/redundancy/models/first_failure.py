"""Units that are repaired during a mission, as Markov chains that end at the first failure."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.models.markov.absorption import BySquaring
from reliopt.models.markov.chain import Chain
from reliopt.redundancy.models.active import Ladder
from reliopt.redundancy.models.chains import Repaired

LEAST_RISK = 1e-120
"""Stands for any smaller probability, whose digits the squaring of a matrix would not keep."""


class States(NamedTuple):
    """The states of a subsystem or a plant. In the first, no unit has failed."""

    rates: sparse.csr_array
    """From the state of each row to that of each column."""
    works: Flags

    def until_failure(self) -> Chain:
        """The chain of the working states, and last one failed state that it never leaves."""
        working = np.flatnonzero(self.works)
        merged = np.where(self.works, self.works.cumsum() - 1, len(working))
        moves = self.rates[working].tocoo()
        size = len(working) + 1
        rates = sparse.csr_array((moves.data, (moves.row, merged[moves.col])), shape=(size, size))
        return Chain(rates, (np.arange(size) == merged[0]).astype(float))


def subsystem_states(
    groups: Sequence[Repaired],
    ladder: Ladder,
    crews: float,
    running: float,
    dormancy: float,
    switch: float,
) -> States:
    """The chain whose state is the number of failed units in each of some groups.

    Beyond those `running`, units wait at `dormancy`, and each takes over with the probability
    `switch`. If that is below 1, a failed switch leads to one more state. A common cause fails all
    the working units of a group. The crews share their time evenly among the units in repair.
    """
    shape = [each.units + 1 for each in groups]
    failed = np.indices(shape).reshape(len(groups), -1)
    count = failed.shape[1]
    states = np.arange(count)
    in_repair = np.isfinite([each.mttr for each in groups]) @ failed
    attention = np.minimum(crews / in_repair.clip(1), 1.0)
    capacity = np.zeros(count)
    moves: list[tuple[Ints, Floats]] = []
    for axis, group in enumerate(groups):
        stride = math.prod(shape[axis + 1 :])
        working = group.units - failed[axis]
        capacity += ladder.capacities[group.component] * working
        at_work = np.minimum(working, running)
        waiting = working - at_work
        taken_over = np.where(waiting > 0, switch, 1.0)
        own_rate = (1 - group.beta) * group.rate
        moves += [
            (states + stride, own_rate * (at_work * taken_over + dormancy * waiting)),
            (np.full(count, count), own_rate * at_work * (1 - taken_over)),
            (states + stride * working, group.beta * group.rate * (working > 0)),
            (states - stride, failed[axis] * attention / group.mttr),
        ]
    targets, rates = map(np.concatenate, zip(*moves, strict=True))
    sources, possible = np.tile(states, len(moves)), rates > 0
    entries = rates[possible], (sources[possible], targets[possible])
    works = capacity >= ladder.demand
    if switch < 1:
        works = np.append(works, False)
    return States(sparse.csr_array(entries, shape=(len(works), len(works))), works)


def independent_rates(parts: Sequence[States]) -> sparse.csr_array:
    """The rates of the joint chain of some independent parts. The last part varies fastest."""
    rates = (each.rates for each in parts)
    return functools.reduce(lambda some, more: sparse.kronsum(more, some, format="csr"), rates)


def lasting_probabilities(states: States, times: Floats) -> tuple[Floats, Floats]:
    """The probabilities of having worked throughout until each time, and of having failed."""
    chain = states.until_failure()
    has_failed = (np.arange(len(chain)) == len(chain) - 1).astype(np.int64)
    # Ticks will not do however mild the rates are, as a first failure may take 1e50 repairs.
    up, down = BySquaring(chain, has_failed, 2).at(times).clip(max=1)
    can_fail = bool(chain.reachable()[-1])
    return up, down.clip(LEAST_RISK * can_fail)
