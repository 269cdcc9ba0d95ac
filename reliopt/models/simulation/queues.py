"""Queues of numbered things, as circular doubly linked lists in one array.

Each queue has a head, which is a node like those of the things. A thing is in at most one queue,
and joins or leaves it in constant time.
"""

import numpy as np

from reliopt._support.arrays import Ints2D, as_int
from reliopt._support.kernels import lean

NOBODY = -1
_NEXT, _PREVIOUS = 0, 1


def new_queues(nodes: int) -> Ints2D:
    """The links of so many heads and things. Call `clear_queues` before using them."""
    return np.empty((nodes, 2), np.int64)


@lean
def clear_queues(links: Ints2D) -> None:
    """Empty every queue."""
    for node in range(len(links)):
        links[node, _NEXT] = links[node, _PREVIOUS] = node


@lean
def leave(links: Ints2D, node: int) -> None:
    """Take a thing out of its queue, if it is in one."""
    behind, ahead = links[node, _NEXT], links[node, _PREVIOUS]
    links[ahead, _NEXT] = behind
    links[behind, _PREVIOUS] = ahead
    links[node, _NEXT] = links[node, _PREVIOUS] = node


@lean
def join(links: Ints2D, head: int, node: int) -> None:
    """Move a thing to the end of a queue."""
    leave(links, node)
    last = links[head, _PREVIOUS]
    links[last, _NEXT] = links[head, _PREVIOUS] = node
    links[node, _PREVIOUS] = last
    links[node, _NEXT] = head


@lean
def behind(links: Ints2D, head: int, node: int) -> int:
    """The thing that follows a node in its queue, or NOBODY."""
    following = links[node, _NEXT]
    return as_int(NOBODY if following == head else following)


@lean
def first(links: Ints2D, head: int) -> int:
    """The thing at the front of a queue, or NOBODY."""
    return behind(links, head, head)
