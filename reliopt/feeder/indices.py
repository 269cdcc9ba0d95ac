"""The supply indices, in two passes over the sections.

A fault and a node meet where their ways to the supply join. Devices between the fault and that
point cut it off; devices between that point and the node let a tie take over. So one pass adds the
faults up towards the supply, for each time at which the node may be back, and one hands them down.
"""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Floats2D, Ints, Ints2D
from reliopt._support.kernels import inner, kernel
from reliopt.feeder.model import Feeders

METRICS = ("saifi", "saidi", "caidi", "asai", "maifi", "unserved_energy", "cost", "investment")
HOURS_IN_A_YEAR = 8760
PROTECTS, RECLOSES, CUTS, TRANSFERS = range(4)


class _Arrays(NamedTuple):
    parents: Ints
    faults: Floats2D
    """For each section, its rates of lasting and of transient faults, and its time to repair."""
    weights: Floats2D
    """For each node, its customers and its load."""
    levels: Floats
    traits: Ints2D
    ties: Flags
    nodes: Ints
    """The node of each place."""
    firsts: Ints
    """Where the options of each place begin; -1 for a tie."""
    options: Ints2D


class Indices:
    """A design has the number of the option of each place, from 1, or 0 for none."""

    def __init__(self, feeders: Feeders) -> None:
        self.feeders, places = feeders, feeders.places
        firsts = np.cumsum([0, *(len(each.options) for each in places)], dtype=np.int64)[:-1]
        options = [each for place in places for each in place.options]
        self._firsts, self._costs = firsts, np.array([each.cost for each in options])
        self._arrays = _Arrays(
            feeders.parents,
            np.column_stack([feeders.rates, feeders.transients, feeders.repairs]),
            np.column_stack([feeders.customers, feeders.loads]),
            feeders.levels,
            feeders.traits(feeders.devices),
            feeders.ties,
            np.array([each.node for each in places], np.int64),
            np.where([each.is_tie for each in places], -1, firsts).astype(np.int64),
            feeders.traits(options),
        )

    def by_node(self, design: Floats) -> Floats:
        """For each node: its interruptions, its momentary ones and its hours without supply."""
        return self._solve(design[None])[1]

    def prices(self, designs: Floats) -> Floats:
        """What each design spends at each place."""
        return np.asarray(self._costs[self._firsts + designs.astype(np.int64) - 1] * (designs > 0))

    def of(self, designs: Floats) -> dict[str, Floats]:
        """Each metric of some designs."""
        spent = self.prices(designs).sum(axis=1)
        found = indices_of(self._solve(designs)[0], self.feeders.customers.sum())
        cost = spent + self.feeders.energy_cost * found["unserved_energy"]
        return found | {"cost": cost, "investment": spent}

    def _solve(self, designs: Floats) -> tuple[Floats, Floats]:
        sums, last = np.zeros((len(designs), 4)), np.zeros((len(self.feeders.names), 3))
        _solve_all(self._arrays, np.ascontiguousarray(designs, np.int64), sums, last)
        return sums, last


def indices_of(sums: Floats, customers: float | Floats) -> dict[str, Floats]:
    """From rows of the customers' interruptions, momentary ones and hours, and of the energy."""
    saifi, maifi, saidi = sums[:, :3].T / np.where(customers, customers, 1)
    caidi, asai = saidi / np.where(saifi, saifi, 1), 1 - saidi / HOURS_IN_A_YEAR
    return dict(zip(METRICS, (saifi, saidi, caidi, asai, maifi, sums[:, 3]), strict=False))


@kernel
def _solve_all(arrays: _Arrays, designs: Ints2D, sums: Floats2D, by_node: Floats2D) -> None:
    count, width = len(arrays.parents), len(arrays.levels) + 2
    inside, outside = np.empty((count, width)), np.empty((count, width))
    for row in range(len(designs)):
        traits, ties = arrays.traits.copy(), arrays.ties.copy()
        for place in range(designs.shape[1]):
            node, option = arrays.nodes[place], arrays.firsts[place] + designs[row, place] - 1
            if designs[row, place] and arrays.firsts[place] < 0:
                ties[node] = True
            elif designs[row, place]:
                for trait in range(4):
                    traits[node, trait] = arrays.options[option, trait]
        _solve(arrays, traits, ties, inside, outside)
        for node in range(1, count):
            for at in range(3):
                column = at if at < 2 else width - 1
                by_node[node, at] = inside[node, column] + outside[node, column]
                sums[row, at] += arrays.weights[node, 0] * by_node[node, at]
            sums[row, 3] += arrays.weights[node, 1] * by_node[node, 2]


@inner
def _solve(arrays: _Arrays, traits: Ints, ties: Flags, inside: Floats, outside: Floats) -> None:
    """What a node suffers from the faults at and below it, and from all others.

    The columns are the interruptions, the momentary ones, and the hours if back at each level.
    """
    count, width, faults = len(inside), inside.shape[1], arrays.faults
    for node in range(count):
        parent = arrays.parents[node]
        if not traits[node, PROTECTS]:
            traits[node, RECLOSES] = traits[parent, RECLOSES]
        inside[node, 1] = faults[node, 1] * traits[node, RECLOSES]
        inside[node, 0] = faults[node, 0] + faults[node, 1] * (1 - traits[node, RECLOSES])
        for level in range(width - 2):
            inside[node, 2 + level] = inside[node, 0] * min(faults[node, 2], arrays.levels[level])
    for node in range(count - 1, 0, -1):
        parent = arrays.parents[node]
        ties[parent] |= ties[node]
        for at in range(0 if traits[node, PROTECTS] else width):
            inside[parent, at] += inside[node, min(at, 2 + traits[node, CUTS])]
    for at in range(width):
        outside[0, at] = 0.0
    for node in range(1, count):
        parent, last = arrays.parents[node], 2 + traits[node, TRANSFERS] if ties[node] else width
        for column in range(width):
            at = min(column, last)
            own = 0.0 if traits[node, PROTECTS] else inside[node, min(at, 2 + traits[node, CUTS])]
            outside[node, column] = outside[parent, at] + max(inside[parent, at] - own, 0.0)
