"""The time that is left for the work in hand, for steps that can settle for less.

A search sets it around each of its phases. Outside a search, and on islands, it is unlimited.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from reliopt._support import clock

_countdown: ContextVar[Callable[[], float]] = ContextVar("countdown", default=lambda: math.inf)
_target: ContextVar[float] = ContextVar("target", default=math.inf)


def seconds_left() -> float:
    return _countdown.get()()


def is_spent() -> bool:
    return seconds_left() <= 0


def seconds_until_due() -> float:
    """The time until the target or the end of the allowance, whichever comes first."""
    return min(_target.get() - clock.now(), seconds_left())


def is_due() -> bool:
    """Whether work that already has an answer should end."""
    return seconds_until_due() <= 0


def deadline() -> float:
    """When the allowance ends, by `clock.now`."""
    return clock.now() + seconds_left()


@contextmanager
def following(countdown: Callable[[], float]) -> Iterator[None]:
    """Within the block, `countdown` says how many seconds are left."""
    token = _countdown.set(countdown)
    try:
        yield
    finally:
        _countdown.reset(token)


@contextmanager
def of(seconds: float) -> Iterator[None]:
    """Allow the block this many seconds."""
    end = clock.now() + seconds
    with following(lambda: end - clock.now()):
        yield


@contextmanager
def aiming_at(seconds: float) -> Iterator[None]:
    """Set a target for the block. Work that has no answer by then may use the whole allowance."""
    token = _target.set(clock.now() + seconds)
    try:
        yield
    finally:
        _target.reset(token)
