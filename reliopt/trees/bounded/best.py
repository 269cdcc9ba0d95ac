"""The best bounds on a tree that is too large to build: by the textbook, or from diagrams."""

from dataclasses import dataclass

from reliopt._support.arrays import Floats
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.structure.diagram import Diagram
from reliopt.trees.bounded.chances import Chance, higher, lower
from reliopt.trees.bounded.gate_bounds import GateBounds


@dataclass
class Bound:
    """One bound at any time: the textbook's, or that of a diagram where it is closer."""

    textbook: GateBounds
    is_upper: bool
    diagram: Diagram | None = None

    @property
    def cells(self) -> int:
        return self.textbook.cells + (self.diagram.cells if self.diagram else 0)

    def probabilities(self, holds: Floats, lacks: Floats) -> tuple[Floats, Floats]:
        """The bound on the probability of the top event, and its complement, for each column."""
        found = self.textbook.at(holds, lacks)[self.is_upper]
        if self.diagram is None:
            return found
        closer = lower if self.is_upper else higher
        return closer(found, Chance(*self.diagram.probabilities(holds, lacks)))

    def survival(self, holds: Floats, lacks: Floats) -> Floats:
        """The complement of the bound, for each column."""
        return self.probabilities(holds, lacks)[1]


class BestBounds:
    """The highest lower bound so far, and the lowest upper one.

    The `pair` can be evaluated at other times. It has the best diagrams of at most `most_nodes`.
    """

    def __init__(
        self, textbook: GateBounds, holds: Floats, lacks: Floats, most_nodes: float
    ) -> None:
        self._holds, self._lacks, self._most_nodes = holds[:, None], lacks[:, None], most_nodes
        self.lower, self.upper = 0.0, 1.0
        self._narrow(*(float(each.holds[0]) for each in textbook.at(self._holds, self._lacks)))
        self.pair = [Bound(textbook, is_upper=False), Bound(textbook, is_upper=True)]
        self._pair_values = [0.0, 1.0]

    def add(self, pair: list[Diagram]) -> None:
        """Take in a diagram that implies the top event, and one that the top event implies."""
        low, high = (float(each.probabilities(self._holds, self._lacks)[0][0]) for each in pair)
        self._narrow(low, high)
        if pair[0].size <= self._most_nodes:
            if low >= self._pair_values[0]:
                self.pair[0].diagram, self._pair_values[0] = pair[0], low
            if high <= self._pair_values[1]:
                self.pair[1].diagram, self._pair_values[1] = pair[1], high

    def _narrow(self, low: float, high: float) -> None:
        self.upper = min(self.upper, high)
        if low > LEAST_CHANCE:  # which stands for anything smaller
            self.lower = max(self.lower, low)
        self.lower = min(self.lower, self.upper)
