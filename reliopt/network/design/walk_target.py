"""What a greedy search or a walk looks for, and how it judges the risk of a design."""

import math
from dataclasses import dataclass

from reliopt._support.arrays import Flags, Floats
from reliopt.network.design.context import SearchContext
from reliopt.network.engine.direct import direct_connectivity
from reliopt.network.engine.graph import subgraph

NO_WORK = -1.0
"""The `work` of a walk that leaves all evaluation to its caller."""
LONGEST_WORK = 3e5

_QUICK_WORK = 5e3
_CLOSE_BOUND = 0.7


def log_odds(risk: float) -> float:
    return math.log(max(risk, 1e-300)) - math.log1p(-risk) if risk < 1 else math.inf


@dataclass
class WalkTarget:
    """What walks look for, and how they judge designs.

    Where the exact risk is slow to find and its quick lower bound is close, walks go by the
    bound, and `closeness` is the share of the true risk that it came to when last compared.
    """

    goal: int
    """The resource to minimise, or the number of resources to minimise the risk."""
    target: float
    work: float = LONGEST_WORK
    asking: bool = False
    """Whether the designs that plain connectivity does not rule out are evaluated in full."""
    closeness: float = 1.0
    weights: Floats | None = None

    def choose_judge(self, context: SearchContext, typical: Flags) -> None:
        graph = subgraph(context.rules.graph, typical)
        if not context.measure.is_connectivity or context.survive:
            self.asking = True
            self.work = _QUICK_WORK if context.measure.needs_connection else NO_WORK
        elif not direct_connectivity(graph, 1.0, _QUICK_WORK).exact:
            bound, risk = (
                direct_connectivity(graph, 1.0, 0.0).best.down,
                context.risks(typical).worst.down,
            )
            if bound >= _CLOSE_BOUND * risk > 0:
                self.work, self.closeness = 0.0, bound / risk
            elif not direct_connectivity(graph, 1.0, LONGEST_WORK / 4).exact:
                self.work, self.asking = NO_WORK, True

    def risk(self, context: SearchContext, present: Flags) -> float:
        if self.asking:
            return context.risks(present, work=LONGEST_WORK).worst.down
        return direct_connectivity(subgraph(context.rules.graph, present), 1.0, self.work).best.down
