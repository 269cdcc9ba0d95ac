"""Drives the simulator through the runs of one design."""

from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats, as_int
from reliopt._support.numbers import show
from reliopt._support.threads import stop_if_abandoned
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Effort
from reliopt.core.sampling import key_for
from reliopt.petri.net import Layout, Net, Terms
from reliopt.petri.simulator import simulate
from reliopt.petri.state import FINISHED, OUT_OF_ROOM, PAUSED, ZERO_TIME_LOOP, new_state, new_tally

_FIRST_ROOM, _MOST_CELLS = 16, 1 << 25
_WORK_PER_BATCH = 2_000_000
_FEWEST, _LARGEST_BATCH = 7, 1 << 14
_STEPS_PER_CALL = 4_000_000  # about a tenth of a second, after which Ctrl-C is heard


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

    def up_to(self, times: Floats) -> Floats:
        """The rewards of a single run up to each of some rising times, in a row each."""
        sums = np.zeros((len(times), len(self._fixed)))
        for at, time in enumerate(times.tolist()):
            self.net, self.done = self.net._replace(horizon=time), 0
            self._state.status["outcome"] = PAUSED if at else FINISHED
            self._fill(sums[at : at + 1])  # if it needs more room, it begins again, and is the same
        return sums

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
            outcome = state.status["outcome"][0]
            if outcome == OUT_OF_ROOM and 4 * room * len(net.rules) <= _MOST_CELLS:
                self._state = new_state(net, state.layout, 4 * room)
            elif outcome not in (FINISHED, PAUSED):
                raise InputError(self._failure())
        return work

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
