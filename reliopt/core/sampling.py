"""Turns the runs of a simulation into an evaluation.

A simulation keeps the time limit by passing its batches of runs through `average` or `in_time`.
One whose single run may be long also raises `OutOfTime` there, once the allowance is spent.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from reliopt._support import allowance
from reliopt._support.arrays import Floats
from reliopt.core.confidence import Sample
from reliopt.core.objective import EVERYTHING, Cutoff, Effort, Evaluation
from reliopt.core.stops import OutOfTime
from reliopt.core.types import Interval

Batch = TypeVar("Batch")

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


def in_time(
    batches: Iterable[Batch], runs_in: Callable[[Any], int] = len, fewest: int = 2
) -> Iterator[Batch]:
    """The batches of runs that are made until the work is due, with at least `fewest` runs."""
    done = 0
    try:
        for batch in batches:
            done += runs_in(batch)
            yield batch
            if done >= fewest and allowance.is_due():
                return
    except OutOfTime:
        if done < fewest:
            raise


def runs_behind(evaluation: Evaluation) -> float:
    """The fewest runs that a sampled metric rests on; infinity if none is sampled."""
    return min((each.runs for each in evaluation.samples.values()), default=math.inf)


def pooled(parts: Sequence[Evaluation]) -> Evaluation:
    """The evaluation of all runs, from those of some sets of runs of one design."""
    whole = parts[0]
    if len(parts) == 1:
        return whole
    metrics, errors, samples = dict(whole.metrics), {}, {}
    for name in whole.samples:
        runs, lows, highs = np.array([each.samples[name] for each in parts]).T
        means = np.array([each.metrics[name] for each in parts])
        within = np.array([each.standard_errors[name] for each in parts]) ** 2 * (runs - 1)
        total = int(runs.sum())
        metrics[name] += float(runs @ (means - means[0]) / total)
        squares = runs @ (within + (means - metrics[name]) ** 2)
        errors[name] = math.sqrt(squares / (total - 1) / total)
        samples[name] = Sample(total, float(lows.min()), float(highs.max()))
    return replace(whole, metrics=metrics, standard_errors=errors, samples=samples)


def bounded(names: Sequence[str], lowers: Floats, uppers: Floats) -> Evaluation:
    """An evaluation that puts each metric between two ends. It is exact where they meet."""
    ends = dict(zip(names, zip(lowers.tolist(), uppers.tolist(), strict=True), strict=True))
    return Evaluation(
        {name: min(max(0.0, lower), upper) for name, (lower, upper) in ends.items()},
        {name: (lower, upper) for name, (lower, upper) in ends.items() if lower < upper},
    )


def average(
    names: Sequence[str],
    batches: Iterable[Floats],
    runs: int,
    cutoff: Cutoff,
    ranges: Mapping[str, Interval],
    racing: bool = False,
) -> Evaluation:
    """The mean of each column over the runs, unless the cutoff rejects it before they are done.

    `ranges` holds the least and the most that one run can give, where that is known. The runs to
    come lie within those, which proves bounds on each mean.
    With `racing`, the bounds are narrowed to where those runs are very likely to leave the mean.
    If time runs out, the means and their errors are those of the runs so far.
    """
    least, most = np.array([ranges.get(name, EVERYTHING) for name in names], float).T
    can_reject = bool(cutoff.windows or cutoff.rivals or cutoff.prunes)
    done, mean, squares = 0, np.zeros(len(names)), np.zeros(len(names))
    lowest, highest = np.full(len(names), math.inf), np.full(len(names), -math.inf)
    for batch in in_time(batches):
        lowest = np.minimum(lowest, batch.min(axis=0))
        highest = np.maximum(highest, batch.max(axis=0))
        own, share = batch[0] + (batch - batch[0]).mean(axis=0), len(batch) / (done + len(batch))
        squares += ((batch - own) ** 2).sum(axis=0) + (own - mean) ** 2 * done * share
        mean, done = mean + (own - mean) * share, done + len(batch)
        if not can_reject or done == runs:
            continue
        lowers, uppers = (mean + (end - mean) * (1 - done / runs) for end in (least, most))
        if racing and done >= _FEWEST_RACED:
            spread = np.sqrt(squares / (done - 1) * (1 / done - 1 / runs))
            margins = np.where(spread > 0, _SURE * spread + (highest - lowest) / done / 4, math.inf)
            lowers, uppers = np.maximum(lowers, mean - margins), np.minimum(uppers, mean + margins)
        if cutoff.rejects(so_far := bounded(names, lowers, uppers)):
            so_far.rejected = True
            return so_far
    errors = np.sqrt(squares / max(done - 1, 1) / done)
    seen = zip(names, lowest.tolist(), highest.tolist(), strict=True)
    return Evaluation(
        dict(zip(names, mean.tolist(), strict=True)),
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        samples={name: Sample(done, low, high) for name, low, high in seen},
    )
