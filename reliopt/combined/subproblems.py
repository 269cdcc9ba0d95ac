"""The problems that the parts solve for the whole, and the solvers that suit them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from reliopt.combined.objective import CombinedObjective
from reliopt.combined.part import Part
from reliopt.combined.totals import part_of
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import EVERYTHING, Evaluation
from reliopt.core.problem import Problem
from reliopt.core.ranking import CAUTION, Ranking, narrowed
from reliopt.core.rivals import MARGIN
from reliopt.core.solver import Solver
from reliopt.core.types import Interval
from reliopt.search.solvers import solvers_for

_FEW_DESIGNS = 5000
_ROUNDING = 1e-13


def limits_on_totals(ranking: Ranking, margin: float = 0.0) -> dict[str, Interval]:
    """The window of each total that is limited, widened by a share of its limit."""
    ceilings = [
        (each.metric, each.sign, each.bound + margin * abs(each.bound))
        for each in ranking.constraints
        if "." not in each.limit
    ]
    return narrowed({}, ceilings)


def for_fronts(objective: CombinedObjective, goals: Goals, ranking: Ranking) -> list[Part]:
    """Each part with the metrics that the whole trades as its objectives.

    It also gets the limits that hold whatever the others do: no factor is less than its product.
    """
    signs = {metric: max(each) for metric, each in objective.pulls(goals).items()}
    limits, unknown = limits_on_totals(ranking, MARGIN), objective.joined({})
    found = []
    for part in objective.parts:
        windows = objective.windows_of(part, limits, unknown, surely=False)
        own = _limited(part, part.own(signs), windows)
        found.append(own or part.aimed(part.own(signs), part.problem.goals.limits, {}))
    return found


def given_the_others(
    part: Part, objective: CombinedObjective, ranking: Ranking, whole: Evaluation
) -> Part | None:
    """A part with what the others leave it of each limit; None unless it has one objective then."""
    ((metric, sign),) = ranking.aims
    signs = part.own({term: sign * own for term, own in objective.total(metric).signs.items()})
    if len(signs) != 1:
        return None
    bounds = {}
    for name in whole.metrics:
        lower, upper = whole.interval(name)
        reach = CAUTION * whole.standard_errors.get(name, 0.0)
        bounds[name] = EVERYTHING if part_of(name) == part.name else (lower - reach, upper + reach)
    limits, known = limits_on_totals(ranking, _ROUNDING), replace(whole, bounds=bounds)
    return _limited(part, signs, objective.windows_of(part, limits, known, surely=True))


def _limited(part: Part, signs: Mapping[str, int], windows: Mapping[str, Interval]) -> Part | None:
    """A part within some windows as well as its limits; None if no value could be."""
    if any(floor == math.inf or ceiling == -math.inf for floor, ceiling in windows.values()):
        return None
    try:
        return part.aimed(signs, part.problem.goals.limits, windows)
    except InputError:
        return None


def solver_of(part: Part, proving: bool) -> Solver:
    """The solver that `auto` takes for a part or, when `proving`, its exact one."""
    solvers = solvers_for(part.problem)
    if proving and not solvers["exact"].objection:
        return solvers["exact"]
    return next(each for each in solvers.values() if each.automatic and not each.objection)


def solvers_of(
    whole: Problem, pulls: Mapping[str, set[int]], subproblems: Callable[[], Sequence[Part]]
) -> list[Solver]:
    """The solvers that work part by part. Where they cannot, a small space is enumerated."""
    sampled = whole.objective.replications > 0
    enumerable = whole.every_design_is_valid and whole.space.size <= _FEW_DESIGNS and not sampled
    exact = Solver("exact", "reliopt.combined.solvers.exact")
    local = Solver("local", "reliopt.combined.solvers.local", tuning=["islands"])
    if torn := [metric for metric, signs in pulls.items() if len(signs) > 1]:
        objection = f"the goals want both more and less of {torn[0]}"
        if whole.every_design_is_valid:
            return []
        return [exact._replace(objection=objection), local._replace(objection=objection)]
    for part in subproblems():
        if objection := solvers_for(part.problem)["exact"].objection:
            refused = exact._replace(objection=f"for the part {part.name}, {objection}")
            return [local._replace(automatic=False)] if enumerable else [refused, local]
    in_reach = all(solver_of(part, proving=False).name == "exact" for part in subproblems())
    return [exact._replace(automatic=in_reach), local]
