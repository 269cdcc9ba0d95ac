"""The time that is left for the work in hand, for steps that can settle for less.

A search sets it around each of its phases. Outside a search, and on other threads, it is unlimited.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from reliopt._support import clock

_countdown: ContextVar[Callable[[], float]] = ContextVar("countdown", default=lambda: math.inf)


def seconds_left() -> float:
    return _countdown.get()()


def is_spent() -> bool:
    return seconds_left() <= 0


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
