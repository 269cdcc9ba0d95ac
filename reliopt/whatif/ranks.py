"""Ranks solvers by the losses of their runs, with a Mann-Whitney U test against the best."""

import math
import statistics
from collections.abc import Sequence

import numpy as np

from reliopt._support.numbers import significant
from reliopt.core.standings import SIGNIFICANCE

_DIGITS = 12  # losses that agree to so many are a tie


def verdicts(samples: Sequence[Sequence[float]]) -> list[tuple[float | None, str]]:
    """The p-value and the verdict of each sample. A run with no feasible design has infinite loss.

    The best has the least median or, of those that share it, the least mean rank.
    """
    from scipy.stats import rankdata

    rounded = [[significant(loss, _DIGITS) for loss in sample] for sample in samples]
    pooled = np.concatenate(rounded)
    ranks = np.split(rankdata(pooled), np.cumsum([len(each) for each in rounded])[:-1])
    standings = [
        (statistics.median(sample), own.mean()) for sample, own in zip(rounded, ranks, strict=True)
    ]
    best = standings.index(min(standings))
    found: list[tuple[float | None, str]] = []
    for at in range(len(samples)):
        if math.isinf(pooled.min()):
            found.append((None, "never feasible"))
        elif standings[at] == standings[best]:
            found.append((None, "best"))
        else:
            level = SIGNIFICANCE / (len(samples) - 1)
            found.append(_tested(ranks[at].tolist(), ranks[best].tolist(), level))
    return found


def _tested(ranks: list[float], best: list[float], level: float) -> tuple[float, str]:
    from scipy.stats import mannwhitneyu

    test = mannwhitneyu(ranks, best)
    least_possible = 2 / math.comb(len(ranks) + len(best), len(best))
    if least_possible >= level:
        return float(test.pvalue), "too few seeds"
    loses_more_often = test.statistic > len(ranks) * len(best) / 2
    is_worse = loses_more_often and test.pvalue < level
    return float(test.pvalue), "worse" if is_worse else "not clearly worse"
