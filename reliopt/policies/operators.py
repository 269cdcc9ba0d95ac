"""The starts, crossover and mutation that policies give to genetic solvers.

An asset's decisions belong together, and an interval changes by a factor, not by an amount.
"""

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.breeding import with_changes
from reliopt.core.variables import Space

_START_DECADES = 2.0  # at least, below the longest interval
_SHORTEST_DECADES = 3.0  # of a wide range, in which no interval starts
_STEPS = (-2.3, 0.2)  # the deviation of the logarithm of a factor, in powers of ten
_ALONG_THE_LINE = 0.6  # the share of children that blend their parents
_REACH = 0.6  # of a blend beyond either parent, as a share of their distance
_TOGETHER = 0.15  # the share of mutants whose intervals all change by one factor
_TRADES = 0.45  # the share in which one asset's intervals grow as another's shrink
_JUMPS = 0.06  # the share of changed assets that start afresh, or go to their longest intervals


class Operators:
    """They see designs by asset and decision. `is_interval` has a flag for each decision."""

    def __init__(self, space: Space, is_interval: Flags) -> None:
        self._space = space
        self._decisions = len(is_interval)
        self._assets = len(space) // self._decisions
        self._is_interval = np.tile(is_interval, self._assets)
        self._is_logarithmic = self._is_interval & (space.low > 0)
        spans = np.divide(
            space.high, space.low, out=np.ones(len(space)), where=self._is_logarithmic
        )
        self._decades = np.maximum(np.log10(spans) - _SHORTEST_DECADES, _START_DECADES)

    def start(self, count: int, rng: np.random.Generator) -> Floats:
        """Designs whose intervals are spread over their orders of magnitude.

        In most, the assets are at much the same point of their ranges.
        """
        space = self._space
        alike = np.tile(rng.random((count, self._decisions)), self._assets)
        is_alike = rng.random((count, 1)) < 0.7
        shares = np.where(is_alike, alike, rng.random(alike.shape))
        intervals = space.high * 10 ** (self._decades * (shares - 1))
        others = space.low + shares * (space.high - space.low + space.discrete)
        others = np.where(space.discrete, np.floor(others), others)
        return space.snap(np.where(self._is_interval, intervals, others))

    def cross(self, firsts: Floats, seconds: Floats, rng: np.random.Generator) -> Floats:
        """Children that take each asset from either parent, or lie on the line through both."""
        count = len(firsts)
        from_second = self._by_gene(rng.random((count, self._assets)) < 0.5)
        children = np.where(from_second, seconds, firsts)
        shares = rng.uniform(-_REACH, 1 + _REACH, (count, 1))
        ratios = np.divide(seconds, firsts, out=np.ones(firsts.shape), where=self._is_logarithmic)
        blends = np.where(
            self._is_logarithmic, firsts * ratios**shares, firsts + shares * (seconds - firsts)
        )
        is_blended = rng.random((count, 1)) < _ALONG_THE_LINE
        return self._space.snap(np.where(is_blended, blends, children))

    def mutate(self, designs: Floats, rng: np.random.Generator) -> Floats:
        """Designs in which one asset has changed, or two in opposite ways, or all alike."""
        count = len(designs)
        rows, draws = np.arange(count), rng.random(count)
        ones, others = rng.integers(self._assets, size=(2, count))
        steps = 10 ** rng.uniform(*_STEPS, count) * rng.normal(size=count)
        logs = np.zeros((count, self._assets))
        logs[rows, others] = self._offsets(designs, ones, others, steps, rng) * (draws < _TRADES)
        logs[rows, ones] = steps
        is_changed = self._by_gene(logs != 0) & self._some_decisions(count, rng)
        is_together = draws[:, None] > 1 - _TOGETHER
        logs = self._by_gene(np.where(is_together, steps[:, None], logs))
        mutants = designs * np.exp(logs * (self._is_logarithmic & (is_changed | is_together)))
        if not self._is_logarithmic.all():
            mutants = with_changes(self._space, mutants, is_changed & ~self._is_logarithmic, rng)

        jumping = np.flatnonzero(rng.random(count) < _JUMPS)
        if len(jumping):
            fresh = self.start(len(jumping), rng)
            is_idle = self._is_interval & (rng.random((len(jumping), 1)) < 0.4)
            is_own = self._by_gene(ones[jumping, None] == np.arange(self._assets))
            landed = np.where(is_idle, self._space.high, fresh)
            mutants[jumping] = np.where(is_own, landed, designs[jumping])
        return self._space.snap(mutants)

    def _offsets(
        self, designs: Floats, ones: Ints, others: Ints, steps: Floats, rng: np.random.Generator
    ) -> Floats:
        """The steps of the other assets that make up for those of the first ones.

        Half keep the fleet's actions as frequent as they were, which follows a limit on the work.
        """
        offsets: Floats = -steps * rng.lognormal(0, 0.5, len(steps))
        if not self._is_logarithmic[:: self._decisions].all():
            return offsets
        intervals, rows = designs[:, :: self._decisions], np.arange(len(designs))
        rises = -np.expm1(-steps) * intervals[rows, others] / intervals[rows, ones]
        return np.where(rng.random(len(steps)) < 0.5, -np.log1p(rises.clip(-0.9)), offsets)

    def _some_decisions(self, count: int, rng: np.random.Generator) -> Flags:
        """For each design, the genes of one decision or more, in every asset."""
        draws = rng.random((count, self._decisions))
        return np.tile((draws < 0.3) | (draws == draws.min(axis=1, keepdims=True)), self._assets)

    def _by_gene(self, by_asset: np.ndarray) -> np.ndarray:
        return by_asset.repeat(self._decisions, axis=1)
