"""Crossover and mutation of mixed variables."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from deap import tools

from reliopt.core.variables import Space

Genes = list[float]
_States = tuple[Any, Any]
_GLOBAL_GENERATORS = threading.RLock()


class PrivateRandom:
    """DEAP and cma draw from the global generators. This lends those a seeded state a while."""

    def __init__(self, rng: np.random.Generator) -> None:
        seed = int(rng.integers(2**32))
        self._states: _States = (
            random.Random(seed).getstate(),
            np.random.RandomState(seed).get_state(),
        )

    @contextmanager
    def installed(self) -> Iterator[None]:
        """Searches in other threads wait for their turn, so that each keeps its own stream."""
        with _GLOBAL_GENERATORS:
            users = _global_states()
            try:
                _set_global_states(self._states)
                yield
                self._states = _global_states()
            finally:
                _set_global_states(users)


def _global_states() -> _States:
    return random.getstate(), np.random.get_state()


def _set_global_states(states: _States) -> None:
    random.setstate(states[0])
    np.random.set_state(states[1])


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

    def step(self, genes: Genes) -> None:
        """Move each gene to its next value, at the mutation rate or else one gene on average."""
        rate = 1 / max(2, len(self.free)) if self.mutation_rate is None else self.mutation_rate
        for at in self.free:
            if random.random() >= rate:
                continue
            if self.discrete[at]:
                genes[at] = genes[at] + 1 if genes[at] < self.high[at] else self.low[at]
            else:
                self._change(genes, at)

    def _pick(self, genes: Genes) -> int:
        """A gene to change. Switches go off as often as on, however few of them are on."""
        at: int = random.choice(self.free)
        if not self.ordered[at]:
            wanted = random.random() < 0.5
            for _ in range(len(self.unordered)):
                if (genes[at] > 0.5) == wanted:
                    break
                at = random.choice(self.unordered)
        return at

    def _change(self, genes: Genes, at: int) -> None:
        low, high = self.low[at], self.high[at]
        old = min(max(genes[at], low), high)
        if not self.ordered[at]:
            genes[at] = (round(old) + random.randint(1, int(high))) % (high + 1)
            return
        narrowness = 10 ** random.uniform(0, 3)
        ((new,),) = tools.mutPolynomialBounded([old], narrowness, low, high, 1.0)
        if self.discrete[at] and abs(new - old) < 1:
            new = old + (1 if old == low else -1 if old == high else random.choice((-1, 1)))
        genes[at] = new
