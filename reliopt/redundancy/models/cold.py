"""The reliability of a subsystem whose spares wait cold.

Each required unit fills a position, where a spare follows it when it fails. The subsystem fails
at a failure that finds the switch faulty, or finds no spare.
"""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Ints
from reliopt._support.underflow import LEAST_CHANCE

Outcome = Callable[[tuple[int, ...]], Sequence[float]]
"""For some units of each component in turn: the chance that all fail, its complement, an error."""


def cold_probabilities(
    outcome: Outcome, counts: Ints, required: int, switch: float, errors: int
) -> tuple[float, float]:
    """The probabilities of working and of failing, with the risk raised by so many of its errors.

    With s spares and a switch that works with probability w, the reliability is the sum over
    n <= s of w^n P(n failures). The risk is the sum over n < s of w^n (1 - w) P(more than n
    failures), plus w^s P(more than s failures).
    """
    spares = int(counts.sum()) - required
    used = (np.arange(1, spares + 2)[:, None] - (counts.cumsum() - counts)).clip(0, counts)
    # Entry n is for more than n failures in one position, and for at most n.
    more, fewer, error = np.array([outcome(tuple(each)) for each in used.tolist()]).T
    fewest, most = required * np.count_nonzero(fewer == 0), required * np.count_nonzero(more)
    more = np.minimum.accumulate((more + errors * error).clip(0, 1))
    fewer = np.maximum.accumulate((fewer - errors * error).clip(0, 1))
    own = np.where(more < 0.5, -np.diff(more, prepend=1.0), np.diff(fewer, prepend=0.0))
    exactly, more = _in_all_positions(own, more, required)
    switched = switch ** np.arange(spares + 1.0)
    up = float(switched @ exactly)
    down = float((1 - switch) * switched[:-1] @ more[:-1] + switched[-1] * more[-1])
    can_work = fewest == 0 or (fewest <= spares and switch > 0)
    can_fail = most > spares or (most > 0 and switch < 1)
    return (
        min(max(up, LEAST_CHANCE), 1.0) if can_work else 0.0,
        min(max(down, LEAST_CHANCE), 1.0) if can_fail else 0.0,
    )


def _in_all_positions(own: Floats, own_more: Floats, positions: int) -> tuple[Floats, Floats]:
    """The probabilities of n failures in all and of more than n, from those of one position."""
    exactly, more = own, own_more
    for _ in range(positions - 1):
        more = more + np.convolve(exactly, own_more)[: len(own)]
        exactly = np.convolve(exactly, own)[: len(own)]
    return exactly, more
