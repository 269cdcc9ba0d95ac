"""Partial designs on any structure, bounded by giving each open subsystem its best at each time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Ints
from reliopt.redundancy.options.profiles import Profiles


class OnDiagram:
    """Labels that are rows of their options so far."""

    def __init__(self, profiles: Profiles, options: Sequence[Ints], order: Ints) -> None:
        """`options` are those of each subsystem in the `order` of the sweep."""
        self.profiles, self.order = profiles, order
        own = [options[at] for at in np.argsort(order)]
        self.least_chances, self.most_chances = (
            [np.stack([end(each.real[:, e], axis=1) for e in own], 1) for each in profiles.chances]
            for end in (np.min, np.max)
        )
        size = len(order) + profiles.periods[0].system.diagram.size
        self.cells = size * sum(len(each.weights) for each in profiles.periods)

    def first(self) -> Ints:
        return np.zeros((1, 0), np.int32)

    def extended(self, labels: Ints, options: Ints) -> Ints:
        return np.column_stack([labels, options.astype(np.int32)])

    def least(self, depth: int, labels: NDArray[Any]) -> Floats:
        """For each label, measures that none of its completions goes below."""
        profiles, period = self.profiles, self.profiles.periods[0]
        if depth + 1 == len(self.order):
            designs = labels[:, np.argsort(self.order)]
            return profiles.measures([each[:, designs.T] for each in profiles.chances])
        best = [self._filled(at, labels, 0) for at in range(len(profiles.periods))]
        if period.system.is_coherent:
            return profiles.measures(best)
        ends = (e.reshape(2, len(self.order), -1) for e in (best[0], self._filled(0, labels, 1)))
        risks = period.system.ranges(*map(list, ends))[0][1].reshape(-1, len(period.weights))
        return np.column_stack([risks @ period.weights, np.zeros(len(labels))])

    def _filled(self, period: int, labels: Ints, side: int) -> Floats:
        """The probabilities by subsystem, label and time, with the most of one side if open."""
        ends = self.least_chances[period].copy()
        ends[side] = self.most_chances[period][side]
        chances = ends[:, :, None].repeat(len(labels), axis=2)
        chances[:, self.order[: labels.shape[1]]] = self.profiles.chances[period].real[:, labels.T]
        return chances
