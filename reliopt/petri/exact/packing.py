"""Markings as rows of bytes that list only the marked places, so that empty ones cost nothing.

For each marked place in rising order, a row has its distance from the one before, and its tokens.
Each is a variable-length integer (LEB128). Zeros fill the rest of the row.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Floats, Floats2D, Ints, Ints2D, as_int
from reliopt._support.kernels import kernel, lean
from reliopt.models.simulation.conditions import (
    Conditions,
    SearchBuffers,
    new_search_buffers,
    probabilities,
)

Markings = Annotated[NDArray[np.uint8], 2]

_MORE = 128  # the bit which says that a number goes on in the next byte
_MOST_BYTES_PER_PLACE = 20


def packed(marking: Ints) -> bytes:
    """The row of a marking that has the tokens of every place, without the zeros at its end."""
    places = np.flatnonzero(marking)
    row = np.zeros((1, _MOST_BYTES_PER_PLACE * len(places)), np.uint8)
    _pack_only_row(np.column_stack([places, marking[places]]), row)
    return key_of(row[0])


def key_of(row: NDArray[np.uint8]) -> bytes:
    """A row without the zeros at its end."""
    return row.tobytes().rstrip(b"\0")


@kernel
def _pack_only_row(marked: Ints2D, markings: Markings) -> None:
    pack(marked, len(marked), markings, as_int(0))


@lean
def pack(marked: Ints2D, count: int, markings: Markings, row: int) -> int:
    """Write `count` pairs of a place and its tokens into a row, as far as they fit.

    Return the bytes that they need.
    """
    size, previous = 0, -1
    for at in range(count):
        size = _put(marked[at, 0] - previous, markings, row, size)
        size = _put(marked[at, 1], markings, row, size)
        previous = marked[at, 0]
    for column in range(size, markings.shape[1]):
        markings[row, column] = 0
    return size


@lean
def _put(number: int, markings: Markings, row: int, column: int) -> int:
    """Write a number above 0, and return the column after it."""
    while number:
        if column < markings.shape[1]:
            markings[row, column] = (number & (_MORE - 1)) + _MORE * (number >= _MORE)
        number >>= 7
        column += 1
    return column


@lean
def unpack(markings: Markings, row: int, marked: Ints2D) -> int:
    """Write each marked place of a row and its tokens into `marked`, and count them."""
    count, column, place = 0, as_int(0), -1
    while column < markings.shape[1] and markings[row, column]:
        distance, column = _take(markings, row, column)
        place += distance
        marked[count, 0] = place
        marked[count, 1], column = _take(markings, row, column)
        count += 1
    return count


@lean
def _take(markings: Markings, row: int, column: int) -> tuple[int, int]:
    """The number that starts at a column, and the column after it."""
    number, shift = 0, 0
    while True:
        byte = as_int(markings[row, column])
        number |= (byte & (_MORE - 1)) << shift
        shift += 7
        column += 1
        if byte < _MORE:
            return number, column


@kernel
def note_most_tokens(markings: Markings, most: Ints) -> None:
    """Raise the entry of each place to the most tokens that it has in any marking."""
    marked = np.empty((len(most), 2), np.int64)
    for row in range(len(markings)):
        for at in range(unpack(markings, row, marked)):
            most[marked[at, 0]] = max(most[marked[at, 0]], marked[at, 1])


@kernel
def add_tokens(markings: Markings, amounts: Floats, sums: Floats) -> None:
    """Add to the sum of each marking its tokens, each of which counts the amount of its place."""
    marked = np.empty((len(amounts), 2), np.int64)
    for row in range(len(markings)):
        for at in range(unpack(markings, row, marked)):
            sums[row] += amounts[marked[at, 0]] * marked[at, 1]


def chances_of(conditions: Conditions, index: int, markings: Markings, places: int) -> Floats:
    """Rows of the probability that a condition holds in each marking, and that it does not."""
    chances = np.empty((2, len(markings)))
    search = new_search_buffers(conditions)
    _evaluate_condition(conditions, index, markings, np.zeros(places, np.int64), search, chances)
    return chances


@kernel
def _evaluate_condition(
    conditions: Conditions,
    index: int,
    markings: Markings,
    tokens: Ints,
    search: SearchBuffers,
    chances: Floats2D,
) -> None:
    marked = np.empty((len(tokens), 2), np.int64)
    for row in range(len(markings)):
        count = unpack(markings, row, marked)
        for at in range(count):
            tokens[marked[at, 0]] = marked[at, 1]
        chances[0, row], chances[1, row] = probabilities(conditions, index, tokens, search)
        for at in range(count):
            tokens[marked[at, 0]] = 0
