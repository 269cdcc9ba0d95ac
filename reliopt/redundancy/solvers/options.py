"""The configurations of all the subsystems in flat arrays, for the local search and its bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.redundancy.criteria import LOSS
from reliopt.redundancy.solvers.configurations import Configurations

FAILS, WORKS = 0, 1


class Options(NamedTuple):
    """An option is a configuration. Those of a subsystem lie together, by falling risk."""

    starts: Ints
    """The first option of each subsystem, and the end of the last."""
    places: Ints
    """The place of each option in its subsystem's list of configurations."""
    usage: Floats
    """What each option adds to the columns after the loss."""
    chances: Floats
    """For each option, the probability that it FAILS and that it WORKS."""
    logs: Floats
    """The logarithms of those."""


def flat_options(lists: Sequence[Configurations]) -> Options:
    """The options from some lists, none of which is empty."""
    places = [np.argsort(-each.values[:, LOSS], kind="stable") for each in lists]
    values = np.vstack([each.values[own] for each, own in zip(lists, places, strict=True)])
    chances = np.column_stack([-np.expm1(-values[:, LOSS]), np.exp(-values[:, LOSS])])
    return Options(
        np.cumsum([0, *map(len, places)]),
        np.concatenate(places),
        np.ascontiguousarray(values[:, 1:]),
        chances,
        np.log(chances.clip(LEAST_CHANCE)),
    )
