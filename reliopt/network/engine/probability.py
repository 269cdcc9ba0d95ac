"""Probabilities that keep their digits at both ends, and bounds on them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from reliopt._support.kernels import inner

_PADDING = 1e-12  # widens a running bound by more than its sums can have been rounded
_INVISIBLE = 1e-15  # a relative gap that double precision cannot show


class Odds(NamedTuple):
    """The probabilities of working and of failing. Each is summed by itself, never as 1 - x."""

    up: float
    down: float


class Bracket(NamedTuple):
    """Proven bounds: the true odds are no worse than `worst` and no better than `best`."""

    worst: Odds
    best: Odds

    @property
    def exact(self) -> bool:
        return self.worst == self.best


ALWAYS = Odds(1.0, 0.0)
NEVER = Odds(0.0, 1.0)
UNKNOWN = Bracket(NEVER, ALWAYS)


@inner
def both(first: Odds, second: Odds) -> Odds:
    """The odds that two independent things both work."""
    return Odds(first.up * second.up, first.down + first.up * second.down)


@inner
def either(first: Odds, second: Odds) -> Odds:
    """The odds that at least one of two independent things works."""
    return Odds(first.up + first.down * second.up, first.down * second.down)


@inner
def balanced(up: float, down: float) -> Odds:
    """Odds that add up to 1, trusting the smaller side."""
    return Odds(1.0 - down, down) if down <= up else Odds(up, 1.0 - up)


@inner
def cumulative(success: float, failure: float, unsettled: float) -> Bracket:
    """The bounds given by the outcomes settled so far, and the probability of all the rest."""
    if unsettled <= _INVISIBLE * min(success, failure):
        odds = balanced(success, failure)
        return Bracket(odds, odds)
    more, less = 1.0 + _PADDING, 1.0 - _PADDING
    return Bracket(
        balanced(success * less, (failure + unsettled) * more),
        balanced((success + unsettled) * more, failure * less),
    )


@inner
def in_series(first: Bracket, second: Bracket) -> Bracket:
    """Bounds on the odds that two independent things both work."""
    worst, best = both(first.worst, second.worst), both(first.best, second.best)
    return Bracket(balanced(worst.up, worst.down), balanced(best.up, best.down))


@inner
def exactly(odds: Odds) -> Bracket:
    return Bracket(odds, odds)


@inner
def failing_at_least(down: float) -> Bracket:
    down = min(down, 1.0) * (1.0 - _PADDING)
    return Bracket(NEVER, Odds(1.0 - down, down))


def no_worse_than(odds: Odds) -> Bracket:
    return Bracket(balanced(odds.up * (1 - _PADDING), odds.down * (1 + _PADDING)), ALWAYS)


def narrowing(brackets: Iterable[Bracket]) -> Iterator[Bracket]:
    """All that the brackets have proven so far, each time that it changes, until it is exact."""
    known = None
    for bracket in brackets:
        outer = known or UNKNOWN
        narrowed = Bracket(_within(bracket.worst, outer), _within(bracket.best, outer))
        if narrowed != known:
            yield (known := narrowed)
        if narrowed.exact:
            return


def tightest(brackets: Iterable[Bracket]) -> Bracket:
    last = UNKNOWN
    for bracket in narrowing(brackets):
        last = bracket
    return last


def _within(odds: Odds, outer: Bracket) -> Odds:
    return Odds(
        min(max(odds.up, outer.worst.up), outer.best.up),
        min(max(odds.down, outer.best.down), outer.worst.down),
    )
