"""Age replacement in the long run, by the renewal-reward theorem."""

import math
from typing import NamedTuple

import numpy as np

from reliopt.models.component.repair import exponential_uptime
from reliopt.models.lifetime.distribution import Distribution


class RenewalRates(NamedTuple):
    """How often a component is renewed, for each unit of time that it works."""

    preventive: float
    corrective: float


def age_replacement(life: Distribution | None, rate: float, age: float) -> RenewalRates:
    """The renewals of a component that is replaced when it fails or reaches `age`.

    `rate` is 1 over its mean life. Without a `life`, it fails at that constant rate, which may
    be an array.
    """
    if age == math.inf:
        return RenewalRates(0.0, rate)
    if life:
        hazard, uptime = life.hazard_and_uptime(age)
    elif isinstance(rate, np.ndarray):
        return RenewalRates(np.exp(-rate * age) / exponential_uptime(rate, age), rate)
    else:
        hazard = rate * age
        uptime = -math.expm1(-hazard) / rate if rate else age
    return RenewalRates(math.exp(-hazard) / uptime, -math.expm1(-hazard) / uptime)
