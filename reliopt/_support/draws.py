"""Random numbers for kernels, by SplitMix64 (Steele, Lea and Flood, 2014).

A stream is an array of one word, so it is cheap to pass, to copy and to start anywhere.
"""

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import as_int
from reliopt._support.kernels import inner, lean

Stream = NDArray[np.uint64]

_GOLDEN_GAP = np.uint64(0x9E3779B97F4A7C15)


def new_stream(rng: np.random.Generator) -> Stream:
    return rng.integers(2**64, size=1, dtype=np.uint64)


@inner
def scrambled(number: int) -> int:
    """64 bits that look random, and are the same for the same number."""
    word = np.uint64(number) + _GOLDEN_GAP
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return as_int(word ^ word >> np.uint64(31))


@lean
def uniform_at(key: int) -> float:
    """A number between 0 and 1, and never either of them."""
    return ((scrambled(key) >> 12 & (1 << 52) - 1) + 0.5) * 2.0**-52


@lean
def uniform(stream: Stream) -> float:
    stream[0] += _GOLDEN_GAP
    return uniform_at(as_int(stream[0]))


@lean
def below(stream: Stream, count: int) -> int:
    """A whole number from 0 to count - 1."""
    return as_int(uniform(stream) * count)
