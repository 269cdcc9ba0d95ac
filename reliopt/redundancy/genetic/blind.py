"""Operators that need no lists of options, and so suit every plant and all goals."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.breeding import mutated
from reliopt.redundancy.plant import Plant


class BlindOperators:
    """They know which genes belong to one subsystem, and the `ceilings` of the resources."""

    def __init__(self, plant: Plant, ceilings: Floats) -> None:
        self._plant = plant
        self._ceilings = ceilings

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs that range from no spare to full."""
        plant = self._plant
        starts = plant.space.sample(count, rng)
        if np.isfinite(self._ceilings).any():
            is_lean = rng.random(starts.shape) < rng.random((count, 1))
            starts = np.where(is_lean, plant.leanest(1 / self._ceilings.clip(1e-100)), starts)
        fullness = rng.random((count, 1))
        for genes in plant.genes:
            spares = starts[:, genes.spares]
            spares *= rng.random(spares.shape) < fullness
        return starts

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take each whole subsystem from either parent."""
        from_second = rng.random((len(firsts), len(self._plant.genes))) < 0.5
        return np.where(from_second[:, self._plant.owners], seconds, firsts)

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs in which a few units, strategies or intervals have changed."""
        return self._plant.space.snap(mutated(self._plant.space, designs, rng))
