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
from reliopt.redundancy.criteria import loss_of
from reliopt.redundancy.inputs.reading import affordable
from reliopt.redundancy.periods import Period
from reliopt.redundancy.ranking import PlantRanking
from reliopt.redundancy.scope import COMPUTED
from reliopt.redundancy.subsystem import ACTIVE, BEST, COLD, Subsystem
from reliopt.redundancy.totals import Totals

IdealPoint = dict[tuple[str, int], float]
"""For a metric and a sign, a value that the metric times the sign cannot go below."""

_ROUNDING = 1e-14


def ideal_point(totals: Totals, period: Period, ranking: PlantRanking) -> IdealPoint:
    """Bounds on both sides of every metric, for the designs that are within the limits."""
    subsystems, system = period.subsystems, period.system
    ceilings = np.array([ranking.ceiling(name) for name in totals.names], float)
    pairs = list(zip(subsystems, totals.least_amounts, strict=True))
    least = np.array([each.required * amounts.min(axis=0) for each, amounts in pairs])
    rooms = (ceilings * (1 + _ROUNDING) - least.sum(axis=0)).clip(0) + least
    probabilities, most = [], np.zeros(len(ceilings))
    for (subsystem, amounts), room in zip(pairs, rooms, strict=True):
        units = affordable(amounts, room.tolist())
        if subsystem.most_is_given:
            units = min(units, subsystem.most)
        probabilities.append(_best_probabilities(subsystem, units, room))
        most += [units * each if each else 0.0 for each in amounts.max(axis=0).tolist()]
    best = np.array(probabilities).T[:, :, None].repeat(len(period.weights), axis=2)
    up, down = system.probabilities(*best)
    if not system.is_coherent:
        lows, highs = system.ranges(list(best), [0 * best[0], 0 * best[1] + 1])
        up, down = highs[0], lows[1]
    ideal = {(name, sign): 0.0 if sign > 0 else -math.inf for name in COMPUTED for sign in (1, -1)}
    for works, fails in ranking.complements.items():
        ideal |= {(works, 1): 0.0, (works, -1): -1.0, (fails, 1): 0.0, (fails, -1): -1.0}
    ideal |= {
        (ranking.down, 1): float(down @ period.weights),
        (ranking.up, -1): -min(float(up @ period.weights), 1.0),
    }
    most = np.minimum(np.where(totals.prices > 0, np.inf, most), ceilings)
    for name, low, high in zip(totals.names, least.sum(axis=0).tolist(), most, strict=True):
        ideal |= {(name, 1): low, (name, -1): -float(high)}
    return ideal


def ideal_bounds(
    totals: Totals, period: Period, goals: Goals, ranking: PlantRanking
) -> dict[str, float]:
    """For each objective that has one, a value that no design beats."""
    ideal = ideal_point(totals, period, ranking)
    bounds = {name: sign * ideal[name, sign] for name, sign in goals.signs.items()}
    return {name: value for name, value in bounds.items() if math.isfinite(value)}


def _best_probabilities(subsystem: Subsystem, units: float, room: Floats) -> tuple[float, float]:
    """The most reliability and the least risk that so many units could have."""
    from scipy import special

    up, down = subsystem.unit_probabilities(BEST)
    if (
        subsystem.service
        or subsystem.is_repaired
        or not down.all()
        or (COLD in subsystem.strategies and subsystem.waits_as_a_chain)
    ):
        return 1.0, 0.0
    required, options = subsystem.required, []
    if ACTIVE in subsystem.strategies:
        works, fails = float(up.any()), float(not up.any())
        if not subsystem.is_plain:  # it fails at least if all its units, or all its causes, do
            fails = max(fails, float(subsystem.common_causes().prod()), down.min() ** units)
        elif units < math.inf:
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
    totals: Totals, period: Period, ranking: PlantRanking, found: Sequence[Evaluation]
) -> int:
    """A default max_units that may keep out a design which none of those found matches; else 0."""
    pairs = zip(period.subsystems, totals.least_amounts, strict=True)
    capped = [(each, amounts) for each, amounts in pairs if not each.most_is_given]
    if not capped or not ranking.aims:
        return 0
    ideal, aims = ideal_point(totals, period, ranking), list(ranking.aims)
    aims += [(ranking.up, -sign) for metric, sign in aims if metric == ranking.down]
    feasible = [each.metrics for each in found if not ranking.missed(each)]
    values = np.array([[sign * each[name] for name, sign in aims] for each in feasible])
    binding = [0]
    for subsystem, amounts in capped:
        extra = (subsystem.most + 1 - subsystem.required) * amounts.min(axis=0)
        added = zip(totals.names, extra.tolist(), strict=True)
        beyond = ideal | {(name, 1): ideal[name, 1] + more for name, more in added}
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
