"""The best of the diagrams that bound a tree which is too large to build."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.structure.diagram import Diagram


class BestBounds:
    """The highest lower bound so far, and the lowest upper one.

    Of the diagrams that have at most `most_nodes`, it also keeps the best `pair`, to be evaluated
    at other times. The first pair is kept whatever its size.
    """

    def __init__(self, holds: Floats, lacks: Floats, most_nodes: float) -> None:
        self._holds, self._lacks, self._most_nodes = holds[:, None], lacks[:, None], most_nodes
        self.lower, self.upper = 0.0, 1.0
        self.pair: list[Diagram] = []
        self._pair_values = [-np.inf, np.inf]

    def add(self, pair: list[Diagram]) -> None:
        """Take in a diagram that implies the top event, and one that the top event implies."""
        lower, upper = (float(each.probabilities(self._holds, self._lacks)[0][0]) for each in pair)
        if lower <= LEAST_CHANCE:  # which stands for anything smaller
            lower = 0.0
        self.upper = min(self.upper, upper)
        self.lower = min(max(self.lower, lower), self.upper)
        if not self.pair:
            self.pair, self._pair_values = list(pair), [lower, upper]
        elif pair[0].size <= self._most_nodes:
            if lower >= self._pair_values[0]:
                self.pair[0], self._pair_values[0] = pair[0], lower
            if upper <= self._pair_values[1]:
                self.pair[1], self._pair_values[1] = pair[1], upper
