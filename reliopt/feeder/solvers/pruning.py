"""Joins two lists of labels, and keeps the pairs that no other beats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats, Floats2D, Ints, Ints2D
from reliopt._support.kernels import kernel, lean

_STEPS_PER_CALL = 20_000_000
_NEXT, _KEPT = range(2)
_BEYOND = 1e300


class TooMany(Exception):
    """More labels are left than there is room or time for."""


class Rule(NamedTuple):
    """A label is dropped if it breaks a cap; if another is no worse in any sum; or if another's
    sums at their `prices` are less by the `gap`. A gap below 0 is a tolerance."""

    prices: Floats
    gap: float
    caps: Floats
    room: int


def best_pairs(
    one: Floats,
    other: Floats,
    terms: Ints,
    factors: Floats,
    slopes: Floats,
    rule: Rule,
    check: Callable[[], None],
) -> tuple[Floats, Ints, Ints, float]:
    """The labels kept, the two that each was made of, and the most that a tolerance lost."""
    size = min(len(one) * len(other), rule.room) + 1
    kept, origins = np.empty((size, one.shape[1] + 1)), np.empty(size, np.int64)
    counts, lost, priced = np.zeros(2, np.int64), np.zeros(1), rule.prices @ slopes
    orders = [
        np.argsort(each[:, : len(slopes)] @ rule.prices, kind="stable") for each in (one, other)
    ]
    lists = one[orders[0]], other[orders[1]]
    while True:
        _join(*lists, terms, factors, slopes, priced, rule, kept, origins, counts, lost)
        if counts[_KEPT] > rule.room:
            raise TooMany
        if counts[_NEXT] == len(one) * len(other):
            break
        check()
    firsts, seconds = np.divmod(origins[: counts[_KEPT]], max(len(other), 1))
    return kept[: counts[_KEPT], :-1].copy(), orders[0][firsts], orders[1][seconds], float(lost[0])


@kernel
def _join(
    one: Floats2D,
    other: Floats2D,
    terms: Ints2D,
    factors: Floats,
    slopes: Floats2D,
    priced: Floats,
    rule: Rule,
    kept: Floats2D,
    origins: Ints,
    counts: Ints,
    lost: Floats,
) -> None:
    """A row of `kept` is a label, and then its priced sum. One that beats others moves forward."""
    sums, tie, size, steps = len(slopes), one.shape[1] - 1, counts[_KEPT], 0
    while counts[_NEXT] < len(one) * len(other) and size <= rule.room and steps < _STEPS_PER_CALL:
        first, second = divmod(counts[_NEXT], len(other))
        origins[size], counts[_NEXT], steps = counts[_NEXT], counts[_NEXT] + 1, steps + 5
        for at in range(tie):
            kept[size, at] = one[first, at] + other[second, at]
        for term in range(len(terms)):
            rate, weight = terms[term, 1], terms[term, 2]
            meetings = (
                one[first, rate] * other[second, weight] + one[first, weight] * other[second, rate]
            )
            kept[size, terms[term, 0]] += factors[term] * meetings
        kept[size, tie], kept[size, tie + 1], is_out = (
            one[first, tie] * other[second, tie],
            0.0,
            False,
        )
        for at in range(sums):
            kept[size, tie + 1] += rule.prices[at] * kept[size, at]
            is_out |= kept[size, at] > rule.caps[at]
        for rival in range(0 if is_out else size):
            excess, steps = _excess(kept, rival, size, slopes, priced, rule.gap), steps + 1
            if excess <= -rule.gap:
                is_out, lost[0] = True, max(lost[0], excess)
                _swap(kept, origins, rival, rival >> 1)
                break
        if is_out:
            continue
        rival, size, steps = 0, size + 1, steps + size
        while rival < size - 1:  # the new label stays last
            if _excess(kept, size - 1, rival, slopes, priced, max(rule.gap, 0.0)) <= -max(
                rule.gap, 0.0
            ):
                _swap(kept, origins, rival, size - 2)
                _swap(kept, origins, size - 2, size - 1)
                size -= 1
            else:
                rival += 1
    counts[_KEPT] = size


@lean
def _excess(
    kept: Floats, one: int, other: int, slopes: Floats, priced: Floats, gap: float
) -> float:
    """The most by which one label's priced sum could end above another's.

    With a gap above 0, it is less than any gap if the label is no worse in any sum.
    """
    sums, tie = len(slopes), kept.shape[1] - 2
    excess = kept[one, tie + 1] - kept[other, tie + 1]
    if excess > max(-gap, 0.0):
        return _BEYOND
    if kept[one, tie] > kept[other, tie] and slopes[0, tie]:
        return _BEYOND
    for at in range(sums, tie):
        excess += priced[at] * max(kept[one, at] - kept[other, at], 0.0)
    if gap <= 0 or excess <= -gap or excess > 0:
        return excess  # type: ignore[no-any-return]
    for each in range(sums):
        more = kept[one, each] - kept[other, each]
        for at in range(sums, tie):
            more += slopes[each, at] * max(kept[one, at] - kept[other, at], 0.0)
        if more > 0:
            return excess  # type: ignore[no-any-return]
    return -_BEYOND


@lean
def _swap(kept: Floats, origins: Ints, one: int, other: int) -> None:
    origins[one], origins[other] = origins[other], origins[one]
    for at in range(kept.shape[1]):
        kept[one, at], kept[other, at] = kept[other, at], kept[one, at]
