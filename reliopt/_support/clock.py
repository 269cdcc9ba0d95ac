"""The clock that time limits are measured on. It stands still while kernels compile."""

import time

_excluded = 0.0


def now() -> float:
    return time.perf_counter() - _excluded


def exclude(seconds: float) -> None:
    """Take time that has just passed off the clock."""
    global _excluded
    _excluded += seconds
