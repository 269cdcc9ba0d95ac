"""Label setting: the dynamic programme that the exact methods share.

A stage, such as a subsystem or an asset, is a row of criteria for each option. A label is a choice
for each of the stages so far. A sweep extends the labels by one stage at a time, and drops those
that break a cap or that another dominates.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.stops import Check, TooLarge
from reliopt.search.knapsack.pareto import thin_evenly


class Progress(NamedTuple):
    """What an exact method has found since it last reported."""

    choices: Ints | None = None
    """For each of some designs, the place of each stage's option in its list."""
    proven: bool = False
    """Whether the designs found so far are the best that the listed options allow."""
    bound: float | Floats | None = None
    """For each aim, a value of its column that no design beats."""


class Backpointers:
    """For each stage, the label that each label came from and the choice that it added."""

    def __init__(self) -> None:
        self._stages: list[tuple[np.ndarray, np.ndarray]] = []

    def extend(self, parents: Ints, picks: Ints) -> None:
        """Record the labels of one more stage."""
        self._stages.append((parents.astype(np.int32), picks.astype(np.int32)))

    def choices(self, labels: Ints) -> np.ndarray:
        """For some labels of the last stage, a row of their choices at every stage."""
        choices = np.empty((len(labels), len(self._stages)), np.int32)
        for stage, (parents, picks) in reversed(list(enumerate(self._stages))):
            choices[:, stage], labels = picks[labels], parents[labels]
        return choices


class Labels(NamedTuple):
    """Partial designs, a row each."""

    parents: Ints
    """The label of the stage before that each extends."""
    picks: Ints
    """The row of the last stage that each adds."""
    totals: Floats
    """The sums of the rows picked so far."""
    states: NDArray[Any]
    """What a sweep tracks that does not add up, such as probabilities."""
    bounds: Floats
    """What a sweep has proven that no completion goes below."""

    @property
    def size(self) -> int:
        return len(self.parents)

    def taken(self, rows: Ints | Flags | slice) -> "Labels":
        arrays: Iterable[NDArray[Any]] = self
        return Labels(*(each[rows] for each in arrays))


class Sweep(ABC):
    """One pass over some stages, whose rows must add up to no more than `caps`.

    Where more than `width` labels are left at a stage, they are thinned as in a beam search.
    Without `thinning`, that raises TooLarge.
    """

    def __init__(
        self, stages: Sequence[Floats], caps: Floats, width: int, check: Check, thinning: bool
    ) -> None:
        self.stages, self.width, self.check, self.thinning = stages, width, check, thinning
        self.rooms = rooms(stages, caps)
        self.rests = suffix_sums([stage.min(axis=0) for stage in stages])
        self.most_held = 2 * width
        """The new labels that may pile up within a stage before they are pruned."""
        self.complete = True
        """Whether thinning has lost no label."""
        self.dropped: Floats = np.array(math.inf)
        """The least of each criterion that a label lost to thinning could have reached."""
        self._backpointers = Backpointers()

    def run(self, state: NDArray[Any]) -> Labels:
        """The labels after the last stage, from a row with the state before the first."""
        none = np.zeros(1, np.int64)
        labels = Labels(none, none, np.zeros((1, self.rooms.shape[1])), state, np.zeros((1, 0)))
        for depth in range(len(self.stages)):
            labels = self._next(depth, labels)
            if not labels.size:
                break
            self._backpointers.extend(labels.parents, labels.picks)
        return labels

    def choices(self, rows: Ints) -> Ints:
        """For some of the labels that `run` gave, a row of their picks at every stage."""
        return self._backpointers.choices(rows).reshape(len(rows), len(self.stages))

    @abstractmethod
    def _batch(self, labels: Labels) -> int:
        """How many pairs of a label and a pick to try at once."""

    @abstractmethod
    def _extended(self, depth: int, labels: Labels, parents: Ints, picks: Ints) -> Labels:
        """The new labels of some pairs, less those that their bounds rule out."""

    @abstractmethod
    def _pruned(self, depth: int, labels: Labels) -> Labels:
        """The labels that no other dominates, `_thinned` to the width."""

    @abstractmethod
    def _least(self, depth: int, labels: Labels) -> Floats:
        """For each label, criteria that none of its completions goes below."""

    def _next(self, depth: int, labels: Labels) -> Labels:
        """The labels after one more stage."""
        found: list[Labels] = []
        for parents, picks in self._pairs(depth, labels):
            if sum(each.size for each in found) > self.most_held:
                found = [self._pruned(depth, _joined(found))]
            found.append(self._extended(depth, labels, parents, picks))
            self.check()
        return self._pruned(depth, _joined(found)) if found else labels.taken(slice(0))

    def _pairs(self, depth: int, labels: Labels) -> Iterator[tuple[Ints, Ints]]:
        """In batches, the parents and the picks whose totals can still end within the caps."""
        stage, room = self.stages[depth], self.rooms[depth]
        step = max(1, self._batch(labels) // len(stage))
        for start in range(0, labels.size, step):
            totals = labels.totals[start : start + step]
            fits = np.ones((len(totals), len(stage)), bool)
            for column in np.flatnonzero(room != math.inf):
                fits &= totals[:, column, None] + stage[:, column] <= room[column]
            parents, picks = np.nonzero(fits)
            yield parents + start, picks

    def _thinned(self, depth: int, labels: Labels) -> Labels:
        """The labels that fit in the width. What the others could have reached is noted."""
        if labels.size <= self.width:
            return labels
        if not self.thinning:
            raise TooLarge
        least = self._least(depth, labels)
        kept = self._beam(labels, least)
        if len(lost := np.delete(least, kept, axis=0)):
            self.complete = False
            self.dropped = np.minimum(self.dropped, lost.min(axis=0))
        return labels.taken(kept)

    def _beam(self, labels: Labels, least: Floats) -> Ints:
        """The labels to keep, given their `_least`: the best in column 0, spread over the rest."""
        return thin_evenly(least[:, 1:], least[:, 0], self.width)


def _joined(parts: Sequence[Labels]) -> Labels:
    if len(parts) == 1:
        return parts[0]
    return Labels(*map(np.concatenate, zip(*parts, strict=True)))


def suffix_sums(amounts: Sequence[Floats]) -> Floats:
    """For each stage, the sum of the amounts of those after it."""
    sums: Floats = np.cumsum([0 * amounts[0], *amounts[:0:-1]], axis=0)[::-1]
    return sums


def rooms(stages: Sequence[Floats], caps: Floats) -> Floats:
    """The most that a label can have after each stage, and still end within the caps."""
    rest = suffix_sums([stage.min(axis=0) for stage in stages])
    room: Floats = caps - rest + 1e-14 * np.abs(rest) * (rest != np.rint(rest))
    return room
