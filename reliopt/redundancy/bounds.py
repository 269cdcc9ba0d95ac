"""Quick bounds that hold for every design, even one with more units than the default max_units.

Each subsystem is given all that the limits leave when the others have their least.
"""

import math
from collections.abc import Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.core.goals import Goals
from reliopt.core.objective import Evaluation
from reliopt.core.ranking import Ranking
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.reading import affordable
from reliopt.redundancy.subsystem import ACTIVE, BEST, COLD, Subsystem
from reliopt.redundancy.system import System

IdealPoint = dict[tuple[str, int], float]
"""For a metric and a sign, a value that the metric times the sign cannot go below."""

_ROUNDING = 1e-14


def ideal_point(plant: Plant, system: System, ranking: Ranking) -> IdealPoint:
    """Bounds on both sides of every metric, for the designs that are within the limits."""
    ceilings = np.array([ranking.ceiling(name) for name in plant.resources], float)
    least = np.array([each.required * each.amounts.min(axis=0) for each in plant.subsystems])
    rooms = (ceilings * (1 + _ROUNDING) - least.sum(axis=0)).clip(0) + least
    probabilities, most = [], np.zeros(len(ceilings))
    for subsystem, room in zip(plant.subsystems, rooms, strict=True):
        units = affordable(subsystem.amounts, room.tolist())
        if subsystem.most_is_given:
            units = min(units, subsystem.most)
        probabilities.append(_best_probabilities(subsystem, units, room))
        most += [units * each if each else 0.0 for each in subsystem.amounts.max(axis=0).tolist()]
    best = np.array(probabilities).T[:, :, None]
    up, down = system.probabilities(*best)
    if not system.is_coherent:
        lows, highs = system.ranges(list(best), [0 * best[0], 0 * best[1] + 1])
        up, down = highs[0], lows[1]
    ideal = {
        ("unreliability", 1): float(down[0]),
        ("reliability", -1): -float(up[0]),
        ("unreliability", -1): -1.0,
        ("reliability", 1): 0.0,
    }
    for name, low, high in zip(
        plant.resources, least.sum(axis=0).tolist(), np.minimum(most, ceilings), strict=True
    ):
        ideal |= {(name, 1): low, (name, -1): -float(high)}
    return ideal


def ideal_bounds(plant: Plant, system: System, goals: Goals, ranking: Ranking) -> dict[str, float]:
    """For each objective that has one, a value that no design beats."""
    ideal = ideal_point(plant, system, ranking)
    bounds = {name: sign * ideal[name, sign] for name, sign in goals.signs.items()}
    return {name: value for name, value in bounds.items() if math.isfinite(value)}


def _best_probabilities(subsystem: Subsystem, units: float, room: Floats) -> tuple[float, float]:
    """The most reliability and the least risk that so many units could have."""
    from scipy import special

    up, down = subsystem.unit_probabilities(BEST)
    if not down.all():
        return 1.0, 0.0
    required, options = subsystem.required, []
    if ACTIVE in subsystem.strategies:
        works, fails = float(up.any()), float(not up.any())
        if units < math.inf:
            works = special.betainc(required, units - required + 1, up.max())
            fails = special.betainc(units - required + 1, required, down.min())
        # It fails if all its units do, and a resource buys only so much of -log(down).
        worths = loss_of(down, up)
        for amounts, budget in zip(subsystem.amounts.T, room.tolist(), strict=True):
            if amounts.all() and budget < math.inf:
                fails = max(fails, math.exp(-budget * (worths / amounts).max()))
        options.append((min(works, 1 - fails + 1e-15), max(fails, LEAST_CHANCE)))
    if COLD in subsystem.strategies:
        # It fails if the first switch does, or if no unit lasts its share of the mission.
        share = subsystem.mission_time / units
        early = min(float(life.cdf(share)) for life in subsystem.lives)
        fails = max((1 - subsystem.switch) * down.min(), (0.99 * early) ** units)
        options.append((1 - fails + 1e-15, fails))
    return min(max(works for works, _ in options), 1.0), min(fails for _, fails in options)


def binding_default(
    plant: Plant, system: System, ranking: Ranking, found: Sequence[Evaluation]
) -> int:
    """A default max_units that may keep out a design which none of those found matches; else 0."""
    capped = [each for each in plant.subsystems if not each.most_is_given]
    if not capped or not ranking.aims:
        return 0
    ideal, aims = ideal_point(plant, system, ranking), list(ranking.aims)
    aims += [("reliability", -sign) for metric, sign in aims if metric == "unreliability"]
    feasible = [each.metrics for each in found if not ranking.missed(each)]
    values = np.array([[sign * each[name] for name, sign in aims] for each in feasible])
    binding = [0]
    for subsystem in capped:
        extra = (subsystem.most + 1 - subsystem.required) * subsystem.amounts.min(axis=0)
        pairs = zip(plant.resources, extra.tolist(), strict=True)
        beyond = ideal | {(name, 1): ideal[name, 1] + more for name, more in pairs}
        barred = any(
            beyond[constraint.metric, constraint.sign]
            > constraint.bound + _ROUNDING * abs(constraint.bound)
            for constraint in ranking.constraints
        )
        best = np.array([beyond[aim] for aim in aims])
        best *= 1 + _ROUNDING * np.sign(best)
        if not barred and not (feasible and (values <= best).all(axis=1).any()):
            binding.append(subsystem.most)
    return max(binding)
