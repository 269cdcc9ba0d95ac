"""What a walk works on and keeps, in the flat arrays that its kernels take."""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Floats2D, Floats3D, Ints, Ints2D, by_reference
from reliopt._support.draws import Stream
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.redundancy.options.profiles import Profiles

WORKS, FAILS = 0, 1
ODDS, EXCESS, BEST, TEMPERATURE, MOVES, REJECTED, WORK, CHANGES = range(8)
MOST_CHANGES = 24


@by_reference
class Options(NamedTuple):
    """The options of the profiles. Those of a subsystem lie together, by falling risk."""

    starts: Ints
    """The first option of each subsystem, and the end of the last."""
    places: Ints
    """The place of each option in the profiles."""
    usage: Floats2D
    """What each option adds to the columns after the loss."""
    chances: Floats3D
    """By option, by whether it WORKS or FAILS, and by time: how likely that is."""
    logs: Floats3D
    """The logarithms of those."""
    weights: Floats
    """Of each time."""


def sorted_options(profiles: Profiles) -> Options:
    owners = np.arange(len(profiles.starts) - 1).repeat(np.diff(profiles.starts))
    places = np.lexsort([-profiles.losses, owners])
    chances = np.ascontiguousarray(profiles.chances[0][:, places].swapaxes(0, 1))
    usage, logs = (
        np.ascontiguousarray(profiles.usage[places, 1:]),
        np.log(chances.clip(LEAST_CHANCE)),
    )
    return Options(profiles.starts, places, usage, chances, logs, profiles.periods[0].weights)


class Nodes(NamedTuple):
    """A decision diagram as the kernels take it."""

    variables: NDArray[np.int32]
    low: NDArray[np.int32]
    high: NDArray[np.int32]
    first: int
    """The slot of the first node."""
    root: int


@by_reference
class Walk(NamedTuple):
    """The state of one walk. It judges a design by the ODDS of failure, its risk over the rest."""

    choices: Ints
    best: Ints
    totals: Floats
    caps: Floats
    """For each resource; the walk lowers that of its aim."""
    weights: Floats
    """For each resource, what makes its amounts comparable with the others'."""
    status: Floats
    values: Floats2D
    """The probability of each literal, by time. The caller sets those of the other events."""
    reach: Floats
    slopes: Floats3D
    """By subsystem, side and time: the slope of the log of the risk against that probability.

    Where the risk is above a half, it is the slope of minus the log of its complement.
    """
    undo: Ints2D
    """The subsystems that the current move has changed, and the options that they had."""
    stream: Stream


class Aim(NamedTuple):
    """The least of a `resource` within `most_odds`; or, if that is -1, the least risk."""

    resource: int
    step: float
    """The least improvement in that resource."""
    most_odds: float


@by_reference
class Grid(NamedTuple):
    """For a front: the design of least risk that has been seen in each cell of the resources."""

    origins: Floats
    scales: Floats
    strides: Ints
    odds: Floats
    designs: Annotated[NDArray[np.int32], 2]


def resource_weights(options: Options) -> Floats:
    """For each resource, one over the mean range that a subsystem's options have in it."""
    ranges = np.maximum.reduceat(options.usage, options.starts[:-1])
    ranges -= np.minimum.reduceat(options.usage, options.starts[:-1])
    return np.where(ranges.any(axis=0), 1 / ranges.mean(axis=0).clip(1e-300), 1.0)


def new_walk(choices: Ints, caps: Floats, weights: Floats, values: Floats, stream: Stream) -> Walk:
    """A walk from some options. `values` has the probability of each literal for any design."""
    status = np.zeros(CHANGES + 1)
    status[BEST] = math.inf
    return Walk(
        choices.copy(),
        choices.copy(),
        np.zeros(len(caps)),
        caps.copy(),
        weights,
        status,
        values.copy(),
        np.zeros(values.shape[1]),
        np.zeros((len(choices), 2, len(values))),
        np.zeros((MOST_CHANGES, 2), np.int64),
        stream,
    )
