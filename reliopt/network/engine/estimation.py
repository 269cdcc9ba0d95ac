"""Averages samples of the unreliability, on several threads, until the mean is good enough."""

import functools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt._support.draws import Stream, new_stream
from reliopt.core.confidence import NORMAL_QUANTILE, Sample, confidence_interval
from reliopt.network.engine.budget import Budget

Sampler = Callable[[Stream], float]

_BATCH_SECONDS = 0.1
_FEWEST_SAMPLES = 500
_FEWEST_TELLING = 20  # samples that carry the spread; with fewer, the error is itself a guess
_GOOD_ENOUGH = 0.003


class Estimate(NamedTuple):
    down: float
    error: float


def estimates(sample: Sampler, budget: Budget, seed: int) -> Iterator[Estimate]:
    """Ever better estimates. There are none if the samples are too few to give an error."""
    rng = np.random.default_rng(seed)
    streams = [new_stream(rng) for _ in range(budget.threads)]
    samples = np.array([sample(streams[0])])  # compiles on this thread
    with ThreadPoolExecutor(budget.threads) as pool:
        while not budget.exhausted:
            end = min(clock.now() + _BATCH_SECONDS, budget.deadline)
            batches = pool.map(functools.partial(_draw, sample, end), streams)
            samples = np.concatenate([samples, *batches])
            if estimate := mean_of(samples):
                yield estimate
                precise = estimate.error <= _GOOD_ENOUGH * min(estimate.down, 1 - estimate.down)
                if precise and len(samples) >= _FEWEST_SAMPLES:
                    return


def _draw(sample: Sampler, end: float, stream: Stream) -> list[float]:
    drawn: list[float] = []
    while clock.now() < end:
        drawn.append(sample(stream))
    return drawn


def mean_of(samples: Floats) -> Estimate | None:
    """None unless enough samples differ from the usual one, which need not be 0.

    Rare hits skew the mean, so the error is that of the longer side of its confidence interval.
    """
    mean, deviations = float(samples.mean()), samples - np.median(samples)
    if not (largest := float(np.abs(deviations).max())) > 0:
        return None
    rare = deviations / largest  # squares of tiny probabilities would underflow
    if np.abs(rare).sum() ** 2 < _FEWEST_TELLING * np.square(rare).sum():
        return None
    centre, spread = float(rare.mean()), float(rare.std(ddof=1)) / math.sqrt(len(rare))
    seen = Sample(len(rare), float(rare.min()), float(rare.max()))
    lower, upper = confidence_interval(centre, spread, seen)
    error = largest * max(upper - centre, centre - lower) / NORMAL_QUANTILE
    return Estimate(mean, max(error, math.ulp(mean)))
