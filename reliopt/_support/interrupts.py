"""Keeps Ctrl-C from crashing compiled code.

numba runs a little Python to hand back a kernel's result, and does not expect that to raise. A
KeyboardInterrupt that falls there is held until the call has returned.
"""

import itertools
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

Item = TypeVar("Item")


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """It does nothing on other threads, or where Ctrl-C already has a handler of its own."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def safely(items: Iterator[Item]) -> Iterator[Item]:
    """The items, each made under `safe_interrupts`."""
    while True:
        with safe_interrupts():
            taken = list(itertools.islice(items, 1))
        if not taken:
            return
        yield taken[0]


def _on_interrupt(_: int, frame: FrameType | None) -> None:
    if not _is_handing_back(frame):
        raise KeyboardInterrupt
    sys.setprofile(_at_next_call)


def _at_next_call(frame: FrameType, *_: Any) -> None:
    if not _is_handing_back(frame):
        sys.setprofile(None)
        raise KeyboardInterrupt


def _is_handing_back(frame: FrameType | None) -> bool:
    """Whether numba is unpickling a type, or a named tuple is being made."""
    while frame:
        module = frame.f_globals.get("__name__") or ""
        if module == "numba.core.serialize" or module.startswith("namedtuple_"):
            return True
        frame = frame.f_back
    return False
