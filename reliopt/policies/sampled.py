"""The sampling errors of a fleet's metrics, from those of its assets."""

import math
from statistics import NormalDist

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import LEVEL, NORMAL_QUANTILE, Sample

_CLEARLY_BETTER = 4  # standard errors


def fleet_error(
    values: Floats, errors: Floats, influences: Floats, lives: int, worst: int
) -> tuple[float, Sample] | None:
    """The standard error of a metric and the runs behind it; None if it cannot vary.

    The arrays run over the assets, and `influences` is as `Monitoring.influences` gives it. The
    metric is the total if `worst` is 0, and else the greatest of the values times `worst`. The
    worst of several estimates tends to be worse than the truth, so its error is widened by
    Bonferroni's rule.
    """
    varies = influences[:, 0] < influences[:, 1]
    if not worst:
        value, error, counted = values.sum(), math.hypot(*errors[varies]), varies
        least, most = (value + influences).T
    else:
        top = np.argmax(worst * values)
        doubts = errors + (influences[:, 1] - influences[:, 0]) / lives
        counted = varies & (
            abs(values[top] - values) <= _CLEARLY_BETTER * np.hypot(doubts, doubts[top])
        )
        reach = -NormalDist().inv_cdf((1 - LEVEL) / 2 / max(counted.sum(), 1))
        error = errors[counted].max(initial=0.0) * reach / NORMAL_QUANTILE
        value, (least, most) = values[top], values + influences.T
    if not counted.any():
        return None
    ends = min(value, least[counted].min()), max(value, most[counted].max())
    return float(error), Sample(lives, *map(float, ends))
