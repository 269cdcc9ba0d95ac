"""The metrics of a network design: resources first, since they may reject it for free."""

from collections.abc import Sequence

from reliopt.core.arrays import Flags, Floats
from reliopt.core.numbers import total
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective
from reliopt.network.candidates import Candidates
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import subgraph
from reliopt.network.engine.odds import UNKNOWN
from reliopt.network.measures import as_metrics, bounds, tightest

_SEARCH_WORK = 2e7  # about a quarter of a second
_FINAL_WORK = 5e8


class NetworkObjective(Objective):
    def __init__(self, candidates: Candidates) -> None:
        self.graph = candidates.network.graph
        self.candidates = candidates
        self.metrics = [*candidates.resources, "reliability", "unreliability"]
        self.complements = {"reliability": "unreliability"}

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        work = _FINAL_WORK if effort.final else _SEARCH_WORK
        return [
            self._evaluate(present, cutoff, work)
            for present, cutoff in zip(self.candidates.present(designs), cutoffs, strict=True)
        ]

    def _evaluate(self, present: Flags, cutoff: Cutoff, work: float) -> Evaluation:
        used = {
            name: total(amounts[present].tolist())
            for name, amounts in self.candidates.resources.items()
        }
        evaluation = as_metrics(UNKNOWN)
        evaluation.metrics = used | evaluation.metrics
        if not cutoff.rejects(evaluation):
            graph = subgraph(self.graph, present)
            evaluation = as_metrics(tightest(bounds(graph, Budget(work), _ceiling(cutoff))))
            evaluation.metrics = used | evaluation.metrics
        evaluation.stopped_early = bool(evaluation.bounds) and cutoff.rejects(evaluation)
        return evaluation


def _ceiling(cutoff: Cutoff) -> float:
    """The unreliability above which the cutoff is sure to reject."""
    floor = cutoff.window("reliability")[0]
    return min(cutoff.window("unreliability")[1], 1 - floor + 1e-15) * (1 + 1e-10)
