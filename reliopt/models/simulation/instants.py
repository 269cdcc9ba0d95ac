"""Arithmetic on times, such that events which coincide in decimals coincide in any unit of time.

A time is a float and its residue, the part that rounding left out, so a sum of any length is right
to the last digit. What error remains is that of writing each delay in binary, and times that differ
by no more than a few such errors are one instant.
"""

import functools
import math
from fractions import Fraction
from typing import TypeVar

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.kernels import lean

Times = TypeVar("Times", float, Floats)

_WIDTH = 1 + 2.0**-48  # of an instant: times that differ in their first 14 digits stay apart
_NEVER = 1e300  # stands for an infinite delay, whose residue would be undefined
_LARGEST_DENOMINATOR = 10**7


@lean
def end_of_instant(time: Times) -> Times:
    """The latest time that counts as the same instant as this one."""
    return time * _WIDTH


@lean
def elapsed(start: float, end: float) -> float:
    """The time from `start` to `end`, or 0 if `end` is not a later instant."""
    return end - start if end > end_of_instant(start) else 0.0


@lean
def after(time: float, residue: float, delay: float) -> tuple[float, float]:
    """The time at which a delay ends, and its residue (Kahan's summation)."""
    span = delay + residue
    end = time + span
    return end, span - (end - time)


@lean
def add_times(time: float, residues: float, span: float) -> tuple[float, float]:
    """As `after`, but slower and with no loss even where the two cancel (Knuth's two-sum)."""
    span = min(span, _NEVER)
    rough = time + span
    part = rough - time
    lost = (time - (rough - part)) + (span - part) + residues
    total = rough + lost
    return total, lost - (total - rough)


@functools.lru_cache(maxsize=1 << 16)
def residue_of(value: float) -> float:
    """What a float lacks of the short decimal or simple fraction that it stands for, if any."""
    exact = Fraction(value)
    for meant in (Fraction(f"{value:.13g}"), exact.limit_denominator(_LARGEST_DENOMINATOR)):
        if abs(meant - exact) <= 2 * math.ulp(value):
            return float(meant - exact)
    return 0.0


def in_order(times: Floats) -> Ints:
    """The indices that sort each row, where times of one instant stay in the order given."""
    order, rising = np.argsort(times, kind="stable"), np.sort(times)
    later = rising[..., 1:] > end_of_instant(rising[..., :-1])
    if later.all():
        return order
    instants = np.zeros_like(order)
    instants[..., 1:] = later.cumsum(axis=-1)
    return np.take_along_axis(order, np.lexsort((order, instants)), axis=-1)
