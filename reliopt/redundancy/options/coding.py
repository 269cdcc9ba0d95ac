"""Translates between the genes of designs and the options of their subsystems."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt.redundancy.options.configurations import Configurations
from reliopt.redundancy.options.state import Options
from reliopt.redundancy.plant import Plant

if TYPE_CHECKING:
    from scipy.spatial import KDTree


class Coding:
    """Holds the genes of every option, and finds an option by a hash of its genes."""

    def __init__(self, plant: Plant, lists: Sequence[Configurations], options: Options) -> None:
        self._plant = plant
        self._starts = options.starts
        places = np.split(options.places, options.starts[1:-1])
        self._tables = [
            genes.encode(listed.allocation)[own - start]
            for genes, listed, own, start in zip(
                plant.genes, lists, places, options.starts[:-1], strict=True
            )
        ]
        self._trees: dict[int, KDTree] = {}

        self._flat = np.concatenate([table.ravel() for table in self._tables])
        widths = np.array([table.shape[1] for table in self._tables])
        sizes = widths * np.diff(options.starts)
        origins = sizes.cumsum() - sizes - widths * options.starts[:-1]
        self._strides = widths[plant.owners]
        self._origins = (origins - plant.first_genes)[plant.owners] + np.arange(len(plant.space))

        self._factors = np.random.default_rng(0).integers(2**63, size=len(plant.space))
        hashes = np.concatenate(
            [
                (table.astype(np.int64) + 1) @ self._factors[genes.span]
                for table, genes in zip(self._tables, plant.genes, strict=True)
            ]
        )
        self._by_hash = np.argsort(hashes, kind="stable")
        self._hashes = hashes[self._by_hash]

    def designs(self, choices: Ints) -> Floats:
        """The genes of rows of options."""
        genes: Floats = self._flat[self._origins + self._strides * choices[:, self._plant.owners]]
        return genes

    def nearest(self, designs: Floats) -> Ints:
        """For each design and subsystem, the option that differs least from its genes."""
        terms = (designs.astype(np.int64) + 1) * self._factors
        hashes = np.add.reduceat(terms, self._plant.first_genes, axis=1)
        places = self._hashes[:-1].searchsorted(hashes)
        choices: Ints = self._by_hash[places]
        is_unlisted = self._hashes[places] != hashes
        for subsystem in np.flatnonzero(is_unlisted.any(axis=0)).tolist():
            rows = is_unlisted[:, subsystem]
            own = designs[rows, self._plant.genes[subsystem].span]
            found = self._tree(subsystem).query(own, p=1)[1]
            choices[rows, subsystem] = self._starts[subsystem] + found
        return choices

    def _tree(self, subsystem: int) -> "KDTree":
        if subsystem not in self._trees:
            from scipy.spatial import KDTree

            self._trees[subsystem] = KDTree(self._tables[subsystem])
        return self._trees[subsystem]
