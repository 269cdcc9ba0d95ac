"""Drives the simulator through the runs of one design."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats, Ints, as_int
from reliopt._support.numbers import show
from reliopt._support.threads import stop_if_abandoned
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Effort
from reliopt.core.sampling import key_for
from reliopt.core.stops import OutOfTime
from reliopt.petri.net import Layout, Net, Terms
from reliopt.petri.simulator import simulate
from reliopt.petri.state import (
    FINISHED,
    OUT_OF_ROOM,
    PAUSED,
    TOO_LONG,
    ZERO_TIME_LOOP,
    new_state,
    new_tally,
)

_FIRST_ROOM, _MOST_CELLS = 16, 1 << 25
_WORK_PER_BATCH = 2_000_000
_FEWEST, _LARGEST_BATCH = 7, 1 << 14
_STEPS_PER_CALL = 4_000_000  # about a tenth of a second, after which Ctrl-C is heard
_SPARE_WORK = 20_000_000  # beyond the most for each run on average
_NEVER = 1e100


class RunTooLong(InputError):
    """A run took more firings than are allowed."""


class Runs(Iterator[Floats]):
    """Yields the rewards of the runs in batches. The first batch has a single run."""

    def __init__(
        self,
        net: Net,
        names: Sequence[str],
        layout: Layout,
        terms: Terms,
        fixed: Floats,
        effort: Effort,
    ) -> None:
        self.net = net
        self.tally = new_tally(layout.size)
        self.done = 0
        self.most_mean_work = math.inf
        """How many firings the runs may take on average."""
        self._work = 0
        self._names, self._terms, self._fixed = names, terms, fixed
        self._key, self._total = as_int(key_for(effort)), effort.replications
        self._state, self._size = new_state(net, layout, _FIRST_ROOM), 1

    def __next__(self) -> Floats:
        if self.done >= self._total:
            raise StopIteration
        batch = np.tile(self._fixed, (min(self._size, self._total - self.done), 1))
        affordable = len(batch) * _WORK_PER_BATCH // (self._fill(batch) + 1) + 1
        self._size = min(
            affordable, max(self.done // 2, _FEWEST), self._total // 4 + 1, _LARGEST_BATCH
        )
        return batch

    def rows(self, first: int, count: int) -> Floats:
        """The rewards of `count` runs, from the one numbered `first`."""
        batch = np.tile(self._fixed, (count, 1))
        self.done = first
        self._fill(batch)
        return batch

    def begin(self, run: int, time: float) -> None:
        """Simulate the run with this number up to a time, from which `go_on` can take it."""
        self.net = self.net._replace(horizon=time)
        self.rows(run, 1)

    def go_on(self, time: float) -> Floats:
        """Take the latest run on to a later time, and return its observations since time 0."""
        self._state.status["outcome"] = PAUSED
        self.begin(self.done - 1, time)  # if it needs more room, it begins again, and is the same
        return self._state.observed.copy()

    @property
    def marking(self) -> Ints:
        """The tokens in each place at the end of the latest run."""
        return self._state.marking

    @property
    def work_of_run(self) -> int:
        """About how many firings the latest run took."""
        return int(self._state.status["work"][0])

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing more can ever fire in the latest run."""
        return bool(self._state.agenda.due.min() >= _NEVER)

    def unreached(self) -> Flags:
        """The conditions that have not held in the latest run."""
        return np.asarray(self._state.observed[self._state.layout.reached :] == 0)

    def used_chance(self) -> Flags:
        """The transitions that drew a random delay in the latest run, or were in a random tie."""
        drew_at_random = (self._state.drawn > 0) & self.net.rules["random"]
        return np.asarray(self._state.tied | drew_at_random)

    def _fill(self, batch: Floats) -> int:
        """Add the rewards of a run to each row, and return the work that this took."""
        net, work = self.net, 0
        while len(batch):
            state, room = self._state, self._state.token_arrivals.shape[1]
            stop_if_abandoned()
            state.status["steps"] = _STEPS_PER_CALL
            ended, spent = simulate(
                net, self._terms, state, self.tally, self._key, self.done, batch
            )
            batch = batch[ended:]
            self.done += ended
            work += spent
            self._work += spent
            outcome = state.status["outcome"][0]
            if outcome == OUT_OF_ROOM and 4 * room * len(net.rules) <= _MOST_CELLS:
                self._state = new_state(net, state.layout, 4 * room)
            elif outcome == TOO_LONG or (outcome == PAUSED and self._is_over_budget()):
                raise RunTooLong(self._failure())
            elif outcome not in (FINISHED, PAUSED):
                raise InputError(self._failure())
            elif outcome == PAUSED and allowance.is_spent():
                raise OutOfTime
        return work

    def _is_over_budget(self) -> bool:
        return self._work + self.work_of_run > _SPARE_WORK + self.most_mean_work * (self.done + 1)

    def _failure(self) -> str:
        """The message that says why the latest run could not go on."""
        status, room = self._state.status[0], self._state.token_arrivals.shape[1]
        time = show(status.now)
        if status.outcome == OUT_OF_ROOM:
            return (
                f"more than {room:,} tokens wait or are served at once by time {time}; "
                "limit the servers, or the growth of the place"
            )
        if status.outcome == ZERO_TIME_LOOP:
            name = quote(self._names[status.last])
            return (
                f"the net fires for ever at time {time}, in a loop through {name}; "
                "give a transition of that loop a delay, or an input that runs out"
            )
        return f"a run is too long, with {status.firings:,} firings by time {time}; cut the horizon"
