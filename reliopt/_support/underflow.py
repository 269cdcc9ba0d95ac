"""Probabilities that are too small to hold, and yet must not be taken for 0."""

import numpy as np

from reliopt._support.arrays import Flags, Floats

LEAST_CHANCE = 1e-300
"""What stands for any smaller probability of something that can happen."""


def kept_possible(chances: Floats, possible: Flags) -> Floats:
    """The probabilities, with none of a possible event lost to underflow."""
    kept: Floats = np.maximum(chances, LEAST_CHANCE * possible)
    return kept
