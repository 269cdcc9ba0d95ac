"""Crossover and mutation that know only the variables. Each works on a whole generation.

Whole numbers may come out fractional and genes out of range, so the caller snaps them.
Permutations must be snapped before, and stay valid.
"""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.variables import Space
from reliopt.core.variables.orders import moved, order_crossover

_CROSSOVER_INDEX = 5.0  # of simulated binary crossover: the higher, the nearer to a parent
_MUTATION_DECADES = 3.0  # over which the index of polynomial mutation is drawn


def crossed(space: Space, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
    """A child of each pair, by two-point or uniform crossover.

    Half its real genes are then spread about the parents' mean, as in simulated binary crossover.
    Each permutation has an order crossover of its own.
    """
    count, genes = firsts.shape
    from_second = rng.random((count, genes)) < 0.5
    if genes > 2:
        cuts = np.sort(rng.integers(1, genes + 1, (count, 2)))
        between = (cuts[:, :1] <= np.arange(genes)) & (np.arange(genes) < cuts[:, 1:])
        from_second = np.where(rng.random((count, 1)) < 0.5, between, from_second)
    children = np.where(from_second, seconds, firsts)
    for span in space.orders:
        children[:, span] = order_crossover(firsts[:, span], seconds[:, span], rng)
    if not space.continuous:
        return children
    draws = rng.random(children.shape)
    spreads = np.where(draws <= 0.5, 2 * draws, 0.5 / (1 - draws)) ** (1 / (1 + _CROSSOVER_INDEX))
    means = (firsts + seconds) / 2
    is_spread = ~space.discrete & (rng.random(children.shape) < 0.5)
    return np.where(is_spread, means + spreads * (children - means), children)


def mutated(space: Space, designs: Floats, rng: np.random.Generator) -> Floats:
    """Each design with one gene changed, and then one more for as long as a coin shows heads."""
    designs = designs.copy()
    rows = np.arange(len(designs) if space.size > 1 else 0)
    while len(rows):
        _change(space, designs, rows, _picked_genes(space, designs[rows], rng), rng)
        rows = rows[rng.random(len(rows)) < 0.5]
    return designs


def mutated_at_rate(space: Space, designs: Floats, rate: float, rng: np.random.Generator) -> Floats:
    """The designs with each gene changed by this chance."""
    return with_changes(space, designs, rng.random(designs.shape) < rate, rng)


def with_changes(space: Space, designs: Floats, where: Flags, rng: np.random.Generator) -> Floats:
    """The designs with the flagged genes changed, as far as they can vary."""
    rows, genes = np.nonzero(where & (space.low < space.high))
    designs = designs.copy()
    _change(space, designs, rows, genes, rng)
    return designs


def _change(
    space: Space, designs: Floats, rows: Ints, genes: Ints, rng: np.random.Generator
) -> None:
    """Change some genes in place. In a permutation, the gene's item moves to another place."""
    if space.orders:
        for span in space.orders:
            inside = (span.start <= genes) & (genes < span.stop)
            _move_items(designs[:, span], rows[inside], genes[inside] - span.start, rng)
        is_alone = ~space.permuted[genes]
        rows = rows[is_alone]
        genes = genes[is_alone]
    designs[rows, genes] = _changed(space, genes, designs[rows, genes], rng)


def _move_items(places: Floats, rows: Ints, items: Ints, rng: np.random.Generator) -> None:
    """Move items in place. Those of one row move one after another."""
    while len(rows):
        distinct, firsts = np.unique(rows, return_index=True)
        places[distinct] = moved(places[distinct], items[firsts], rng)
        rows = np.delete(rows, firsts)
        items = np.delete(items, firsts)


def _picked_genes(space: Space, designs: Floats, rng: np.random.Generator) -> Ints:
    """A gene of each design. Switches go off as often as on, however few of them are on."""
    can_vary = space.low < space.high
    genes: Ints = rng.choice(np.flatnonzero(can_vary), len(designs))
    rows = np.flatnonzero(~space.ordered[genes])
    if len(rows):
        switches = np.flatnonzero(can_vary & ~space.ordered)
        wants_one_on = rng.random((len(rows), 1)) < 0.5
        suits = (designs[np.ix_(rows, switches)] > 0.5) == wants_one_on
        genes[rows] = switches[(suits + rng.random(suits.shape)).argmax(axis=1)]
    return genes


def _changed(space: Space, genes: Ints, values: Floats, rng: np.random.Generator) -> Floats:
    """Other values for some genes: any other option, or else a step of polynomial mutation."""
    low, high = space.low[genes], space.high[genes]
    values = values.clip(low, high)
    options = high - low + 1
    other_options = (np.rint(values) + np.floor(rng.uniform(1, options))) % options
    indices = 10 ** rng.uniform(0, _MUTATION_DECADES, len(genes))
    steps = (1 - rng.random(len(genes)) ** (1 / (1 + indices))) * (high - low)
    steps = np.maximum(steps, space.discrete[genes])
    is_up = (values == low) | ((values < high) & (rng.random(len(genes)) < 0.5))
    stepped = (values + np.where(is_up, steps, -steps)).clip(low, high)
    changed: Floats = np.where(space.ordered[genes], stepped, other_options)
    return changed
