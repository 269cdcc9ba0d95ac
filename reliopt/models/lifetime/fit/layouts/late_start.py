"""Tells whether a log began long after its units were installed."""

import math

import numpy as np

from reliopt._support.arrays import Floats

_BY_CHANCE = 1e-3
_STEEPEST_SHAPE = 4
_EARLY_FAILURES = 30
_LIVES_OF_SILENCE = 1.5


def began_late(
    start: Floats, stop: Floats, first_order: float, failures: Floats, ages: Floats, repaired: bool
) -> bool:
    """Whether the silence before the first order is too long to be chance.

    Each unit served from its `start` to its `stop`. `failures` are moments, and `ages` the times
    from the installations to those moments.
    """
    silent = np.minimum(stop, first_order) - start
    if len(failures) < 2 or silent.max() <= 0:
        return False
    if _log_chance_at_like_ages(silent, stop - start, ages) < math.log(_BY_CHANCE):
        return True
    if not repaired:  # a first life may well pass without a failure, however steep its end
        watched = (stop - np.maximum(start, first_order)).clip(min=0).sum()
        if silent[silent > 0].mean() < _LIVES_OF_SILENCE * watched / len(failures):
            return False
    return _chance_of_sudden_onset(start, stop, first_order, np.sort(failures)) < _BY_CHANCE


def _log_chance_at_like_ages(silent: Floats, served: Floats, ages: Floats) -> float:
    """The logarithm of the chance that no failure befell a unit that had its age in the silence."""
    at_risk = len(served) - np.searchsorted(np.sort(served), ages)
    in_silence = len(silent) - np.searchsorted(np.sort(silent), ages, side="right")
    return float(np.log1p(-in_silence / at_risk).sum())


def _chance_of_sudden_onset(
    start: Floats, stop: Floats, first_order: float, failures: Floats
) -> float:
    """The chance that the early failures all follow the first order, if units wear out steeply."""
    early = failures[:_EARLY_FAILURES]
    if early[-1] == early[0]:
        early = failures

    def cumulative_hazard(moment: float) -> float:
        return float(((np.minimum(stop, moment) - start).clip(min=0) ** _STEEPEST_SHAPE).sum())

    if early[-1] == first_order:
        return 1.0
    share = 1 - cumulative_hazard(first_order) / cumulative_hazard(early[-1])
    return float(share ** (len(early) - 1))
