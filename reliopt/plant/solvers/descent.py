"""Steepest descent on estimated metrics, with limits met by Lagrangian relaxation."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.plant.solvers.moves import Moves
from reliopt.plant.solvers.scores import Score, Scores

_FIRST_STEPS = (4.0, 2.0, 1.0, 0.5, 0.25, 0.12, 0.06)  # in the logarithm of each price
_PAIRS = 24
_LEAST_GAIN = 1e-9
_PRICE_RANGE = (1e-5, 1e5)


class Descent(NamedTuple):
    """A local search that simulates nothing."""

    estimate: Callable[[Floats2D], Floats2D]
    """Gives the metrics of designs."""
    moves: Moves
    scores: Scores
    is_late: Callable[[], bool]

    def optimum(
        self, design: Floats, allowed: Ints, prices: Floats, steps: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """The best design that the `allowed` moves lead to, and new prices for the limits.

        At each of the `steps`, the price of a limit rises if it is missed, and otherwise falls.
        """
        found = [design]
        for step in steps if len(prices) else ():
            priced = functools.partial(np.inner, self.scores.lagrangian(prices))
            found.append(self.descend(found[-1], allowed, priced))
            is_missed = self.scores.excess(self.estimate(found[-1][None])[0]) > 0
            prices = (prices * np.exp(np.where(is_missed, step, -step))).clip(*_PRICE_RANGE)
        best = found[self.scores.strict(self.estimate(np.array(found))).argmin()]
        return self.descend(best, allowed, self.scores.strict), prices

    def descend(self, design: Floats, allowed: Ints, score: Score) -> Floats:
        """Take the best move, pair of moves or run of gainful moves, until none gains."""
        metrics = self.estimate(design[None])[0]
        while len(moves := self.moves.open_to(design, allowed)) and not self.is_late():
            singles = self.moves.applied(design, moves)
            estimates = self.estimate(singles)
            gains = score(metrics) - score(estimates)
            if gains.max() > _LEAST_GAIN:
                compounds = self._runs(design, moves, gains)
            else:
                compounds = self._pairs(design, moves, metrics, estimates - metrics, score)
            estimates = np.vstack([estimates, self.estimate(compounds)])
            best = score(estimates).argmin()
            if not score(estimates[best]) < score(metrics) - _LEAST_GAIN:
                break
            design = np.vstack([singles, compounds])[best]
            metrics = estimates[best]
        return design

    def _runs(self, design: Floats, moves: Ints, gains: Floats) -> Floats2D:
        """The design after its best move, after its best two, and so on, with one to a gene."""
        ranked = moves[np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > _LEAST_GAIN)]]
        ranked = ranked[np.sort(np.unique(self.moves.genes[ranked], return_index=True)[1])]
        designs = np.tile(design, (len(ranked), 1))
        for at, move in enumerate(ranked):
            designs[at:, self.moves.genes[move]] = self.moves.options[move]
        return self.moves.choices.canonical(designs)

    def _pairs(
        self, design: Floats, moves: Ints, metrics: Floats, effects: Floats2D, score: Score
    ) -> Floats2D:
        """The design after each of the pairs of moves that are best if their effects add up."""
        genes = self.moves.genes[moves]
        firsts, seconds = np.nonzero(genes[:, None] < genes)
        summed = metrics + effects[firsts] + effects[seconds]
        best = np.argsort(score(summed), kind="stable")[:_PAIRS]
        return self.moves.applied(design, moves[firsts[best]], moves[seconds[best]])


def greedy(descent: Descent, design: Floats) -> tuple[Floats, Floats]:
    """The optimum that all the moves lead to from a design, and the prices of the limits."""
    prices = np.ones(descent.scores.limits.shape[1])
    for window in descent.moves.windows:
        design, prices = descent.optimum(design, window, prices, _FIRST_STEPS)
    return design, prices
