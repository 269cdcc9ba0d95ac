"""Failure and repair at constant rates, in closed form.

Arguments are numbers or arrays that broadcast together. Small results keep their digits.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from reliopt._support.arrays import Floats

_SMALL = 0.1  # below this, a difference from 1 would lose digits
_SERIES = [0.0, *(-((-1) ** n) / math.factorial(n + 1) for n in range(1, 13))]


class DownAndUp(NamedTuple):
    """The probabilities that a component does not work, and that it does."""

    down: Floats
    up: Floats


def from_hazard(cumulative_hazard: Any) -> DownAndUp:
    """The probabilities that a life has ended and that it has not."""
    return DownAndUp(-np.expm1(-cumulative_hazard), np.exp(-cumulative_hazard))


def exponential_uptime(rate: Any, time: Any) -> Floats:
    """The mean time that an exponential life lasts within `time`. The rate may be 0."""
    fails = np.greater(rate, 0)
    uptime: Floats = np.where(fails, -np.expm1(-rate * time) / np.where(fails, rate, 1.0), time)
    return uptime


def exponential_share_down(hazard: Floats) -> Floats:
    """The mean share of a span, `hazard` mean lives long, after an exponential life has ended."""
    series = np.polynomial.polynomial.polyval(np.minimum(hazard, _SMALL), _SERIES)
    return np.where(hazard < _SMALL, series, 1 - exponential_uptime(hazard, 1.0))


def point_availability(on_demand: Any, rate: Any, repair_rate: Any, time: Any) -> DownAndUp:
    """The state of a component whose repair starts at once.

    At time 0 it is down with the probability `on_demand`.
    """
    total = rate + repair_rate
    settled, fresh = from_hazard(total * time)
    divisor = np.where(total > 0, total, 1.0)
    down = on_demand * fresh + rate / divisor * settled
    up = (1 - on_demand) * fresh + repair_rate / divisor * settled
    return DownAndUp(np.minimum(down, 1), np.minimum(up, 1))


def back_in_service(rate: Any, repair_rate: Any, time: Any) -> Floats:
    """The probability that a repair begun `time` ago has ended, and no failure has followed."""
    window = exponential_uptime(np.abs(repair_rate - rate), time)
    return np.asarray(repair_rate * window * np.exp(-np.minimum(rate, repair_rate) * time))
