"""Saves the state of a kind's own search after each round, and gives it back on resuming.

The general solvers need none of this: they log every evaluation, and are resumed by replay.
"""

import time
from dataclasses import dataclass
from typing import Any, TypeVar

from reliopt.search.archive import Archive
from reliopt.search.checkpoint import Checkpoint

State = TypeVar("State")

DRIVER = "driver"
"""The name of the driver's state, which outlasts each start of the solver."""

_SEARCHING_PER_SAVING = 30  # the least time between two saves, in the time that one takes


@dataclass
class Snapshot:
    """All that a search needs, beside its best designs, to go on after a round."""

    states: dict[str, Any]
    random_state: dict[str, Any]
    evaluations: int
    rejected: int
    restarts: int
    history: list[tuple[int, float]]
    bound: dict[str, float]


class Snapshots:
    """The states of one run by name, and the snapshot that it was resumed from."""

    def __init__(self, checkpoint: Checkpoint | None) -> None:
        self._checkpoint = checkpoint
        self.last: Snapshot | None = checkpoint.snapshot if checkpoint else None
        self.states: dict[str, Any] = {}
        self._next_save = 0.0

    def track(self, name: str, state: State) -> State:
        """Save a state from now on: the restored one of that name, if there is one."""
        restored: State = self.last.states.pop(name, state) if self.last else state
        self.states[name] = restored
        return restored

    def forget_solver(self) -> None:
        """Drop every state but the driver's."""
        self.states = {DRIVER: self.states[DRIVER]}
        if self.last:
            self.last.states.clear()

    def are_due(self, is_last: bool) -> bool:
        """Whether to save after this round. Rounds of milliseconds are saved in groups."""
        return self._checkpoint is not None and (is_last or time.monotonic() >= self._next_save)

    def save(self, snapshot: Snapshot | None, archive: Archive) -> None:
        """Write the best designs, and the snapshot if there is one."""
        if self._checkpoint:
            began = time.monotonic()
            best = [(each.design, each.evaluation) for each in (*archive.front(), *archive.leaders)]
            self._checkpoint.write(best, snapshot)
            ended = time.monotonic()
            self._next_save = ended + _SEARCHING_PER_SAVING * (ended - began)
