"""A bound on the best design of any structure, from a convex relaxation.

The risk is a sum over the paths of the diagram, each a product of probabilities. So its logarithm
is convex in theirs, and lies above each of its tangents. A tangent adds up over the subsystems, so
the least that it allows is a knapsack, which any prices bound. The point of contact is moved
towards the relaxed optimum by the method of Frank and Wolfe.
"""

import contextlib
import itertools
import math

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.core.goals import Goals
from reliopt.core.ranking import Ranking
from reliopt.redundancy.criteria import LOSS, Criteria, read_criteria
from reliopt.redundancy.plant import Plant
from reliopt.redundancy.solvers import highs
from reliopt.redundancy.solvers.configurations import list_configurations
from reliopt.redundancy.solvers.options import FAILS, WORKS, Options, flat_options
from reliopt.redundancy.subsystem import BEST
from reliopt.redundancy.system import System
from reliopt.structure.conditionals import conditionals

_MOST_ROUNDS = 300
_CLOSE_ENOUGH = 1e-3
_ROUNDING = 1e-10
_NEGLIGIBLE = 1e-280


class _OutOfTime(Exception):
    pass


def relaxed_bounds(
    plant: Plant, system: System, goals: Goals, ranking: Ranking, seconds: float
) -> dict[str, float]:
    """For each objective, a value that no design beats; none if the time is too short for that."""
    deadline, criteria, bounds = clock.now() + seconds, read_criteria(plant, ranking), {}

    def check() -> None:
        if clock.now() > deadline:
            raise _OutOfTime

    with contextlib.suppress(_OutOfTime):
        lists = list_configurations(plant, system, criteria, True, BEST, check)
        if all(each.complete and len(each.values) for each in lists):
            options = flat_options(lists)
            for done, (name, aim) in enumerate(zip(goals.signs, ranking.aims, strict=True)):
                share = (deadline - clock.now()) / (len(ranking.aims) - done)
                column = criteria.column(*aim)
                least = _least(system, options, criteria, column, clock.now() + share)
                if math.isfinite(least):
                    bounds[name] = criteria.value(column, least, name)
    return bounds


def _least(system: System, options: Options, criteria: Criteria, aim: int, end: float) -> float:
    """An amount of one column that no design within the caps goes below."""
    starts, sizes, caps = options.starts[:-1], np.diff(options.starts), criteria.caps.copy()
    most_risk = max(-math.expm1(-caps[LOSS]), _NEGLIGIBLE)
    point, best = np.add.reduceat(options.logs, starts) / sizes[:, None], -math.inf
    for done in range(_MOST_ROUNDS):
        if not (tangent := _tangent(system, point)):
            break
        height, slopes = tangent
        rises = (slopes.repeat(sizes, axis=0) * options.logs).sum(axis=1)
        base, values = height - (slopes * point).sum(), np.column_stack([rises, options.usage])
        caps[LOSS] = math.inf if aim == LOSS else math.log(most_risk) - base + _ROUNDING
        stages = [values[start:stop] for start, stop in itertools.pairwise(options.starts)]
        if not (relaxed := highs.relax(stages, caps, aim)):
            break
        priced = np.minimum.reduceat(values[:, aim] + values @ relaxed.prices, starts)
        terms = np.append(priced, -relaxed.prices * np.where(relaxed.prices > 0, caps, 0.0))
        best = max(best, math.fsum(terms) + base * (aim == LOSS) - 1e-13 * np.abs(terms).sum())
        target = np.add.reduceat(options.logs * relaxed.shares[:, None], starts)
        if clock.now() > end or (done and abs((slopes * (target - point)).sum()) < _CLOSE_ENOUGH):
            break
        point += (target - point) * 2 / (done + 2)
    if aim != LOSS:
        return math.ceil(best - _ROUNDING) if criteria.whole[aim] and best > -math.inf else best
    risk = math.exp(min(best, 0.0) - _ROUNDING)
    return -math.log1p(-risk) if risk > _NEGLIGIBLE else -math.inf


def _tangent(system: System, logs: Floats) -> tuple[float, Floats] | None:
    """The log of the risk at some logs of the probabilities, and its slope against each."""
    chances = np.exp(logs)
    holds, lacks = system.events(chances[:, WORKS, None], chances[:, FAILS, None])
    found = conditionals(system.diagram, holds[:, 0], lacks[:, 0])
    if found.probability < _NEGLIGIBLE:
        return None
    slopes = np.column_stack([found.through_holds, found.through_lacks])[: len(logs)] * chances
    return math.log(found.probability), slopes / found.probability
