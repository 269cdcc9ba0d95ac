"""The metrics of a network design: resources first, since they may reject it for free."""

from collections.abc import Iterator, Sequence

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats
from reliopt._support.numbers import total
from reliopt.core.errors import InputError
from reliopt.core.goals import Goals
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.network.design.aims import EXCESS_DEGREE
from reliopt.network.design.candidates import Candidates
from reliopt.network.engine.graph import Graph, with_only
from reliopt.network.engine.probability import UNKNOWN, Bounds, narrowing
from reliopt.network.measures import Measure, PathSetMeasure

MEASURE_OF = {"disconnected_pairs": "pairwise", "reach": "reach"}

SEARCH_WORK = 2e7  # about a quarter of a second
_FINAL_WORK = 5e8


class NetworkObjective(Objective):
    def __init__(self, candidates: Candidates, measure: Measure) -> None:
        self.graph = candidates.network.graph
        self.candidates = candidates
        self.measure = measure
        self.metrics = [*candidates.resources, *measure.lines]
        self.metrics += [EXCESS_DEGREE] * candidates.limits_degree
        self.context: object = None
        """What the problem's own searches need on an island; see `context_of`."""
        self.complements = {"reliability": "unreliability"}

    @property
    def is_slow(self) -> bool:
        """Hop limits, flows and one-way links have no sweep, and are found by branching."""
        return isinstance(self.measure.ungrouped, PathSetMeasure)

    def aim_at(self, goals: Goals) -> None:
        for metric in (MEASURE_OF.keys() & goals.metrics).difference(self.metrics):
            cause = f'for the metric {metric}, set measure = "{MEASURE_OF[metric]}"'
            raise InputError(cause, key="measure")
        goals.check_names(self.metrics)
        goals.check_probabilities("reliability", "unreliability")

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        return [
            cutoff.follow(self._tightening(present, cutoff, effort.stage))
            for present, cutoff in zip(self.candidates.present(designs), cutoffs, strict=True)
        ]

    def _tightening(self, present: Flags, cutoff: Cutoff, stage: Stage) -> Iterator[Evaluation]:
        used = {
            name: total(amounts[present].tolist())
            for name, amounts in self.candidates.resources.items()
        }
        if self.candidates.limits_degree:
            used[EXCESS_DEGREE] = int(self.candidates.excess_degrees(present).sum())
        yield self.measure.evaluation(UNKNOWN, used)
        ceiling = self.measure.ceiling(cutoff.given(used))
        for proven in narrowing(self._bounds(with_only(self.graph, present), ceiling, stage)):
            yield self.measure.evaluation(proven, used)

    def _bounds(self, graph: Graph, ceiling: float, stage: Stage) -> Iterator[Bounds]:
        """A search's work is done whatever the time, so what the search proved is proven again.

        A later stage then tightens the bounds, for as long as it is allowed.
        """
        measure = self.measure
        yield from measure.bounds(graph, measure.budget(SEARCH_WORK), ceiling)
        if stage != Stage.SEARCH and not allowance.is_spent():
            budget = measure.budget(_FINAL_WORK, allowance.deadline())
            yield from measure.bounds(graph, budget, ceiling)
