"""The goals as columns that add up over subsystems, each to be as small as it can.

Column 0 is the loss, minus the logarithm of the reliability. Each other one is a resource with a
sign, in units that make its amounts whole numbers if there are such, so that its sums are exact.
"""

import math
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.ranking import Ranking
from reliopt.redundancy.plant import Plant

LOSS = 0
_LOSS_OF_FAILURE = 1000.0  # the loss that stands for a reliability of 0, and is beyond any limit
_ROUNDING = 2e-15  # of a sum of losses


class Criteria(NamedTuple):
    """The columns that the exact solver works on.

    Each has a metric, a cap, and a flag for whether its amounts are whole. `aims` are the columns
    to minimise.
    """

    metrics: list[str]
    factors: Floats
    """What turns each metric into its column."""
    caps: Floats
    whole: Flags
    aims: list[int]
    usage: list[Floats]
    """For each subsystem, what one unit of each component adds to the columns after the loss."""

    def column(self, metric: str, sign: int) -> int:
        """The column in which the metric times the sign is to be small."""
        keys = zip(self.metrics, np.where(self.factors < 0, -1, 1).tolist(), strict=True)
        return list(keys).index((metric, sign))

    def value(self, column: int, amount: float, metric: str) -> float:
        """The value of a metric that an amount in a column stands for."""
        if column != LOSS:
            return float(amount / self.factors[column])
        return math.exp(-amount) if metric == "reliability" else -math.expm1(-amount)


def loss_of(up: Floats, down: Floats) -> Floats:
    """Minus the logarithm of a reliability, from whichever of the two probabilities is precise."""
    with np.errstate(divide="ignore"):
        return np.where(down < 0.5, -np.log1p(-down.clip(max=1)), -np.log(up)).clip(
            0, _LOSS_OF_FAILURE
        )


def sortable_risk(up: Floats, down: Floats) -> Floats:
    """A number that rises with the risk, and keeps its digits both near 0 and near 1."""
    return np.where(down < 0.5, down, 0.25 / up.clip(1e-305, 0.5))


def objection(ranking: Ranking) -> str:
    """Why the exact solver cannot take these goals; empty if it can."""
    directions = {
        *ranking.aims,
        *((constraint.metric, constraint.sign) for constraint in ranking.constraints),
    }
    perverse = directions & {("reliability", 1), ("unreliability", -1)}
    return "it seeks more reliability, never less" if perverse else ""


def _as_rounded(cap: float) -> float:
    """The greatest sum that is within a cap when rounded to 15 digits, as totals are."""
    if not 0 < abs(cap) < math.inf:
        return cap
    last_digit: float = 10 ** (math.floor(math.log10(abs(cap))) - 14)
    return cap + 0.49 * last_digit


def read_criteria(plant: Plant, ranking: Ranking) -> Criteria:
    """Turn the goals into columns, with a cap on each."""
    caps = {("unreliability", 1): math.inf} | dict.fromkeys(ranking.aims, math.inf)
    for _, metric, sign, bound in ranking.constraints:
        if metric == "reliability":
            metric, sign = "unreliability", 1
            bound = -math.log(-bound) if bound < 0 else math.inf
        elif metric == "unreliability":
            bound = -math.log1p(-bound) if bound < 1 else math.inf
        caps[metric, sign] = min(caps.get((metric, sign), math.inf), bound)
    keys = list(caps)
    places = [plant.resources.index(metric) for metric, _ in keys[1:]]
    scales = np.array([0.0, *(plant.scales[place] for place in places)])
    whole, factors = scales > 0, np.where(scales > 0, scales, 1.0) * [sign for _, sign in keys]
    most_loss = caps[keys[0]] * (1 + _ROUNDING)
    limits = np.array([most_loss, *(_as_rounded(caps[key]) for key in keys[1:])]) * abs(factors)
    usage = [subsystem.amounts[:, places] * factors[1:] for subsystem in plant.subsystems]
    return Criteria(
        metrics=[metric for metric, _ in keys],
        factors=factors,
        caps=np.where(whole, np.floor(limits), limits),
        whole=whole,
        aims=sorted({keys.index(aim) for aim in ranking.aims}),
        usage=[np.where(whole[1:], np.rint(each), each) for each in usage],
    )
