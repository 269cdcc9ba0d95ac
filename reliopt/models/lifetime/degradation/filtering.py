"""Follows the true wear of a Wiener process through readings that have errors."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.degradation.passage import Nodes


def kalman_filter(
    nodes: Nodes, time: Floats, change: Floats, gauge_noise: float
) -> tuple[Floats, Floats]:
    """At each node, the log-likelihood of a unit's readings, and the mean of its last true wear.

    `time` is a column of times from 0, and `change` has the steps between the readings. The
    log-likelihood leaves out a constant.
    """
    growths = nodes.pace * np.diff(time**nodes.power, axis=0)
    scatters = nodes.noise**2 * np.diff(time, axis=0)
    likelihood, wear, variance = np.zeros((3, len(nodes.weight)))
    for reading, growth, scatter in zip(change.cumsum(), growths, scatters, strict=True):
        wear += growth
        variance += scatter
        surprise = reading - wear
        total = variance + gauge_noise**2
        likelihood -= (surprise**2 / total + np.log(total)) / 2
        wear += variance / total * surprise
        variance *= gauge_noise**2 / total
    return likelihood, wear
