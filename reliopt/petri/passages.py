"""First-passage times, from runs that go on until the condition of every `first` has held."""

from collections.abc import Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.objective import Effort
from reliopt.petri.net import Net, Terms, layout_of, with_conditions
from reliopt.petri.rewards import Rewards
from reliopt.petri.runs import Runs, RunTooLong

ENDLESS = 1e100
_LARGEST_BATCH = 1 << 14
_MOST_FIRINGS_BEYOND_A_HORIZON = 200_000  # in a run, on average


class Passages:
    """Follows the runs of one design past any horizon. They draw the same random numbers."""

    def __init__(self, net: Net, names: Sequence[str], rewards: Rewards, effort: Effort) -> None:
        self._rewards = rewards
        self._conditions = list(rewards.first_passages)
        count = len(self._conditions)
        observed = rewards.layout.arrivals + np.array(self._conditions)
        self.amounts: Floats = rewards.amounts[:, observed].T
        """What a unit of each passage time adds to each reward."""
        endless = with_conditions(net, [rewards.conditions[at] for at in self._conditions])
        endless = endless._replace(warm_up=0.0, horizon=ENDLESS)
        layout = layout_of(len(net.tokens), len(net.rules), count)
        terms = Terms(np.arange(count), layout.arrivals + np.arange(count), np.ones(count), True)
        self.runs = Runs(endless, names, layout, terms, np.zeros(count), effort)
        if net.horizon < ENDLESS:
            self.runs.most_mean_work = _MOST_FIRINGS_BEYOND_A_HORIZON

    def times(self, first: int, count: int) -> Floats:
        """A row of passage times for each of `count` runs, from the one numbered `first`."""
        try:
            times = self.runs.rows(first, count)
        except RunTooLong:
            cause = "takes too many firings to simulate, or may never hold"
            condition = self._first_of(self.runs.unreached())
            raise self._rewards.no_mean_time(condition, cause) from None
        never = times.max(axis=0) >= ENDLESS
        if never.any():
            raise self._rewards.no_mean_time(self._first_of(never))
        return times

    def batches(self, count: int) -> Iterator[Floats]:
        """The passage times of `count` runs, in batches that grow by a quarter."""
        first = 0
        while first < count:
            size = min(first // 4 + 1, count - first, _LARGEST_BATCH)
            yield self.times(first, size)
            first += size

    def _first_of(self, flags: Flags) -> int:
        return self._conditions[int(flags.argmax())]


class WholePassages(Iterator[Floats]):
    """Yields the batches of `runs`, with the part of each `first` that lies past the horizon."""

    def __init__(self, runs: Runs, names: Sequence[str], rewards: Rewards, effort: Effort) -> None:
        self.runs, self._names, self._rewards, self._effort = runs, names, rewards, effort
        self._reached = rewards.layout.reached + np.array(list(rewards.first_passages), np.int64)
        self.passages: Passages | None = None
        """The runs past the horizon; None until that has cut a passage short."""

    def __next__(self) -> Floats:
        runs = self.runs
        batch = next(runs)
        if runs.tally.least[self._reached].all():
            return batch
        if self.passages is None:
            self.passages = Passages(runs.net, self._names, self._rewards, self._effort)
        times = self.passages.times(runs.done - len(batch), len(batch))
        return np.asarray(batch + (times - runs.net.horizon).clip(0) @ self.passages.amounts)
