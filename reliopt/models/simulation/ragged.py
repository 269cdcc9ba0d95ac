"""Lists of unequal length, as two arrays that a kernel can read."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Ints, Ints2D


class RaggedArray(NamedTuple):
    """List i is the rows of `items` from `start[i]` up to `start[i + 1]`."""

    start: Ints
    items: Ints2D


def pack(lists: Sequence[Sequence[Sequence[int]]], width: int) -> RaggedArray:
    """Join lists, whose items each have `width` numbers, into one ragged array."""
    items = np.array([item for each in lists for item in each], np.int64).reshape(-1, width)
    return RaggedArray(np.cumsum([0, *map(len, lists)], dtype=np.int64), items)


def unpack(lists: RaggedArray) -> list[list[list[int]]]:
    """The lists that a ragged array was packed from."""
    items = lists.items.tolist()
    return [items[start:stop] for start, stop in itertools.pairwise(lists.start.tolist())]
