"""The designs against which a new one is rejected early, where there are several objectives."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.types import Interval

MARGIN = 1e-9
"""The share by which a bound must pass a bar, so that rounding rejects no design that ties."""


class Rivals:
    """Feasible designs that a solver keeps. It has no use for a design that one of them dominates.

    `aims` holds each objective with the sign that makes it a loss, and `losses` a row for each.
    """

    def __init__(self, aims: Sequence[tuple[str, int]], losses: Floats) -> None:
        self.aims = aims
        self.losses = losses

    def dominate(self, losses: Floats) -> Flags:
        """For each row of losses, whether a rival is no worse in all and better in one."""
        others = losses[:, None, :]
        beaten = np.all(self.losses <= others, axis=2) & np.any(self.losses < others, axis=2)
        return np.asarray(np.any(beaten, axis=1))

    def beat(self, metrics: Mapping[str, float], bounds: Mapping[str, Interval]) -> bool:
        """Whether a rival dominates a design even if each bounded metric is at its better end."""
        least = []
        for metric, sign in self.aims:
            if metric in bounds:
                loss = min(sign * end for end in bounds[metric])
                least.append(loss - MARGIN * abs(loss))
            else:
                least.append(sign * metrics[metric])
        return bool(self.dominate(np.array([least]))[0])

    def window(self, known: Mapping[str, float]) -> dict[str, Interval]:
        """The window of the one objective that is not `known`, outside which a rival dominates.

        It is empty if several are not known, or none.
        """
        unknown = [at for at, (metric, _) in enumerate(self.aims) if metric not in known]
        if len(unknown) != 1:
            return {}
        own = [sign * known.get(metric, sign * math.inf) for metric, sign in self.aims]
        no_worse = (self.losses <= own).all(axis=1)
        ceiling = float(self.losses[no_worse, unknown[0]].min(initial=math.inf))
        ceiling += 2 * MARGIN * abs(ceiling)
        metric, sign = self.aims[unknown[0]]
        return {metric: (-math.inf, ceiling) if sign > 0 else (-ceiling, math.inf)}
