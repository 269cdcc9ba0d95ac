"""Ruin and recreate: take some additions away, and let the greedy rule spend the money again.

No two neighbours are taken at once, so one step can move devices all over a large feeder.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.feeder.solvers.greedy import Greedy
from reliopt.search.run import Run

_FRUITLESS_STEPS, _MOST_FRUITLESS_STEPS = 8, 400  # for each addition, and in all
_FRUITLESS_PLACES = 200_000  # those steps times the places, which leaves a large feeder its proof
_FEWEST_STEPS = 10
_LEAST_GAIN = 5e-4  # the share of the loss by which the steps must have lowered it to be fruitful
_TIE_CHANGES = 0.2  # the share of the steps that build or drop a tie


@dataclass
class Rebuilding:
    """The state of the search."""

    design: Floats
    steps_left: int
    loss_to_beat: float = math.inf

    @classmethod
    def from_the_best(cls, run: Run) -> Self:
        design = run.archive.leaders[0].design
        return cls(design, _patience(design))

    def improve(self, greedy: Greedy, end_round: Callable[[], None]) -> None:
        """Take one step in each round, until steps no longer help."""
        run, standing = greedy.run, greedy.standing(self.design)
        while self.steps_left:
            self.steps_left -= 1
            design = _rebuilt(greedy, self.design, run.rng)
            new = greedy.standing(design)
            if new < standing and (new.miss < standing.miss or new.loss < self.loss_to_beat):
                self.steps_left = _patience(design)
                self.loss_to_beat = new.loss - _LEAST_GAIN * abs(new.loss)
            if new < standing:
                self.design = design
                standing = new
                run.add(design)
            run.count(1)
            end_round()


def _patience(design: Floats) -> int:
    affordable = max(_FRUITLESS_PLACES // max(len(design), 1), _FEWEST_STEPS)
    return min(_FRUITLESS_STEPS * int(np.count_nonzero(design)), _MOST_FRUITLESS_STEPS, affordable)


def _rebuilt(greedy: Greedy, design: Floats, rng: np.random.Generator) -> Floats:
    """A design after a random ruin, and all the greedy rule's steps from there."""
    is_held = design > 0
    if is_held.any() and rng.random() < 0.5:
        is_held = design == rng.choice(design[is_held])
    places = greedy.apart(design, design.astype(np.int64), is_held * rng.random(len(design)))
    count = round(len(places) ** np.sqrt(rng.random()))
    rebuilt = design.copy()
    rebuilt[places[:count]] = 0.0
    if greedy.is_tie.any() and rng.random() < _TIE_CHANGES:
        tie = rng.choice(np.flatnonzero(greedy.is_tie))
        rebuilt[tie] = 1.0 - rebuilt[tie]
    for step in greedy.steps(rebuilt, rng.choice(greedy.floors)):
        greedy.run.stop_if_late()
        rebuilt = step
    return rebuilt
