"""Probabilities that keep their digits at both ends, and bounds on them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reliopt._support.kernels import inner

_PADDING = 1e-12  # widens a running bound by more than its sums can have been rounded
_INVISIBLE = 1e-15  # a relative gap that double precision cannot show


class Probability(NamedTuple):
    """The probabilities of working and of failing. Each is summed by itself, never as 1 - x."""

    up: float
    down: float


class Bounds(NamedTuple):
    """Proven bounds: the true probability is no worse than `worst` and no better than `best`."""

    worst: Probability
    best: Probability

    @property
    def exact(self) -> bool:
        return self.worst == self.best


ALWAYS = Probability(1.0, 0.0)
NEVER = Probability(0.0, 1.0)
UNKNOWN = Bounds(NEVER, ALWAYS)


@inner
def both(first: Probability, second: Probability) -> Probability:
    """The probability that two independent things both work."""
    return Probability(first.up * second.up, first.down + first.up * second.down)


@inner
def either(first: Probability, second: Probability) -> Probability:
    """The probability that at least one of two independent things works."""
    return Probability(first.up + first.down * second.up, first.down * second.down)


@inner
def balanced(up: float, down: float) -> Probability:
    """Probabilities that add up to 1, trusting the smaller side."""
    return Probability(1.0 - down, down) if down <= up else Probability(up, 1.0 - up)


@inner
def cumulative(success: float, failure: float, unsettled: float) -> Bounds:
    """The bounds given by the outcomes settled so far, and the probability of all the rest."""
    if unsettled <= _INVISIBLE * min(success, failure):
        probability = balanced(success, failure)
        return Bounds(probability, probability)
    more, less = 1.0 + _PADDING, 1.0 - _PADDING
    return Bounds(
        balanced(success * less, (failure + unsettled) * more),
        balanced((success + unsettled) * more, failure * less),
    )


@inner
def in_series(first: Bounds, second: Bounds) -> Bounds:
    """Bounds on the probability that two independent things both work."""
    worst, best = both(first.worst, second.worst), both(first.best, second.best)
    return Bounds(balanced(worst.up, worst.down), balanced(best.up, best.down))


@inner
def exactly(probability: Probability) -> Bounds:
    return Bounds(probability, probability)


@inner
def failing_at_least(down: float) -> Bounds:
    down = min(down, 1.0) * (1.0 - _PADDING)
    return Bounds(NEVER, Probability(1.0 - down, down))


def no_worse_than(probability: Probability) -> Bounds:
    return Bounds(
        balanced(probability.up * (1 - _PADDING), probability.down * (1 + _PADDING)), ALWAYS
    )


def narrowing(all_bounds: Iterable[Bounds], best: Probability = ALWAYS) -> Iterator[Bounds]:
    """All that the bounds have proven so far, each time that it changes, until it is exact."""
    known = None
    for proven in all_bounds:
        outer = known or Bounds(NEVER, best)
        narrowed = Bounds(_within(proven.worst, outer), _within(proven.best, outer))
        if narrowed != known:
            yield (known := narrowed)
        if narrowed.exact:
            return


def tightest(all_bounds: Iterable[Bounds]) -> Bounds:
    last = UNKNOWN
    for proven in narrowing(all_bounds):
        last = proven
    return last


def _within(probability: Probability, outer: Bounds) -> Probability:
    return Probability(
        min(max(probability.up, outer.worst.up), outer.best.up),
        min(max(probability.down, outer.best.down), outer.worst.down),
    )
