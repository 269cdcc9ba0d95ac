"""Binary heaps of times, many in one array. Each has its earliest time at its `start`."""

from reliopt._support.arrays import Floats
from reliopt._support.kernels import lean


@lean
def push(times: Floats, start: int, count: int, time: float) -> None:
    """Add a time to a heap that has `count` of them."""
    at = count
    while at > 0 and times[start + (at - 1) // 2] > time:
        times[start + at] = times[start + (at - 1) // 2]
        at = (at - 1) // 2
    times[start + at] = time


@lean
def replace_earliest(times: Floats, start: int, count: int, time: float) -> None:
    """Put a time in place of the earliest, in a heap that has `count` of them."""
    at = 0
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and times[start + child + 1] < times[start + child]
        if times[start + child] >= time:
            break
        times[start + at] = times[start + child]
        at = child
    times[start + at] = time


@lean
def remove_earliest(times: Floats, start: int, count: int) -> None:
    """Take the earliest time out of a heap that has `count` of them."""
    replace_earliest(times, start, count - 1, times[start + count - 1])
