"""The greedy rule: buy what saves most for its price, for as long as that helps.

Each round estimates the worth of every device in one pass over the sections, and buys all the best
upgrades that do not compete for the same faults. So the rounds stay few on a large feeder.
"""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import kernel
from reliopt.feeder.problem import FeederProblem
from reliopt.feeder.sums import MONEY, main_index
from reliopt.feeder.worth import Worth
from reliopt.search.run import Run

_NEARLY_BEST = 0.8  # the share of the best worth for a price that a round still buys
_MOST_ROUNDS = 300
_MOST_FLOORS = 4


class Standing(NamedTuple):
    """How good a placement is. Less is better."""

    miss: float
    loss: float


class Greedy:
    """On a front, it seeks the first index among the objectives."""

    def __init__(self, run: Run) -> None:
        self.run = run
        problem = cast(FeederProblem, run.problem)
        feeders, ranking = problem.feeders, problem.ranking
        self._indices = problem.evaluator.indices
        self._constraints = ranking.constraints
        self._aim = next((each for each in ranking.aims if each[0] not in MONEY), ranking.aims[0])
        self._budget = min(map(ranking.ceiling, MONEY))
        self._worth = Worth(feeders, main_index(problem.goals, feeders))
        self._nodes = np.array([place.node for place in feeders.places], np.int64)
        self.is_tie = self._worth.is_tie
        prices = np.unique(self._worth.prices[~self.is_tie])
        self.floors = [0.0, *prices[2:][-_MOST_FLOORS:].tolist()]
        """The least prices with which to start: cheap devices can crowd out better ones."""

    def add_placements(self) -> None:
        """Give the run the greedy placements. The first is made however little time there is."""
        run = self.run
        starts = [np.zeros(len(self.is_tie))]
        if self.is_tie.any():
            starts.append(self.is_tie.astype(float))
        for start in starts:
            run.add(start)
            for floor in self.floors:
                for design in self.steps(start, floor):
                    run.add(design)
                run.stop_if_late()

    def standing(self, design: Floats) -> Standing:
        metrics = {name: float(own[0]) for name, own in self._indices.of(design[None]).items()}
        misses = [
            (each.sign * metrics[each.metric] - each.bound) / each.scale
            for each in self._constraints
        ]
        name, sign = self._aim
        return Standing(sum(max(miss, 0.0) for miss in misses), sign * metrics[name])

    def steps(self, design: Floats, floor: float) -> Iterator[Floats]:
        """Ever better placements: first with devices that cost at least `floor`, then with any."""
        standing = self.standing(design)
        for least_price in dict.fromkeys((floor, 0.0)):
            for _ in range(_MOST_ROUNDS):
                if (step := self._step(design, standing, least_price)) is None:
                    break
                design, standing = step
                yield design

    def _step(
        self, design: Floats, standing: Standing, least_price: float
    ) -> tuple[Floats, Standing] | None:
        """Make a round's upgrades, or as many of the best as help without overspending."""
        places, genes = self._upgrades(design, least_price)
        count = len(places)
        while count:
            upgraded = design.copy()
            upgraded[places[:count]] = genes[:count]
            new = self.standing(upgraded)
            may_overspend = count > 1 and standing.miss > 0 == new.miss and new.loss > standing.loss
            if new < standing and not may_overspend:
                return upgraded, new
            count //= 2
        return None

    def _upgrades(self, design: Floats, least_price: float) -> tuple[Ints, Ints]:
        """The places and the new genes of a round, the best first, within the budget."""
        prices, rows = self._worth.prices, np.arange(len(design))
        held = design.astype(np.int64)
        worths = self._worth.of(design[None])[0]
        gains = worths - worths[rows, held, None]
        extras = prices - prices[rows, held, None]
        left = self._budget - prices[rows, held].sum()
        is_open = (gains > 0) & (extras <= left) & (prices >= least_price)
        if not is_open.any():
            return rows[:0], rows[:0]
        ratios = is_open * gains / extras.clip(1e-9 * prices.max() + 1e-100)
        genes = ratios.argmax(axis=1)
        merits = ratios[rows, genes]
        merits[merits < _NEARLY_BEST * merits.max()] = 0.0
        places = self.apart(design, genes, merits)
        places = places[extras[places, genes[places]].cumsum() <= left]
        return places, genes[places]

    def apart(self, design: Floats, genes: Ints, merits: Floats) -> Ints:
        """The places whose merit is above 0 and beats that of all their rivals, the best first.

        Two places are rivals if one is above the other, and no device between them can be opened
        as soon as that of the place's gene.
        """
        feeders, bands = self._indices.feeders, self._worth.bands
        places = np.flatnonzero((merits > 0) & ~self.is_tie)
        nodes = self._nodes[places]
        by_node = np.zeros(len(feeders.parents))
        by_node[nodes] = merits[places]
        opening = self._worth.opening(design)
        own_bands = bands[places, genes[places]]
        is_kept = np.zeros(len(places), bool)
        for band in np.unique(own_bands).tolist():
            above, below = np.zeros((2, len(by_node)))
            _best_rivals(feeders.parents, opening, band, by_node, above, below)
            is_kept |= (own_bands == band) & ((by_node > above) & (by_node >= below))[nodes]
        places = places[is_kept]
        return places[np.argsort(-merits[places], kind="stable")]


@kernel
def _best_rivals(
    parents: Ints, opening: Ints, band: int, merits: Floats, above: Floats, below: Floats
) -> None:
    """Fill in the best merit above and below each node, as far as a device open in the band."""
    for node in range(1, len(parents)):
        parent = parents[node]
        above[node] = max(merits[parent], above[parent] if opening[parent] > band else 0.0)
    for node in range(len(parents) - 1, 0, -1):
        passed = max(merits[node], below[node] if opening[node] > band else 0.0)
        below[parents[node]] = max(below[parents[node]], passed)
