"""What one run could give beyond what the runs gave, so that rare events get honest intervals."""

from collections.abc import Callable, Sequence

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.objective import Evaluation
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.simulation.rare_events import ENOUGH_HITS, has_few_hits
from reliopt.petri.influence import Influence
from reliopt.petri.net import ALL, Layout, Net, Terms
from reliopt.petri.runs import Runs

_MOST_SWEEPS = 100


def rewards_with_few_hits(found: Evaluation) -> Flags:
    """The sampled metrics that have few hits, as a sum of terms may even where no term does."""
    names = list(found.samples)
    _, least, most = np.array([found.samples[name] for name in names]).T
    mean = np.array([found.metrics[name] for name in names])
    error = np.array([found.standard_errors[name] for name in names])
    return has_few_hits(mean, error, least, most)


def unseen_ranges(
    runs: Runs,
    layout: Layout,
    influence: Influence,
    varying: Flags,
    untrusted: Flags,
    terms: Terms,
    delays: Callable[[], Sequence[Distribution | None]],
) -> tuple[Floats, Floats]:
    """For each term, how far below and above the values seen another run might put it.

    The extremes seen are trusted for an observation with many hits, unless a transition that
    seldom fired can affect it. A time of first arrival is judged by its own hits alone, as its
    horizon is often far beyond any time that can occur. Some are `untrusted` in any case, such as a
    time that is weighted: many hits at a small probability say nothing of one at a large one.
    """
    net, tally, count = runs.net, runs.tally, runs.done
    shift = tally.sums / count
    mean = tally.first + shift
    error = np.sqrt((tally.squares / count - shift**2).clip(0) / count)
    few = varying & has_few_hits(mean, error, tally.least, tally.most)
    firings = slice(layout.firings, layout.condition_times)
    doubtful = influence.affected_by(few[firings] & (mean[firings] * count < ENOUGH_HITS))
    doubtful[layout.arrivals :] = False
    doubtful = (doubtful | few | varying & untrusted)[terms.observed]
    period, most = net.horizon - net.warm_up, tally.most.copy()
    most[layout.condition_times : layout.arrivals] = period
    most[layout.arrivals : layout.reached], most[layout.reached :] = net.horizon, 1.0
    if (doubtful & (terms.observed < layout.condition_times)).any():
        tokens, most[firings] = after_one_more_hit(net, most[firings], delays())
        most[: layout.firings] = np.maximum(
            tokens * period, most[: layout.firings] + period * (tokens > 0)
        )
    fall = -terms.amounts * doubtful * tally.least[terms.observed]
    rise = terms.amounts * doubtful * (most - tally.most).clip(0)[terms.observed]
    return -np.minimum(fall, rise), np.maximum(fall, rise)


def after_one_more_hit(
    net: Net, seen: Floats, delays: Sequence[Distribution | None]
) -> tuple[Floats, Floats]:
    """Generous estimates of the tokens in each place, and of the firings of each transition.

    Neither has a limit in general. A timed transition is allowed one firing more than was seen,
    and as many again as its median delay fits into the horizon on each of its clocks. No transition
    is allowed more firings than its inputs can supply.
    """
    owner = np.repeat(np.arange(len(seen)), np.diff(net.effects.start))
    place, taken, given = net.effects.items.T
    most_tokens = max(net.tokens.sum(), given.max(initial=1))
    medians = np.array([float(delay.quantile(0.5)) if delay else 0.0 for delay in delays])
    timed, firings = medians > 0, np.full(len(seen), float(ALL))
    clocks = np.minimum(net.rules["servers"], most_tokens)
    firings[timed] = seen[timed] + 1 + np.floor(clocks[timed] * net.horizon / medians[timed])
    gain = np.where(taken == ALL, given, given - taken)
    drains = gain < 0
    for _ in range(_MOST_SWEEPS):
        supply = net.tokens + np.bincount(place, gain.clip(0) * firings[owner], len(net.tokens))
        allowed = firings.copy()
        np.minimum.at(allowed, owner[drains], supply[place[drains]] // -gain[drains])
        if (allowed == firings).all():
            break
        firings = allowed
    unlimited = firings >= ALL**0.5
    return np.minimum(supply, most_tokens), np.where(unlimited, seen + most_tokens, firings)
