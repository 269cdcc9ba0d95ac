"""A combined problem under many draws, each part by its own means."""

from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt.combined.objective import CombinedObjective
from reliopt.combined.part import Part
from reliopt.core.figures import Figure, Scenarios
from reliopt.core.objective import Effort, Evaluation
from reliopt.search.uncertainty.rebuilt import effort_for, scenarios_of


def figures_of_parts(parts: Sequence[Part]) -> list[Figure]:
    """The uncertain figures of each part in turn. No two parts share one."""
    return [
        figure._replace(name=f"{figure.name} in {part.name}")
        for part in parts
        for figure in part.problem.figures
    ]


def with_values(parts: Sequence[Part], values: Floats) -> Iterator[tuple[Part, Floats]]:
    """Each part with its own figures, which lie along the last axis of `values`."""
    ends = np.cumsum([len(part.problem.figures) for part in parts])
    return zip(parts, np.split(values, ends[:-1], axis=-1), strict=True)


class CombinedScenarios(Scenarios):
    """Evaluates each uncertain part under all the draws, and each certain one once."""

    def __init__(self, objective: CombinedObjective) -> None:
        self._objective = objective
        self._of_parts = {
            part.name: scenarios_of(part.problem)
            for part in objective.parts
            if part.problem.figures
        }
        self.draws = min(each.draws for each in self._of_parts.values())

    def metrics(self, design: Floats, values: Floats2D, effort: Effort) -> dict[str, Floats]:
        found = {
            part.name: self._of_part(part, design[part.genes].copy(), own, values, effort)
            for part, own in with_values(self._objective.parts, values)
        }
        wholes = [
            self._objective.joined(dict(zip(found, each, strict=True))).metrics
            for each in zip(*found.values(), strict=True)
        ]
        return {name: np.array([each[name] for each in wholes], float) for name in wholes[0]}

    def _of_part(
        self, part: Part, genes: Floats, own: Floats2D, values: Floats2D, effort: Effort
    ) -> list[Evaluation]:
        """A part's evaluation under each draw. A simulation makes new runs for each."""
        effort = self._objective.effort_of(part, effort)
        if scenarios := self._of_parts.get(part.name):
            columns = scenarios.metrics(genes, own, effort)
            rows = np.column_stack(list(columns.values())).tolist()
            return [Evaluation(dict(zip(columns, row, strict=True))) for row in rows]
        evaluate = part.problem.objective.evaluate_fully
        if not part.replications:
            return [Evaluation(evaluate(genes, effort).metrics)] * len(values)
        return [Evaluation(evaluate(genes, effort_for(row, effort)).metrics) for row in values]
