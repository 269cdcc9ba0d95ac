"""The curves that a timeline must follow: those of single units, and of redundant groups."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.structure.formats.tree import EventModel
from reliopt.redundancy.subsystem import Subsystem

NARROW = 0.3
"""The `spread` below which a life is narrow."""

_ENDS = np.array([1e-12, 1 - 1e-12])


def spread(life: Distribution) -> float:
    """The logarithm of the upper quartile of a life over its lower one."""
    lower, upper = life.quantile([0.25, 0.75])
    return float(np.log(upper / lower)) if lower > 0 else np.inf


def ends_if_narrow(life: Distribution) -> list[float]:
    """The times between which nearly all of a narrow life ends; none for any other life."""
    return life.quantile(_ENDS).tolist() if spread(life) < NARROW else []


def group_sizes(subsystem: Subsystem, in_series: int) -> list[tuple[int, int]]:
    """The k and the n of some k-out-of-n groups whose curves span those of a subsystem.

    A larger group fails more abruptly than one unit. The first is a single unit, and the second
    has `in_series` units that must all work.
    """
    required, most = subsystem.required, subsystem.most
    spares = [2**power for power in range((most - required).bit_length())]
    sizes = [(1, 1), (in_series, in_series), *((required, required + each) for each in spares)]
    return list(dict.fromkeys([*sizes, (required, most)]))


def group_curves(life: Distribution, sizes: list[tuple[int, int]], ages: Floats) -> Floats:
    """The probability that each k-out-of-n group of like units has failed by some ages."""
    from scipy import special

    with np.errstate(all="ignore"):
        failed = np.clip(life.cdf(ages.ravel()), 0, 1).reshape(ages.shape)
    return np.array(
        [failed**n if k == 1 else special.betainc(n - k + 1, k, failed) for k, n in sizes]
    )


def event_curve(model: EventModel, times: Floats) -> Floats:
    """The probability that an event of a fault tree holds at some times, as a single curve."""
    return model.probabilities(times.ravel())[0].reshape(1, *times.shape)
