"""The starts, crossover, mutation and repair that feeders give to genetic solvers.

A gene is the option of a place, or 0 for none. Mutation draws at random one of the changes that
`local` tries in turn: it adds, drops, moves or trades a device or a tie.
"""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.feeder.indices import Indices
from reliopt.feeder.model import Feeders
from reliopt.feeder.worth import Worth

_ADD, _DROP, _REFIT, _MOVE, _TRADE = range(5)
_SHARES = np.cumsum([0.2, 0.1, 0.15, 0.3])  # of those changes; trades have the rest
_ANOTHER_CHANGE = 0.25
_GUIDED = 0.5  # the share of starts and of changes that follow the rule of thumb
_GREED = 4  # the power of a change's worth for its price, which weights its draw
_NEW_TIES = 0.05  # the share of additions
_GROWTH_ROUNDS = 24
_MOST_STEPS = 8  # of a move, along the places in the order of a walk down the tree


class Operators:
    """They keep the investment within a `budget`, which may be infinite."""

    def __init__(self, indices: Indices, budget: float) -> None:
        feeders = indices.feeders
        self._prices = indices.prices
        self._budget = budget
        self._options = np.array([len(place.options) for place in feeders.places], np.int64)
        nodes = np.array([place.node for place in feeders.places], np.int64)
        firsts, ends = _subtree_spans(feeders)
        self._firsts, self._ends = firsts[nodes], ends[nodes]
        self._in_order = np.argsort(self._firsts, kind="stable")
        self._positions = np.argsort(self._in_order)
        self._worth = Worth(feeders)
        self._is_tie = self._worth.is_tie

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Placements from none to full, most of them sparse. Half are grown where they pay."""
        shape = count, len(self._options)
        densities = rng.random((count, 1)) ** 3
        options = rng.integers(1, self._options + 1, shape).astype(float)
        designs = self.repair(options * (rng.random(shape) < densities), rng)
        grown = np.flatnonzero(rng.random(count) < _GUIDED)
        if len(self._options) and len(grown):
            designs[grown] = self._grown(densities[grown] * shape[1], rng)
        return designs

    def _grown(self, sizes: Floats, rng: np.random.Generator) -> Floats:
        """Designs that have had about so many upgrades, unless the budget ran out."""
        designs = np.zeros((len(sizes), len(self._options)))
        tie_chances = 0.5 * rng.random(sizes.shape) ** 2
        designs[self._is_tie & (rng.random(designs.shape) < tie_chances)] = 1.0
        usual_price = self._worth.prices[:, 1].mean()
        if usual_price > 0 and self._budget < np.inf:
            affordable = self._budget / usual_price
            sizes = np.minimum(sizes + 0.5 * affordable, 1.5 * affordable)
        for _ in range(_GROWTH_ROUNDS):
            merits, genes, _ = self._merits(designs, rng)
            weights = _greedy(merits)
            chances = weights / weights.sum(axis=1, keepdims=True) * sizes / _GROWTH_ROUNDS
            is_upgraded = rng.random(designs.shape) < chances
            designs = self._affordable(np.where(is_upgraded, genes, designs), rng)
        return designs

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Each first design with what the second has in some subtrees where they differ."""
        children = firsts.copy()
        rows = np.arange(len(children) if len(self._options) else 0)
        while len(rows):
            tops = _drawn(children[rows] != seconds[rows], rng)[:, None]
            is_below = (self._firsts[tops] <= self._firsts) & (self._firsts < self._ends[tops])
            children[rows] = np.where(is_below, seconds[rows], children[rows])
            rows = rows[rng.random(len(rows)) < 0.6]
        return self._affordable(children, rng)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Each design after one change or a few. Older additions make way for the new ones."""
        mutants = designs.copy()
        rows = np.arange(len(mutants) if len(self._options) else 0)
        while len(rows):
            mutants[rows] = self._changed(mutants[rows], rng)
            rows = rows[rng.random(len(rows)) < _ANOTHER_CHANGE]
        return self._affordable(mutants, rng, kept=mutants != designs)

    def repair(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """The designs without random additions, as far as the budget needs."""
        return self._within_budget(designs, rng.random(designs.shape))

    def _changed(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Make one change to each design, in place."""
        count = len(designs)
        rows, changes = np.arange(count), _SHARES.searchsorted(rng.random(count))
        is_guided = rng.random(count) < _GUIDED
        merits, upgrades, values = self._merits(designs, rng)
        needless = _greedy((designs > 0) / (values + 1e-3 * values.max() + 1e-100))
        olds = _drawn(np.where(is_guided[:, None], needless, 1.0) * (designs > 0), rng)
        held = designs[rows, olds]
        changes[held == 0] = _ADD

        steps = (_MOST_STEPS ** rng.random(count) ** 2).astype(np.int64)
        positions = self._positions[olds] + np.where(rng.random(count) < 0.5, steps, -steps)
        news = _drawn(np.where(is_guided[:, None], _greedy(merits), designs == 0), rng)
        if self._is_tie.any():  # the rule of thumb sees no worth in a tie
            ties = rng.choice(np.flatnonzero(self._is_tie), count)
            news = np.where(rng.random(count) < _NEW_TIES, ties, news)
        news = np.where(changes == _MOVE, self._in_order[positions % len(self._options)], news)
        news = np.where(changes == _REFIT, olds, news)

        options = self._options[news]
        fitted = np.floor(rng.random(count) * options) + 1
        keeps_type = (changes == _MOVE) | ((changes == _TRADE) & (rng.random(count) < 0.5))
        fitted = np.where(keeps_type, np.minimum(held, options), fitted)
        fitted = np.where(is_guided & (changes != _MOVE), upgrades[rows, news], fitted)
        another = (held + np.floor(rng.random(count) * (options - 1))) % options + 1
        fitted = np.where(changes == _REFIT, another, fitted)

        designs[rows, olds] = held * (changes == _ADD)
        adds = changes != _DROP
        designs[rows[adds], news[adds]] = fitted[adds]
        return designs

    def _merits(self, designs: Floats, rng: np.random.Generator) -> tuple[Floats, Ints, Floats]:
        """For each design and place: the worth of its best upgrade for the price, the gene of
        that, and the worth for its price of what the place has."""
        worths, prices = self._worth.of(designs), self._worth.prices
        held = np.take_along_axis(worths, designs.astype(np.int64)[..., None], axis=2)
        paid = self._prices(designs)
        least = 1e-3 * prices.max() + 1e-100
        ratios = (worths - held)[..., 1:] / (prices[:, 1:] - paid[..., None]).clip(least)
        ratios *= rng.lognormal(0, 0.3, (len(designs), 1, ratios.shape[2]))
        genes = np.minimum(ratios.argmax(axis=2) + 1, self._options)
        return ratios.max(axis=2).clip(0), genes, held[..., 0] / paid.clip(least)

    def _affordable(
        self, designs: Floats, rng: np.random.Generator, kept: Flags | None = None
    ) -> Floats:
        """The designs within the budget. What seems worth least goes first, and `kept` last."""
        rows = np.flatnonzero(self._prices(designs).sum(axis=1) > self._budget)
        if len(rows):
            values = self._merits(designs[rows], rng)[2] * rng.lognormal(
                0, 0.3, designs[rows].shape
            )
            is_guided = (rng.random((len(rows), 1)) < 0.8) & ~self._is_tie
            guesses = values.max(axis=1, keepdims=True) * rng.random(values.shape) + 1e-100
            turns = -np.where(is_guided, values, guesses)
            if kept is not None:
                turns[kept[rows]] = -np.inf
            designs[rows] = self._within_budget(designs[rows], turns)
        return designs

    def _within_budget(self, designs: Floats, turns: Floats) -> Floats:
        """Keep each design's additions, in the order of their `turns`, while the budget lasts."""
        prices = self._prices(designs)
        rows = np.flatnonzero(prices.sum(axis=1) > self._budget)
        designs = designs.copy()
        if len(rows):
            order = turns[rows].argsort(axis=1)
            over, ranks = np.nonzero(prices[rows[:, None], order].cumsum(axis=1) > self._budget)
            designs[rows[over], order[over, ranks]] = 0.0
        return designs


def _greedy(merits: Floats) -> Floats:
    """Weights above 0 that favour the greatest merits of each row."""
    weights: Floats = (merits / merits.max(axis=1, keepdims=True).clip(1e-300)) ** _GREED + 1e-9
    return weights


def _drawn(weights: Floats | Flags, rng: np.random.Generator) -> Ints:
    """A column for each row, drawn by its weight; the first where all are 0."""
    sums = weights.cumsum(axis=1)
    columns: Ints = (sums > rng.random((len(sums), 1)) * sums[:, -1:]).argmax(axis=1)
    return columns


def _subtree_spans(feeders: Feeders) -> tuple[Floats, Floats]:
    """Each node's turn in a depth-first walk, and the first turn after its subtree."""
    parents = feeders.parents.tolist()
    sizes = np.ones(len(parents))
    for node in range(len(parents) - 1, 0, -1):
        sizes[parents[node]] += sizes[node]
    firsts, free = np.zeros(len(sizes)), np.ones(len(sizes))
    for node, parent in enumerate(parents[1:], 1):
        firsts[node] = free[parent]
        free[parent] += sizes[node]
        free[node] = firsts[node] + 1
    return firsts, firsts + sizes
