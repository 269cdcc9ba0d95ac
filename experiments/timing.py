"""Timing that the benchmarks share."""

import time


def best_of(function, repeats=3):
    """The least wall time of some calls, and what the last one returned."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = function()
        times.append(time.perf_counter() - start)
    return min(times), answer
