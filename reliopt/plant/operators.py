"""The genetic operators of a plant, which keep each subsystem's settings together."""

import numpy as np

from reliopt._support.arrays import Floats2D
from reliopt.core.breeding import with_changes
from reliopt.plant.choices import Choices

_MOST_CHANGED = 0.5  # the share of the genes by which a first design differs from today's
_EXTRA_CHANGES = 1.0  # the mean number of genes that mutate, beyond the first


def scattered(choices: Choices, count: int, rng: np.random.Generator) -> Floats2D:
    """The plant as it stands, and then designs that differ from it in ever more settings."""
    drawn = choices.space.sample(count, rng)
    chances = np.linspace(0, _MOST_CHANGED, count)[:, None]
    return choices.canonical(np.where(rng.random(drawn.shape) < chances, drawn, choices.today))


def crossed(
    choices: Choices, firsts: Floats2D, seconds: Floats2D, rng: np.random.Generator
) -> Floats2D:
    """Uniform crossover, in which a child takes each subsystem whole from one parent."""
    from_second = rng.random((len(firsts), choices.groups.max(initial=0) + 1)) < 0.5
    return np.where(from_second[:, choices.groups], seconds, firsts)


def mutated(choices: Choices, designs: Floats2D, rng: np.random.Generator) -> Floats2D:
    """Each design with one or more changes, all to settings that have an effect in it."""
    designs = choices.space.snap(designs)
    matters = choices.in_effect(designs)
    draws = np.where(matters, rng.random(designs.shape), np.inf)
    is_first = draws == draws.min(axis=1, keepdims=True, initial=1.0)
    is_extra = draws * matters.sum(axis=1, keepdims=True) < _EXTRA_CHANGES
    return with_changes(choices.space, designs, is_first | is_extra, rng)
