"""The goals as columns that add up over subsystems, each to be as small as it can.

Column 0 is the loss, minus the logarithm of the reliability. Each other one is a resource with a
sign, in units that make its amounts whole numbers if there are such, so that its sums are exact.
The running cost and the life-cycle cost are columns too, but for their share of downtime.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.ranking import PlantRanking
from reliopt.redundancy.scope import (
    COMPUTED,
    FREQUENCY,
    MTTF,
    OF_A_MISSION,
    OF_PRODUCTION,
    OF_THE_LONG_RUN,
)
from reliopt.redundancy.totals import Totals

LOSS = 0
_LOSS_OF_FAILURE = 1000.0  # the loss that stands for a reliability of 0, and is beyond any limit
_WORKING = (OF_A_MISSION[0], OF_THE_LONG_RUN[0], OF_PRODUCTION[0])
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
    """For each subsystem, the least that a unit of each component adds to the later columns."""
    prices: Floats
    """For each column, what it gains for each unit of the running cost of the subsystems."""
    couplings: Floats
    """For each column, what it gains for each unit of the plant's risk."""
    resource_usage: list[Floats]
    """Like `usage`, but with none of the running cost."""
    apart: str
    """The mttf, the failure frequency or a second risk in the goals. Nothing adds to its column."""

    @property
    def live(self) -> list[int]:
        """The columns that are aims or have a cap."""
        return sorted({*self.aims, *np.flatnonzero(np.isfinite(self.caps)).tolist()})

    def adds_up(self, times: int) -> bool:
        """Whether one loss for each subsystem settles the goals, in a period of so many times."""
        coupled = self.couplings[self.live].any()
        return not (self.apart or coupled) and (times == 1 or LOSS not in self.live)

    def uncoupled(self) -> "Criteria":
        """Criteria without the cost of downtime, whose front holds the best designs of these."""
        if not (coupled := [each for each in self.live if self.couplings[each]]):
            return self
        return self._replace(aims=sorted({LOSS, *self.aims, *coupled}))

    def column(self, metric: str, sign: int) -> int:
        """The column in which the metric times the sign is to be small."""
        keys = zip(self.metrics, np.where(self.factors < 0, -1, 1).tolist(), strict=True)
        return list(keys).index((metric, sign))

    def bound(self, column: int, amount: float, metric: str) -> float:
        """The bound on a metric that follows from one on its column."""
        if self.whole[column] and math.isfinite(amount):
            amount = math.ceil(amount - 1e-9 * max(abs(amount), 1))
        if column != LOSS and metric in _WORKING:
            return 1 - max(amount, 0)
        if column != LOSS:
            return float(amount / self.factors[column])
        return math.exp(-max(amount, 0)) if metric in _WORKING else -math.expm1(-max(amount, 0))


def loss_of(up: Floats, down: Floats) -> Floats:
    """Minus the logarithm of a reliability, from whichever of the two probabilities is precise."""
    with np.errstate(divide="ignore"):
        losses = np.where(down < 0.5, -np.log1p(-down.clip(max=1)), -np.log(up))
    return losses.clip(0, _LOSS_OF_FAILURE)


def sortable_risk(up: Floats, down: Floats) -> Floats:
    """A number that rises with the risk, and keeps its digits both near 0 and near 1."""
    return np.where(down < 0.5, down, 0.25 / up.clip(1e-305, 0.5))


def objection(plant: Plant, ranking: PlantRanking) -> str:
    """Why the exact solver cannot take these goals; empty if it can."""
    directions = {
        *ranking.aims,
        *((constraint.metric, constraint.sign) for constraint in ranking.constraints),
    }
    for up, down in ranking.complements.items():
        if directions & {(up, 1), (down, -1)}:
            return f"it seeks more {up}, never less"
    if (FREQUENCY, 1) in directions and OF_PRODUCTION[0] in ranking.complements:
        return f"it takes no goal on the {FREQUENCY} beside one that depends on the production"
    for metric in (each for each in COMPUTED if each not in plant.resources):
        if (metric, 1 if metric == MTTF else -1) in directions:
            better = "longer" if metric == MTTF else "lower"
            return f"it seeks a {better} {metric}, never the reverse"
    return ""


def _as_rounded(cap: float) -> float:
    """The greatest sum that is within a cap when rounded to 15 digits, as totals are."""
    if not 0 < abs(cap) < math.inf:
        return cap
    last_digit: float = 10 ** (math.floor(math.log10(abs(cap))) - 14)
    return cap + 0.49 * last_digit


def read_criteria(totals: Totals, ranking: PlantRanking) -> Criteria:
    """Turn the goals into columns, with a cap on each."""
    caps = {(ranking.down, 1): math.inf} | dict.fromkeys(ranking.aims, math.inf)
    for _, metric, sign, bound in ranking.constraints:
        if metric == ranking.up:
            metric, sign = ranking.down, 1
            bound = -math.log(-bound) if bound < 0 else math.inf
        elif metric == ranking.down:
            bound = -math.log1p(-bound) if bound < 1 else math.inf
        elif metric in ranking.complements:
            metric, sign, bound = ranking.complements[metric], 1, 1 + bound
        caps[metric, sign] = min(caps.get((metric, sign), math.inf), bound)
    keys, names = list(caps), totals.names
    places = [names.index(metric) if metric in names else len(names) for metric, _ in keys[1:]]
    scales, prices, couplings = (
        np.append(0.0, np.append(each, 0.0)[places])
        for each in (totals.scales, totals.prices, totals.couplings)
    )
    whole, factors = scales > 0, np.where(scales > 0, scales, 1.0) * [sign for _, sign in keys]
    most_loss = caps[keys[0]] * (1 + _ROUNDING)
    limits = np.array([most_loss, *(_as_rounded(caps[key]) for key in keys[1:])]) * abs(factors)

    def as_columns(tables: Sequence[Floats]) -> list[Floats]:
        amounts = np.vstack(tables)
        columns = np.column_stack([amounts, np.zeros(len(amounts))])[:, places] * factors[1:]
        rounded = np.where(whole[1:], np.rint(columns), columns)
        return np.split(rounded, np.cumsum([*map(len, tables)])[:-1])

    return Criteria(
        metrics=[metric for metric, _ in keys],
        factors=factors,
        caps=np.where(whole, np.floor(limits), limits),
        whole=whole,
        aims=sorted({keys.index(aim) for aim in ranking.aims}),
        usage=as_columns(totals.least_amounts),
        prices=prices,
        couplings=couplings,
        resource_usage=as_columns(totals.amounts),
        apart=next((metric for metric, _ in keys[1:] if metric not in names), ""),
    )
