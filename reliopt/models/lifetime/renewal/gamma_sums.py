"""Sums of gamma lives, which have a closed form or a series."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats
from reliopt.models.lifetime.continuous import Continuous
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.lifetime.renewal.lattice_sums import Masses


def as_gamma(life: Distribution) -> tuple[float, float] | None:
    """The shape and the scale of a life that has a gamma distribution."""
    if isinstance(life, Continuous) and life.law.name in ("gamma", "erlang", "weibull_min"):
        shape, location, scale = life.arguments
        if location == 0 and (shape == 1 or life.law.name != "weibull_min"):
            return shape, scale
    return None


def gamma_sum(gammas: Sequence[tuple[float, float]], times: Floats) -> tuple[Floats, Floats]:
    """The probabilities that a sum of gamma lives has ended by some times, and that it has not.

    A gamma life is one of any smaller scale whose shape is greater by a negative binomial number
    (Moschopoulos, 1985). So the sum is a mixture of gamma lives of the smallest scale.
    """
    least = min(scale for _, scale in gammas)
    longer = [(shape, least / scale) for shape, scale in gammas if scale > least]
    reach = times.max() / least
    more = np.arange(int(reach + 12 * math.sqrt(reach)) + 40 if longer else 1)
    mixture = Masses((more == 0).astype(float), 0.0)
    for shape, share in longer:
        ratios = (shape + more[:-1]) / more[1:] * (1 - share)
        masses = np.exp(np.append(shape * math.log(share), np.log(ratios)).cumsum())
        mixture = mixture.plus(Masses(masses, float(special.betaincc(shape, len(more), share))))
    shapes, scaled = sum(shape for shape, _ in gammas) + more, times[:, None] / least
    return (
        special.gammainc(shapes, scaled) @ mixture.within,
        special.gammaincc(shapes, scaled) @ mixture.within + mixture.beyond,
    )
