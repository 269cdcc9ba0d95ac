"""Bounds on the best design, from a plane that lies below its columns.

A plane adds up over the subsystems, so the least that it allows is a knapsack, which any prices
bound. Every structure has such planes. Its risk is a sum over the times and the paths of the
diagram, each a product of probabilities, so its logarithm is convex in theirs and lies above each
tangent. The point of contact is moved towards the relaxed optimum by the method of Frank and Wolfe.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.structure.conditionals import conditionals
from reliopt.redundancy.criteria import LOSS
from reliopt.redundancy.options.profiles import ROUNDING, Profiles
from reliopt.redundancy.periods import Period
from reliopt.search.knapsack import highs

_MOST_ROUNDS = 300
_CLOSE_ENOUGH = 1e-3
_ROUNDING_OF_LOGS = 1e-10
_NEGLIGIBLE = 1e-280


class Plane(NamedTuple):
    """The columns of a design, roughly or at least: `base` plus the `values` of its options."""

    values: Floats
    base: Floats
    logarithmic: bool = False
    """Whether column LOSS is of the logarithm of the risk."""

    def room(self, caps: Floats) -> Floats:
        """The most that the values of a design within some caps add up to."""
        caps = caps.copy()
        if self.logarithmic:
            caps[LOSS] = math.log(max(caps[LOSS], _NEGLIGIBLE)) + _ROUNDING_OF_LOGS
        room: Floats = caps - self.base + 1e-15 * np.abs(self.base)
        return room

    def amount(self, column: int, totals: Floats) -> Floats:
        """What some totals of the values stand for in a column."""
        amounts: Floats = totals + self.base[column]
        if not self.logarithmic or column != LOSS:
            return amounts
        risks = np.exp(amounts.clip(max=0) - _ROUNDING_OF_LOGS)
        return np.where(risks > _NEGLIGIBLE, risks, 0.0)


class Priced(NamedTuple):
    """A plane at some prices. Its aim is at least `floor` plus the reduced costs of the options."""

    plane: Plane
    prices: Floats
    floor: float
    reduced_costs: Floats
    shares: Floats
    """The share of each option in the relaxed optimum."""

    def bound(self, aim: int) -> float:
        return float(self.plane.amount(aim, np.array(self.floor)))


def price(plane: Plane, options: Sequence[Ints], caps: Floats, aim: int) -> Priced | None:
    """The best prices for some options; None if not even shares of them are within the caps."""
    room, stages = plane.room(caps), [plane.values[each] for each in options]
    room[aim] = math.inf
    if not (relaxed := highs.relax(stages, room, aim)):
        return None
    listed, sizes = np.concatenate(options), list(map(len, options))
    costs = plane.values[listed, aim] + plane.values[listed] @ relaxed.prices
    least = np.minimum.reduceat(costs, np.cumsum([0, *sizes[:-1]]))
    terms = np.append(least, -relaxed.prices * np.where(relaxed.prices > 0, room, 0.0))
    reduced_costs, shares = np.full(len(plane.values), math.inf), np.zeros(len(plane.values))
    reduced_costs[listed], shares[listed] = costs - least.repeat(sizes), relaxed.shares
    floor = math.fsum(terms) - ROUNDING / 10 * float(np.abs(terms).sum())
    return Priced(plane, relaxed.prices, floor, reduced_costs, shares)


def best_tangent(profiles: Profiles, aim: int, is_late: Callable[[], bool]) -> Priced | None:
    """The tangent that bounds one column best, of those that there is time for."""
    starts, sizes, options = profiles.starts[:-1], np.diff(profiles.starts), profiles.all_options()
    logs, best = np.log(profiles.chances[0].real.clip(LEAST_CHANCE)), None
    point = np.add.reduceat(logs, starts, axis=1) / sizes[:, None]
    couplings = profiles.criteria.couplings
    for done in range(_MOST_ROUNDS):
        if not (tangent := _tangent(profiles.periods[0], point)):
            break
        risk, slopes = tangent
        rises = np.einsum("sot,sot->o", slopes.repeat(sizes, axis=1), logs)
        # The risk itself is at least its value here, times 1 plus the rise of its logarithm.
        factors, contact = risk * couplings, (slopes * point).sum()
        base = factors * (1 - contact - _ROUNDING_OF_LOGS)
        base[profiles.gains[1] > 0] = 0.0 if profiles.has_frequency else -1e300
        factors[LOSS], base[LOSS] = 1.0, math.log(risk) - contact
        plane = Plane(profiles.usage + np.outer(rises, factors), base, logarithmic=True)
        if not (priced := price(plane, options, profiles.caps, aim)):
            break
        if not best or priced.bound(aim) > best.bound(aim):
            best = priced
        target = np.add.reduceat(logs * priced.shares[:, None], starts, axis=1)
        if is_late() or (done and abs((slopes * (target - point)).sum()) < _CLOSE_ENOUGH):
            break
        point += (target - point) * 2 / (done + 2)
    return best


def _tangent(period: Period, logs: Floats) -> tuple[float, Floats] | None:
    """The risk at some logs of the probabilities, and the slope of its own log against each."""
    chances, system = np.exp(logs), period.system
    found = conditionals(system.diagram, *system.events(*chances))
    if (risk := float(found.probability @ period.weights)) < _NEGLIGIBLE:
        return None
    slopes = np.array([found.through_lacks, found.through_holds])[:, : system.subsystems]
    return risk, slopes * chances * period.weights / risk
