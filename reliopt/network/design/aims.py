"""The goals of a problem as the network's own solvers see them."""

from collections.abc import Sequence
from typing import NamedTuple

from reliopt.core.ranking import Ranking
from reliopt.network.measures import Measure

EXCESS_DEGREE = "excess_degree"
CONNECTED = 1 - 1e-15
"""The risk allowed where a design need only connect the terminals."""

_ROUNDING = 1e-15  # of a risk that is found by subtraction


class SearchGoals(NamedTuple):
    goal: int
    """The resource to minimise, or the number of resources to minimise the risk."""
    target: float
    """The most risk that the limits allow."""
    front: bool
    objection: str


def search_goals(
    ranking: Ranking, measure: Measure, resources: Sequence[str], must_work: bool
) -> SearchGoals:
    """`must_work` says that a design with a risk of 1 is not valid."""
    lines, target = measure.lines, CONNECTED if must_work else 1.0
    for _, metric, sign, bound in ranking.constraints:
        if metric in lines and sign * lines[metric][1] > 0:
            start, slope = lines[metric]
            target = min(target, (sign * bound - start) / slope + _ROUNDING * (start > 0))
    target = max(target, 0.0)  # a limit on reach may ask for more nodes than there are
    goals_and_limits = [
        *ranking.aims,
        *((constraint.metric, constraint.sign) for constraint in ranking.constraints),
    ]
    goals = [resources.index(name) for name, _ in ranking.aims if name in resources]
    risks = [name for name, _ in ranking.aims if name in lines]
    objection = ""
    if any(sign * lines.get(name, (0, 1))[1] < 0 for name, sign in goals_and_limits):
        objection = "it seeks less of each resource and more reliability, never the reverse"
    elif len(goals) > 1 or len(risks) > 1 or len(goals) + len(risks) < len(ranking.aims):
        objection = "it optimises one resource, the reliability, or the front of those two"
    return SearchGoals(
        goals[0] if goals else len(resources), target, bool(goals and risks), objection
    )
