"""The clock that time limits are measured on. It stands still while kernels compile."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_excluded = _stopped_at = 0.0
_stops = 0


def now() -> float:
    with _lock:
        return (_stopped_at if _stops else time.perf_counter()) - _excluded


@contextmanager
def stopped() -> Iterator[None]:
    """Keep the time of a block off the clock. Such blocks may overlap."""
    global _excluded, _stopped_at, _stops
    with _lock:
        _stopped_at = _stopped_at if _stops else time.perf_counter()
        _stops += 1
    try:
        yield
    finally:
        with _lock:
            _stops -= 1
            _excluded += 0.0 if _stops else time.perf_counter() - _stopped_at
