"""Adds the table `fuzzy` to the result of any kind, by building its problem with other values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.figures import means_of
from reliopt.core.objective import Stage
from reliopt.core.problem import Problem
from reliopt.core.result import Result
from reliopt.files.designs import read_design
from reliopt.models.lifetime.fuzzy import UNPROVEN, cut_rows_by_slopes


def with_fuzzy_ranges(result: Result, problem: Problem) -> Result:
    """A result with the range of each metric of its design, at each level of the fuzzy figures."""
    if not (problem.fuzzy_figures and result.metrics):
        return result
    design, means = read_design(problem, result.design), means_of(problem.figures)
    effort = problem.objective.effort(Stage.SEARCH, problem.settings.seed)
    if not effort.replications:
        effort = problem.objective.effort(Stage.REPORT, problem.settings.seed)

    def metrics(values: Floats) -> Mapping[str, float]:
        build = problem.rebuilt(np.append(means, values))
        found = build.objective.evaluate_fully(problem.genes_in(build, design), effort).metrics
        return {name: value for name, value in found.items() if np.isfinite(value)}

    notes = [result.message, UNPROVEN]
    if effort.replications:
        notes.append(f"Each of their ends is the mean of {effort.replications:,} runs.")
    if not all(each.is_fitted for each in problem.figures):
        notes.append("They have the uncertain figures at their means.")
    tables = result.tables | {"fuzzy": cut_rows_by_slopes(metrics, problem.fuzzy_figures)}
    return replace(result, tables=tables, message=" ".join(filter(None, notes)))
