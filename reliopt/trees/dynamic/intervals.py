"""Confidence intervals for a top event over modules that were simulated one by one."""

from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.core.confidence import LEVEL, NORMAL_QUANTILE
from reliopt.core.types import Interval
from reliopt.models.structure.diagram import Diagram
from reliopt.trees.importance import birnbaum_importance


class Sample(NamedTuple):
    """How many runs of a module had failed by the time of the analysis."""

    fewest: int
    most: int
    """The two differ where the order of some forced failures matters."""
    runs: int

    def interval(self) -> Interval:
        """The exact interval of Clopper and Pearson, from the best order to the worst."""
        tail = (1 - LEVEL) / 2
        fewest, most, runs = self
        low = special.betaincinv(fewest, runs - fewest + 1, tail) if fewest else 0.0
        high = special.betaincinv(most + 1, runs - most, 1 - tail) if most < runs else 1.0
        return float(low), float(high)


def margin(diagram: Diagram, shares: Floats, ends: Floats, runs: Floats) -> float:
    """How far one end of the top's interval lies from its estimate.

    For each event, `shares` has its estimate, `ends` that end of its own interval, and `runs` the
    size of its sample, which is infinite if it has none.

    Independent errors add in squares, each times its slope: the delta method. A small count has a
    wider interval than the normal one, so the largest such excess is added, as in the interval of
    Fay and Feuer for a weighted sum of counts. A slope can vanish where a count is 0, so the excess
    takes the larger of the slopes at the estimates and at the ends.
    """
    slopes = birnbaum_importance(diagram, shares, 1 - shares)
    steepest = np.maximum(slopes, birnbaum_importance(diagram, ends, 1 - ends))
    normal = NORMAL_QUANTILE * slopes * np.sqrt(shares * (1 - shares) / runs)
    excess = steepest * np.abs(ends - shares) - normal
    return float(np.hypot.reduce(normal) + excess[np.isfinite(runs)].max())
