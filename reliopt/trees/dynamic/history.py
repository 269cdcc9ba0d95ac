"""The means over time of a tree that is one Markov chain, which need no quadrature."""

import numpy as np

from reliopt._support.underflow import LEAST_CHANCE
from reliopt.models.markov.absorption import SetsByTicks
from reliopt.models.markov.chain import TooHard
from reliopt.models.quadrature.anytime import Integral
from reliopt.trees.dynamic.lives import ChainLife, too_late
from reliopt.trees.over_time import History

_CURVE_SHARES = np.linspace(0, 1, 80) ** 2  # closer at the start, where most lives change fastest


class ChainHistory(History):
    """The history of a top event whose life is an exact chain, from the sums of its ticks."""

    def __init__(self, life: ChainLife, ticks: SetsByTicks) -> None:
        self._life = life
        self._ticks = ticks
        self.curve = np.zeros((2, 0))

    def mean_probability(self, until: float, deadline: float) -> Integral:
        self._life.work_until(deadline)
        times = until * _CURVE_SHARES
        self.curve = np.array([times, self._life.probabilities(times)[0]])
        try:
            mean = float(self._ticks.mean_until(until)[self._life.down].sum())
        except TooHard as cause:
            raise too_late(cause) from None
        return Integral(min(max(mean, LEAST_CHANCE * self._life.can_end), 1.0), 0.0)

    def mean_life(self, deadline: float) -> Integral:
        self._life.work_until(deadline)
        try:
            return Integral(float(self._ticks.total_times()[self._life.up].sum()), 0.0)
        except TooHard as cause:
            raise too_late(cause) from None
