"""Percentiles of rewards over the runs, with intervals that hold for any distribution."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import LEVEL, NORMAL_QUANTILE, Sample
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Evaluation
from reliopt.petri.condition_reading import known_name

_LEAST, _MOST = 0.01, 99.99
_TAIL = (1 - LEVEL) / 2
_ROUNDING = 1e-9
_DEVIATIONS = 3.0


class Percentile(NamedTuple):
    """The least value that a reward stays at or below in `percent` of the runs."""

    metric: str
    reward: int
    percent: float

    @property
    def fewest_runs(self) -> int:
        """How many runs it takes for both ends of the interval to lie among them."""
        share = max(self.percent, 100 - self.percent) / 100
        return math.floor(math.log(_TAIL) / math.log(share)) + 1


class Estimate(NamedTuple):
    """A percentile of some runs, and the ends of its 95% interval."""

    value: float
    lower: float
    upper: float


def read_percentiles(given: Mapping[str, Any], rewards: Sequence[str]) -> list[Percentile]:
    """Read a percentage, or a list of them, for each of some rewards."""
    numbers = {name: at for at, name in enumerate(rewards)}
    percentiles: dict[str, Percentile] = {}
    for name, listed in given.items():
        reward = numbers[known_name(name, numbers, "reward", "percentiles")]
        key = f"percentiles.{name}"
        for each in listed if isinstance(listed, list | tuple | np.ndarray) else [listed]:
            is_number = isinstance(each, Real) and not isinstance(each, bool)
            if not is_number or not _LEAST <= float(each) <= _MOST:
                cause = f"{quote(each)} is no percentage from {_LEAST} to {_MOST}, such as 90"
                raise InputError(cause, key=key)
            metric = f"{name}_p{float(each):.12g}"
            if metric in numbers:
                raise InputError(f"{quote(metric)} is a reward already; rename that", key=key)
            percentiles[metric] = Percentile(metric, reward, float(each))
    return list(percentiles.values())


def estimate(values: Floats, percent: float) -> Estimate:
    """A percentile of the runs, between the two order statistics that enclose the true one.

    The number of runs below the true percentile is binomial, which gives their ranks.
    """
    from scipy.special import bdtr

    count, share = len(values), percent / 100
    at_most = bdtr(np.arange(count + 1), count, share)
    middle = math.ceil(count * share - _ROUNDING) - 1
    lower = int(np.searchsorted(at_most, _TAIL)) - 1
    upper = int(np.searchsorted(at_most, 1 - _TAIL))
    return Estimate(*np.sort(values)[[middle, lower, upper]].tolist())


def add_estimate(evaluation: Evaluation, metric: str, found: Estimate, runs: int) -> None:
    """Add a sampled percentile, with a standard error of which 1.96 cover its interval.

    It then counts as the mean of as many runs with that error, spread evenly to either side.
    """
    error = max(found.upper - found.value, found.value - found.lower) / NORMAL_QUANTILE
    if error < _ROUNDING * abs(found.value):
        error = 0.0
    reach = _DEVIATIONS * error * math.sqrt(runs)
    evaluation.metrics[metric] = found.value
    evaluation.standard_errors[metric] = error
    evaluation.samples[metric] = Sample(runs, found.value - reach, found.value + reach)
