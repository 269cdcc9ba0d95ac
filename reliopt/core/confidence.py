"""Confidence intervals for the mean of a simulation, which stay honest when hits are few.

The normal approximation fails for a rare event: with no hits it claims an error of 0. Each end of
our interval imagines one more run, at the worst value on that side, and takes a quantile of the
beta distribution that has the mean and variance of the runs under random (Dirichlet) weights. For
an event that is the interval of Clopper and Pearson, and with many hits it is the normal one.
"""

from typing import NamedTuple

LEVEL = 0.95
NORMAL_QUANTILE = 1.959963984540054
_MANY_HITS = 1e7  # beyond this the beta distribution is normal, and slow to invert


class Sample(NamedTuple):
    """The runs behind a sampled metric: how many, and the range of what one run can give.

    Where nothing more is known, `least` and `most` are the extremes that were seen.
    """

    runs: int
    least: float
    most: float


def confidence_interval(mean: float, error: float, sample: Sample | None) -> tuple[float, float]:
    """The 95% interval of a mean with this standard error. Without a sample it is normal."""
    if sample is None or sample.least >= sample.most:
        return mean - NORMAL_QUANTILE * error, mean + NORMAL_QUANTILE * error
    runs, least, most = sample
    width = most - least
    variance = (error / width) ** 2 * (runs - 1)  # of one run, on a scale from 0 to 1
    below, above = max(mean - least, 0.0) / width, max(most - mean, 0.0) / width
    lower = least + width * _lower_limit(runs, below, variance)
    upper = most - width * _lower_limit(runs, above, variance)
    return min(lower, mean), max(upper, mean)


def _lower_limit(runs: int, mean: float, variance: float) -> float:
    """The lower confidence limit for the mean of runs that lie between 0 and 1."""
    from scipy.special import betaincinv

    share = runs / (runs + 1)  # the imagined run gives 0
    centre = share * mean
    spread = share * (variance + (1 - share) * mean**2) / (runs + 2)
    if spread <= 0 or centre <= 0:
        return centre
    size = max(centre * (1 - centre) / spread - 1, 1.0)
    alpha, beta = centre * size, (1 - centre) * size
    if min(alpha, beta) > _MANY_HITS:
        return float(centre - NORMAL_QUANTILE * spread**0.5)
    return float(betaincinv(alpha, beta, (1 - LEVEL) / 2))
