"""Turns the runs of a simulation into an evaluation."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.objective import EVERYTHING, Cutoff, Effort, Evaluation
from reliopt.core.types import Interval

_FEWEST_RACED, _SURE = 8, 3.0  # runs; standard errors


def key_for(effort: Effort) -> int:
    """Where the random numbers start: the same for every design, and another at each stage."""
    words = np.random.SeedSequence([effort.seed, effort.stage]).generate_state(1, np.uint64)
    return int(words.view(np.int64)[0])


def batch_sizes(runs: int, largest: int) -> Iterable[range]:
    """Batches that start small, so that a loser is seen early."""
    start = 0
    while start < runs:
        stop = min(runs, start + min(max(start // 2, runs // 8, 1), largest))
        yield range(start, stop)
        start = stop


def average(
    names: Sequence[str],
    batches: Iterable[Floats],
    runs: int,
    cutoff: Cutoff,
    never_negative: Collection[str],
    ranges: Mapping[str, Interval] | None = None,
    racing: bool = False,
) -> Evaluation:
    """The mean of each column over the runs.

    What the runs so far add to the mean of a metric that is never negative is a lower bound on
    it, so the work stops once that passes the cutoff. `ranges` holds values that one run could
    give, for the metrics where that is known: they keep an interval honest when no run had a hit.
    With `racing`, it also stops once the runs to come are very likely to leave a mean outside.
    """
    done, mean, squares = 0, np.zeros(len(names)), np.zeros(len(names))
    ceilings = [cutoff.window(name)[1] if name in never_negative else math.inf for name in names]
    lowest, highest = np.full(len(names), math.inf), np.full(len(names), -math.inf)
    for batch in batches:
        lowest = np.minimum(lowest, batch.min(axis=0))
        highest = np.maximum(highest, batch.max(axis=0))
        own, share = batch[0] + (batch - batch[0]).mean(axis=0), len(batch) / (done + len(batch))
        squares += ((batch - own) ** 2).sum(axis=0) + (own - mean) ** 2 * done * share
        mean, done = mean + (own - mean) * share, done + len(batch)
        if done < runs and (mean * done / runs > ceilings).any():
            least = dict(zip(names, (mean * done / runs).tolist(), strict=True))
            bounds = {n: (least[n], math.inf) if n in never_negative else EVERYTHING for n in names}
            return Evaluation(least, bounds, rejected=True)
        if racing and _FEWEST_RACED <= done < runs:
            spread = np.sqrt(squares / (done - 1) * (1 / done - 1 / runs))
            margins = np.where(spread > 0, _SURE * spread + (highest - lowest) / done / 4, math.inf)
            ends = zip((mean - margins).tolist(), (mean + margins).tolist(), strict=True)
            likely = Evaluation(
                dict(zip(names, mean.tolist(), strict=True)),
                dict(zip(names, ends, strict=True)),
                rejected=True,
            )
            if cutoff.rejects(likely):
                return likely
    errors = np.sqrt(squares / max(runs - 1, 1) / runs)
    samples = {}
    for name, low, high in zip(names, lowest.tolist(), highest.tolist(), strict=True):
        known = (ranges or {}).get(name, (low, high))
        samples[name] = Sample(runs, min(low, known[0]), max(high, known[1]))
    return Evaluation(
        dict(zip(names, mean.tolist(), strict=True)),
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        samples=samples,
    )
