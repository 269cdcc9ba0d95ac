"""The metrics of a network design: resources first, since they may reject it for free."""

from collections.abc import Iterator, Sequence

from reliopt.core.arrays import Flags, Floats
from reliopt.core.goals import Goals
from reliopt.core.numbers import total
from reliopt.core.objective import Cutoff, Effort, Evaluation, Objective, Stage
from reliopt.network.candidates import Candidates
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.graph import subgraph
from reliopt.network.engine.odds import UNKNOWN
from reliopt.network.measures import as_metrics, bounds

_SEARCH_WORK = 2e7  # about a quarter of a second
_FINAL_WORK = 5e8


class NetworkObjective(Objective):
    def __init__(self, candidates: Candidates) -> None:
        self.graph = candidates.network.graph
        self.candidates = candidates
        self.metrics = [*candidates.resources, "reliability", "unreliability"]
        self.complements = {"reliability": "unreliability"}

    def aim_at(self, goals: Goals) -> None:
        goals.check_names(self.metrics)
        goals.check_probabilities("reliability", "unreliability")

    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        work = _SEARCH_WORK if effort.stage == Stage.SEARCH else _FINAL_WORK
        return [
            cutoff.follow(self._tightening(present, _ceiling(cutoff), work))
            for present, cutoff in zip(self.candidates.present(designs), cutoffs, strict=True)
        ]

    def _tightening(self, present: Flags, ceiling: float, work: float) -> Iterator[Evaluation]:
        used = {
            name: total(amounts[present].tolist())
            for name, amounts in self.candidates.resources.items()
        }
        yield as_metrics(UNKNOWN, used)
        for bracket in bounds(subgraph(self.graph, present), Budget(work), ceiling):
            yield as_metrics(bracket, used)


def _ceiling(cutoff: Cutoff) -> float:
    """The unreliability above which the cutoff is sure to reject."""
    floor = cutoff.window("reliability")[0]
    return min(cutoff.window("unreliability")[1], 1 - floor + 1e-15) * (1 + 1e-10)
