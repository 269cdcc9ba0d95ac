"""The moves of a search, each of which gives one setting another of its options."""

import math

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints
from reliopt.plant.choices import Choices

_WINDOW = 300  # moves


class Moves:
    """A numbered move for each option of each gene."""

    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        sizes = [len(each.options) for each in choices.open]
        self.genes: Ints = np.repeat(np.arange(len(sizes)), sizes)
        self._firsts = np.cumsum([0, *sizes[:-1]])
        self.options: Ints = np.arange(len(self.genes)) - self._firsts[self.genes]
        by_group = np.argsort(choices.groups[self.genes], kind="stable")
        self.windows: list[Ints] = np.array_split(by_group, math.ceil(len(by_group) / _WINDOW))
        """The moves in sets that are small enough to estimate at once. Most plants have one."""

    def held_by(self, designs: Floats) -> Ints:
        """The move that gives each gene the option that it has."""
        return np.asarray(self._firsts + designs.astype(np.int64))

    def open_to(self, design: Floats, moves: Ints) -> Ints:
        """Those of the moves that would change a design."""
        genes = self.genes[moves]
        matters = self.choices.in_effect(design[None])[0]
        return np.asarray(moves[matters[genes] & (design[genes] != self.options[moves])])

    def applied(self, design: Floats, *moves: Ints) -> Floats2D:
        """Copies of a design. Each has made its own move from each of the arrays."""
        designs = np.tile(design, (len(moves[0]), 1))
        for each in moves:
            designs[np.arange(len(each)), self.genes[each]] = self.options[each]
        return self.choices.canonical(designs)


def distinct(designs: Floats2D) -> Floats2D:
    """The designs in their order, without repeats."""
    return designs[np.sort(np.unique(designs, axis=0, return_index=True)[1])]
