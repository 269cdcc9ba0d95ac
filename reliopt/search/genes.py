"""Crossover and mutation of mixed variables, for the solvers on DEAP."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from deap import tools

from reliopt.core.variables import Space

Genes = list[float]


class PrivateRandom:
    """DEAP draws from the global `random`. This lends it a seeded stream for a while."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._state = random.Random(int(rng.integers(2**63))).getstate()

    @contextmanager
    def installed(self) -> Iterator[None]:
        users = random.getstate()
        try:
            random.setstate(self._state)
            yield
            self._state = random.getstate()
        finally:
            random.setstate(users)


class Operators:
    """Changes genes in place. Whole numbers may come out fractional: snap them afterwards."""

    def __init__(self, space: Space, mutation_rate: float | None) -> None:
        self.low, self.high = space.low.tolist(), space.high.tolist()
        self.discrete, self.ordered = space.discrete.tolist(), space.ordered.tolist()
        free = space.low < space.high
        self.free = np.flatnonzero(free).tolist()
        self.unordered = np.flatnonzero(free & ~space.ordered).tolist()
        self.reals = np.flatnonzero(free & ~space.discrete).tolist()
        self.mutation_rate = mutation_rate

    def cross(self, first: Genes, second: Genes) -> None:
        if len(first) > 2 and random.random() < 0.5:
            tools.cxTwoPoint(first, second)
        else:
            tools.cxUniform(first, second, 0.5)
        if self.reals:
            blended = tools.cxBlend(
                [first[at] for at in self.reals], [second[at] for at in self.reals], 0.25
            )
            for at, one, other in zip(self.reals, *blended, strict=True):
                first[at], second[at] = one, other

    def mutate(self, genes: Genes) -> None:
        """Change each gene at the mutation rate, or without one, two genes on average."""
        if self.mutation_rate is not None:
            for at in self.free:
                if random.random() < self.mutation_rate:
                    self._change(genes, at)
        elif self.free:
            self._change(genes, self._pick(genes))
            while random.random() < 0.5:
                self._change(genes, self._pick(genes))

    def _pick(self, genes: Genes) -> int:
        """A gene to change. Switches go off as often as on, however few of them are on."""
        at: int = random.choice(self.free)
        if not self.ordered[at]:
            wanted = random.random() < 0.5
            for _ in range(len(self.unordered)):
                if bool(genes[at]) == wanted:
                    break
                at = random.choice(self.unordered)
        return at

    def _change(self, genes: Genes, at: int) -> None:
        low, high = self.low[at], self.high[at]
        old = min(max(genes[at], low), high)
        if not self.ordered[at]:
            genes[at] = (old + random.randint(1, int(high))) % (high + 1)
            return
        narrowness = 10 ** random.uniform(0, 3)
        ((new,),) = tools.mutPolynomialBounded([old], narrowness, low, high, 1.0)
        if self.discrete[at] and abs(new - old) < 1:
            new = old + (1 if old == low else -1 if old == high else random.choice((-1, 1)))
        genes[at] = new
