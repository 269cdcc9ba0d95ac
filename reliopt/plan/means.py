"""The plan whose metrics are the exact means over some uncertain figures.

The cost is linear in each price and in each task's expected failures. The loss of load and the
unavailability are linear in the availability of each unit, if the units share no figure.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import Figure, means_of
from reliopt.core.problem import Problem
from reliopt.files.reading.priors import normal_rule
from reliopt.files.reading.uncertain_uses import figures_by_row, require_certain
from reliopt.files.tables.table import Table
from reliopt.plan.model import Plan

Kind = TypeVar("Kind", bound=Problem)

_PRICES = ("cost", "corrective_cost", "age_cost")
_OF_FAILURES = ("first_failures", "later_failures", "first_counts", "later_counts", "age_drops")
_RULES = ("duration", "every")


class CurvedFigures(NamedTuple):
    """The places of the figures other than prices, for each task and for each unit."""

    of_tasks: Sequence[set[int]] = ()
    of_units: Sequence[set[int]] = ()

    def separable(self, figures: Sequence[Figure], has_peak: bool) -> set[int] | None:
        """Those that count in a mean, if one quadrature gives all the means; else None."""
        fitted = {at for at, each in enumerate(figures) if each.is_fitted}
        tasks = [own - fitted for own in self.of_tasks]
        units = [own - fitted for own in self.of_units]
        of_units = [figure for own in units for figure in own]
        is_shared = len(set(of_units)) < len(of_units)
        if is_shared or (has_peak and of_units) or any(len(own) > 1 for own in tasks + units):
            return None
        return set(of_units).union(*tasks)


def curved_figures(tasks: Table, units: Table | None) -> CurvedFigures:
    """The figures of a plan's tables in which its metrics are not linear."""
    return CurvedFigures(figures_by_row(tasks, _PRICES), figures_by_row(units) if units else [])


def require_certain_rules(tables: Iterable[Table]) -> None:
    """Refuse an uncertain figure that decides which plans are allowed, or is a size."""
    for table in tables:
        amounts = [name for name, each in table.inputs.items() if each.dimension == "amount"]
        require_certain(table, _RULES, "a plan counts it in whole periods")
        require_certain(table, amounts, "a plan takes needs, limits, loads and capacities as known")


def failure_arrays(plan: Plan) -> list[Floats]:
    """The arrays of a plan that depend on how its parts and its units fail."""
    return [*(getattr(plan.tasks, name) for name in _OF_FAILURES), plan.supply.up, plan.supply.down]


def with_failure_arrays(plan: Plan, arrays: Sequence[Floats]) -> Plan:
    """A plan with others in the place of its `failure_arrays`."""
    *of_tasks, up, down = arrays
    fields: dict[str, Any] = dict(zip(_OF_FAILURES, of_tasks, strict=True))
    tasks = replace(plan.tasks, **fields)
    return replace(plan, tasks=tasks, supply=replace(plan.supply, up=up, down=down))


def means_over_builds(
    problem: Kind, figures: Collection[int], read: Callable[[Kind], Sequence[Floats]]
) -> list[Floats]:
    """The means of some arrays of a model, where no entry depends on two of the `figures`.

    One quadrature then serves them all. The problem's other figures stay at their means.
    """
    scores, weights = normal_rule()
    values = np.tile(means_of(problem.figures), (len(scores), 1))
    for figure in figures:
        values[:, figure] = problem.figures[figure].prior.at(scores)
    means = [np.zeros_like(each) for each in read(problem)]
    for row, weight in zip(values, weights, strict=True):
        for mean, own in zip(means, read(problem.rebuilt(row)), strict=True):
            mean += weight * own
    return means
