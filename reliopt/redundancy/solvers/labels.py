"""What the dynamic programmes share.

A stage is one subsystem, as a row of criteria for each of its configurations. A label is a choice
for each of the stages so far.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Flags, Floats, Ints

MOST_STORED = 30_000_000  # labels, over all stages


class Progress(NamedTuple):
    """What an exact method has found since it last reported."""

    choices: Ints | None = None
    """For each of some designs, the place of each subsystem's configuration in its list."""
    proven: bool = False
    """Whether the designs found so far are the best that the listed configurations allow."""
    bound: float | Floats | None = None
    """For each aim, a value of its column that no design beats."""


class Backpointers:
    """For each stage, the label that each label came from and the choice that it added."""

    def __init__(self) -> None:
        self._stages: list[tuple[np.ndarray, np.ndarray]] = []

    def extend(self, parents: Ints, picks: Ints) -> None:
        """Record the labels of one more stage."""
        self._stages.append((parents.astype(np.int32), picks.astype(np.int32)))

    def keep(self, labels: Ints) -> None:
        """Drop the other labels of the last stage."""
        parents, picks = self._stages.pop()
        self._stages.append((parents[labels], picks[labels]))

    def choices(self, labels: Ints) -> np.ndarray:
        """For some labels of the last stage, a row of their choices at every stage."""
        choices = np.empty((len(labels), len(self._stages)), np.int32)
        for stage, (parents, picks) in reversed(list(enumerate(self._stages))):
            choices[:, stage], labels = picks[labels], parents[labels]
        return choices


def within_room(labels: Floats, stage: Floats, room: Floats) -> Flags:
    """For each label and each row of a stage, whether their sum is within the room."""
    fits = np.ones((len(labels), len(stage)), bool)
    for column, most in enumerate(room):
        fits &= labels[:, column, None] + stage[:, column] <= most
    return fits


def suffix_sums(amounts: Sequence[Floats]) -> Floats:
    """For each stage, the sum of the amounts of those after it."""
    sums: Floats = np.cumsum([0 * amounts[0], *amounts[:0:-1]], axis=0)[::-1]
    return sums


def rooms(stages: Sequence[Floats], caps: Floats) -> Floats:
    """The most that a label can have after each stage, and still end within the caps."""
    rest = suffix_sums([stage.min(axis=0) for stage in stages])
    room: Floats = caps - rest + 1e-14 * np.abs(rest) * (rest != np.rint(rest))
    return room
