"""Independent runs, each measured over one window of time after its fate is sealed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Flags, Floats, Ints
from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Effort
from reliopt.core.sampling import key_for
from reliopt.core.stops import OutOfTime
from reliopt.petri.long_run.outlook import Outlook
from reliopt.petri.net import Terms
from reliopt.petri.runs import Runs, RunTooLong

_DELAYS = 16  # of the slowest transition, in the measured time that stands for one replication
_FEWEST_RUNS, _FEWEST_DELAYS = 32, 32
_WORK, _WAITING_WORK = 30_000, 4_000  # firings for each replication: of all runs, and of one wait
_LEAST_BUDGET = 200  # replications
_SPARE_SECONDS = 0.5  # past the allowance, in which to reach the fewest runs
_LATEST = 1e12  # slowest delays, beyond which times would lose their digits


class Unsettled(InputError):
    """The runs did not reach the long run."""


class Windows(NamedTuple):
    """What the runs observed for each unit of time. Each array has a row for each run."""

    length: float
    observed: Floats
    before: Floats
    """The observations in the half length before the window, which would show a drift."""
    endings: list[Ints]
    """The last marking of each run."""
    fired: Flags
    """The transitions that any run fired, even in its warm-up."""
    can_be_longer: bool
    """Whether the budget of work and the time allow four times the length."""


def measure(outlook: Outlook, names: Sequence[str], effort: Effort, stretch: int) -> Windows:
    """Simulate the runs, each `stretch` times as long as usual.

    Where that is too much work, or time runs out, the runs are fewer.
    Each window opens at a random time, lest all meet a periodic net in the same phase.
    """
    net, layout = outlook.net, outlook.rewards.layout
    count, delays = _runs_and_delays(effort.replications, outlook.has_several_fates)
    length = stretch * delays * outlook.slowest
    budget = max(effort.replications, _LEAST_BUDGET)
    no_terms = Terms(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), False)
    runs = Runs(net._replace(warm_up=0.0), names, layout, no_terms, np.zeros(0), effort)
    rng = np.random.default_rng(key_for(effort) % 2**64)
    observed, before, endings = [], [], []
    fired = np.zeros(len(names), bool)
    work = 0
    for run in range(count):
        if run >= _FEWEST_RUNS and (work > _WORK * budget or allowance.is_due()):
            break
        if allowance.seconds_left() < -_SPARE_SECONDS:
            raise OutOfTime
        try:
            runs.begin(run, net.warm_up)
            sealed = _wait_for_fate(runs, outlook, names, _WAITING_WORK * budget)
            start = sealed + rng.triangular(0, length / 4, length / 2)
            first, second, third = (runs.go_on(start + t * length) for t in (0, 0.5, 1.5))
        except OutOfTime:
            if run < _FEWEST_RUNS:
                raise
            break
        except RunTooLong:
            slowest = quote(names[int(outlook.typical_delays.argmax())])
            cause = f"the long run takes too many firings to simulate, as {slowest} is so slow"
            raise InputError(f"{cause}; give a horizon, or fewer replications") from None
        before.append((second - first) / (length / 2))
        observed.append((third - second) / length)
        endings.append(runs.marking.copy())
        fired |= third[layout.firings : layout.condition_times] > 0
        work += runs.work_of_run
    can_be_longer = 4 * _FEWEST_RUNS * work / len(observed) <= _WORK * budget
    can_be_longer &= not allowance.is_due()
    return Windows(length, np.array(observed), np.array(before), endings, fired, can_be_longer)


def _runs_and_delays(replications: int, has_several_fates: bool) -> tuple[int, float]:
    """The number of runs, and the length of a window in delays of the slowest transition.

    Both grow with the replications, so the bias of the start fades as the standard error does.
    A run shows only one fate, so a net with several gets more runs, and shorter ones.
    """
    root = math.sqrt(_DELAYS * replications)
    count, delays = (replications, root / 4) if has_several_fates else (round(root), root)
    return max(count, _FEWEST_RUNS), max(delays, _FEWEST_DELAYS)


def _wait_for_fate(runs: Runs, outlook: Outlook, names: Sequence[str], most_work: int) -> float:
    """Go on with a run until it is among markings that it never leaves, and return the time."""
    time = runs.net.horizon
    work_before = runs.work_of_run
    while not runs.is_at_rest and (way_out := outlook.one_way_transition(runs.marking)) is not None:
        if runs.work_of_run - work_before > most_work or time > _LATEST * outlook.slowest:
            raise Unsettled(
                f"the long run depends on {quote(names[way_out])}, which changes the net for good "
                "but is too rare to simulate; give a horizon, or a transition that undoes it"
            )
        time = 2 * time + outlook.slowest
        runs.go_on(time)
    return time
