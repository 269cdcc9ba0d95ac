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


def side_by_side(*functions, rounds=9):
    """The least wall time of each function, called in turns so that a busy spell hits all alike."""
    times = [[best_of(function, 1)[0] for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]
