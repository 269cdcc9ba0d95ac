"""Distributions of capacity on even levels from 0 to the peak demand, for many designs at once.

The last axis of a distribution has the chance of each level.
"""

import functools
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.models.structure.flow import Block

STEPS = 24
"""The levels above 0."""


def on_levels(shares: Floats, chances: Floats, owners: Ints, count: int) -> Floats2D:
    """A distribution for each of `count` owners, from capacities as shares of the peak demand.

    A capacity between two levels is split between them, which keeps its mean.
    """
    places = shares.clip(0, 1) * STEPS
    below = np.minimum(places.astype(np.int64), STEPS - 1)
    upper = chances * (places - below)
    cells, size = (owners * (STEPS + 1) + below).ravel(), count * (STEPS + 1)
    found = np.bincount(cells, (chances - upper).ravel(), size)
    found = found + np.bincount(cells + 1, upper.ravel(), size)
    return np.asarray(found, float).reshape(count, STEPS + 1)


def _at_least(distribution: Floats) -> Floats:
    """The chance of each level or a higher one."""
    return np.cumsum(distribution[..., ::-1], axis=-1)[..., ::-1]


def of_block(block: Block | int, subsystems: Floats) -> Floats2D:
    """The distribution of a block, from those of the subsystems, by design and subsystem.

    The cuts of a mesh count as independent, and a vote among blocks as their plain sum.
    """
    if isinstance(block, int):
        return subsystems[:, block]
    members = [of_block(each, subsystems) for each in block.members]
    if block.form == "parallel":
        return functools.reduce(_added, members)
    if block.form == "mesh":
        members = [functools.reduce(_added, [members[at] for at in cut]) for cut in block.cuts]
    return _least(members)


def _least(members: Sequence[Floats2D]) -> Floats2D:
    return np.asarray(-np.diff(_at_least(np.array(members)).prod(axis=0), append=0.0))


def _added(first: Floats2D, second: Floats2D) -> Floats2D:
    total = np.zeros((len(first), 2 * STEPS + 1))
    for level in range(STEPS + 1):
        total[:, level : level + STEPS + 1] += first[:, level, None] * second
    total[:, STEPS] = total[:, STEPS:].sum(axis=1)
    return total[:, : STEPS + 1]
