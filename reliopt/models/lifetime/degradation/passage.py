"""The time at which wear first reaches a limit, for units whose parameters are known.

A gamma process never turns back, so its law is closed. That of a linear Wiener process is inverse
Gaussian. Where parameters vary by unit, the laws at their nodes are mixed.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from reliopt._support.arrays import Floats

LOG_RANGE = 690.0  # of the times that a float can hold

_MOST_AT_ONCE = 200_000  # times by nodes
_LARGE_SHAPE = 1e5  # beyond this, scipy cuts the series of the incomplete gamma function short


class Nodes(NamedTuple):
    """Quadrature nodes over the parameters of wear, each with its weight."""

    power: Floats
    pace: Floats
    noise: Floats
    weight: Floats


def grown(age: float, time: Floats, power: Floats | float) -> Floats:
    """How much t ** power grows in a time from some age."""
    return np.asarray(age**power * np.expm1(power * np.log1p(time / age)) if age else time**power)


def mixed(hazards: Floats, weights: Floats) -> Floats:
    """The cumulative hazard of the mixture of the laws in each row."""
    failure, least = np.vecdot(-np.expm1(-hazards), weights), hazards.min(axis=1)
    late = least - np.log(np.vecdot(np.exp(least[:, None] - hazards), weights))
    return np.asarray(np.where(failure < 0.5, -np.log1p(-failure), np.fmax(late, least)))


@dataclass
class Passage:
    """The law of the time from `age`, at which the wear is `gap` short of the limit.

    This base class gives the chance that Wiener wear stands beyond the limit, whatever went before.
    """

    nodes: Nodes
    gap: float
    age: float = 0.0

    def cumulative_hazard(self, time: Floats) -> Floats:
        """The cumulative hazard of the mixture, at each of a row of times above 0."""
        weight = self.nodes.weight
        if len(time) > 1 and len(time) * len(weight) > _MOST_AT_ONCE:
            return np.concatenate(
                [self.cumulative_hazard(each) for each in np.array_split(time, 2)]
            )
        with np.errstate(all="ignore"):
            own = self.hazards(time[:, None])
            return own[:, 0] if len(weight) == 1 else mixed(own, weight)

    def hazards(self, time: Floats) -> Floats:
        """For a column of times, the cumulative hazard at each node."""
        return np.asarray(-special.log_ndtr(-self.score(time)))

    def score(self, time: Floats) -> Floats:
        """By how many standard deviations the mean wear is past the limit."""
        return (self.growth(time) - self.gap) / (self.nodes.noise * np.sqrt(time))

    def growth(self, time: Floats) -> Floats:
        """How much the mean of a Wiener process, or a gamma process's shape, grows in a time."""
        power = self.nodes.power
        shared = power[:1] if (power == power[0]).all() else power
        return self.nodes.pace * grown(self.age, time, shared)

    def final_hazard_rate(self) -> float:
        """The limit of the hazard rate, which the slowest node sets."""
        power, pace, noise, _ = self.nodes
        rates = np.select([power < 1, power > 1], [0.0, math.inf], (pace / noise) ** 2 / 2)
        return float(rates.min())


class LinearPassage(Passage):
    """The first passage of Wiener wear with a constant drift, which is inverse Gaussian."""

    def hazards(self, time: Floats) -> Floats:
        score = self.score(time)
        mirrored = score + 2 * self.gap / (self.nodes.noise * np.sqrt(time))
        direct, returned = (special.erfcx(abs(each) / math.sqrt(2)) for each in (score, mirrored))
        early = -np.log1p(-np.exp(-(score**2) / 2) * (direct + returned) / 2)
        late = score**2 / 2 - np.log(np.maximum(direct - returned, 1e-17 * direct) / 2)
        return np.asarray(np.where(score < 0, early, late))


class GammaPassage(Passage):
    """The first passage of a gamma process, which is when it stands beyond the limit."""

    def hazards(self, time: Floats) -> Floats:
        shape, room = np.broadcast_arrays(self.growth(time), self.gap / self.nodes.noise)
        hazards, early = np.empty(shape.shape), shape < room + 0.05
        hazards[early] = -np.log1p(-special.gammaincc(shape[early], room[early]))
        hazards[~early] = -np.log(special.gammainc(shape[~early], room[~early]))
        far = (hazards > 600) | ((shape > _LARGE_SHAPE) & (shape > room + 4 * np.sqrt(shape)))
        if far.any():
            hazards[far] = _late_hazard(shape[far].clip(max=1e150), room[far])
        return hazards

    def final_hazard_rate(self) -> float:
        return math.inf if self.nodes.power.min() >= 1 else 0.0


def _late_hazard(shape: Floats, room: Floats) -> Floats:
    """Minus the log of the lower incomplete gamma function, by its continued fraction."""
    rest = np.zeros(len(shape))
    for term in range(30, 0, -1):
        rest = term * room / (shape + 2 * term - rest)
        rest = (shape + term - 1) * room / (shape + 2 * term - 1 + rest)
    short = room / shape - 1  # Stirling's series keeps the digits that would cancel near the limit
    stirling = shape * (short - np.log1p(short)) + np.log(2 * np.pi / shape) / 2 + 1 / (12 * shape)
    plain = special.gammaln(shape) - shape * np.log(room) + room
    return np.where((shape > 1e4) & (short > -0.5), stirling, plain) + np.log(shape - rest)
