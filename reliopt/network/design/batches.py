"""Kernels that apply the steps of the local search to each row of a batch of designs, in place."""

from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags2D, Floats, Floats2D, Ints2D
from reliopt._support.kernels import kernel
from reliopt.network.design.chain_annealing import Energy, anneal
from reliopt.network.design.crossover import cross
from reliopt.network.design.draft import Draft, Rules, load
from reliopt.network.design.hazard import Risks, estimate
from reliopt.network.design.moves import Mover, move
from reliopt.network.design.repair import repair
from reliopt.network.engine.graph import Adjacency

_MOST_TRIES = 20  # at a move that changes the design


class Screen(NamedTuple):
    """How moves are judged: as in annealing, by their price and the estimated hazard."""

    prices: Floats2D
    """The designs take turns at its rows."""
    heat: float
    steps: int
    """How many moves are tried on each design."""
    worths: Floats
    """For each design, the share of its price that its hazard is worth; 0 to screen no move."""


@kernel
def cross_each(
    ends: Ints2D,
    links: Adjacency,
    designs: Flags2D,
    donors: Flags2D,
    places: Floats,
    shares: Floats,
) -> None:
    for row in range(len(designs)):
        cross(ends, links, designs[row], donors[row], places[row], shares[row])


@kernel
def repair_each(
    rules: Rules, draft: Draft, designs: Flags2D, prices: Floats2D, orders: Ints2D, risk: float
) -> None:
    """The designs take turns at the rows of `prices`, whose links `orders` lists cheapest first."""
    for row in range(len(designs)):
        load(rules, draft, designs[row])
        repair(rules, draft, prices[row % len(prices)], orders[row % len(prices)], risk)
        for link in range(len(draft.present)):
            designs[row, link] = draft.present[link]


@kernel
def mutate_each(
    rules: Rules,
    links: Adjacency,
    risks: Risks,
    draft: Draft,
    mover: Mover,
    screen: Screen,
    designs: Flags2D,
) -> None:
    """Keep the moves that pass the screen. A design that they leave as it was gets any one move."""
    unused = np.empty(len(draft.degree))
    for row in range(len(designs)):
        design = designs[row]
        load(rules, draft, design)
        if screen.worths[row] > 0:
            prices, price = screen.prices[row % len(screen.prices)], 1.0
            for link in range(len(design)):
                price += prices[link] * design[link]
            hazard = max(estimate(rules.graph, design, risks, unused).hazard, 1e-100)
            weight = screen.worths[row] * price / hazard
            energy = Energy(prices, weight, screen.heat, len(draft.used), 0.0)
            anneal(rules, links, risks, energy, draft, mover, screen.steps, 0.0, design)
        changed = False
        for link in range(len(design)):
            changed |= design[link] != draft.present[link]
        for _ in range(0 if changed else _MOST_TRIES):
            if move(rules, draft, mover):
                break
        for link in range(len(design)):
            design[link] = draft.present[link]
