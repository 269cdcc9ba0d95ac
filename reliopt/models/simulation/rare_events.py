"""Tells when the runs saw an event too seldom for their spread to be trusted."""

import numpy as np

from reliopt._support.arrays import Flags, Floats
from reliopt.core.confidence import Sample
from reliopt.core.objective import Evaluation

ENOUGH_HITS = 30
_ROUNDING = 1e-9


def has_few_hits(mean: Floats, error: Floats, least: Floats, most: Floats) -> Flags:
    """Whether nearly all runs gave one extreme, so that they say little of what else may happen.

    For a rare event, the square of its mean over its standard error is the number of hits.
    """
    distance = np.minimum(mean - least, most - mean)
    constant = most - least <= _ROUNDING * np.abs(mean)
    return np.asarray(constant | (distance < ENOUGH_HITS**0.5 * error))


def add_sample(evaluation: Evaluation, name: str, error: float, sample: Sample) -> None:
    """Mark a metric as sampled. With a mean at an end of the range, any error is rounding."""
    inside = sample.least < evaluation.metrics[name] < sample.most
    evaluation.samples[name], evaluation.standard_errors[name] = sample, error if inside else 0.0
