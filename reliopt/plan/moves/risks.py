"""RTE's risk in one period: exactly, and roughly for choosing a move."""

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.kernels import lean
from reliopt.plan.moves.state import LOGGED, RISK, WORK, PlanArrays, Walk


@lean
def _select(work: Floats, count: int, rank: int) -> float:
    """The value at a rank among the first of row 0, by quickselect in three rows."""
    source = 0
    while True:
        lower, upper = (source + 1) % 3, (source + 2) % 3
        pivot, less, more = work[source, count >> 1], 0, 0
        for at in range(count):
            value = work[source, at]
            work[lower, less], work[upper, more] = value, value
            less, more = less + (value < pivot), more + (value > pivot)
        if rank < less:
            source, count = lower, less
        elif rank >= count - more:
            source, count, rank = upper, more, rank - (count - more)
        else:
            return pivot  # type: ignore[no-any-return]


@lean
def risk_figure(model: PlanArrays, walk: Walk, period: int) -> None:
    """Put a period's new risks into `fresh_sums`, and their excess into `fresh`."""
    risk, sums, count = model.risk, walk.fresh_sums, model.risk.scenarios[period]
    for scenario in range(count):
        sums[period, scenario] = walk.sums[period, scenario]
    for at in range(walk.counts[LOGGED]):
        task, start, sign = walk.log[at, 0], walk.log[at, 1], float(walk.log[at, 2])
        if start <= period < start + model.paths.durations[task, start]:
            row = risk.rows[task, start] + period - start
            for scenario in range(count):
                sums[period, scenario] += sign * risk.values[row, scenario]
    mean, above, excess = 0.0, 0, 0.0
    for scenario in range(count):
        mean += sums[period, scenario]
    mean /= count
    for scenario in range(count):  # only a quantile above the mean counts
        walk.scratch[0, above] = sums[period, scenario]
        above += sums[period, scenario] > mean
    if risk.ranks[period] >= count - above:
        excess = _select(walk.scratch, above, risk.ranks[period] - (count - above)) - mean
    walk.fresh[period, RISK] = (1 - risk.alpha) * excess / len(walk.lost)
    walk.counts[WORK] += count


@lean
def keep_risks(model: PlanArrays, walk: Walk, period: int) -> None:
    """Make the fresh risks of a period its own, and find the scenarios around its quantile."""
    count, critical = model.risk.scenarios[period], walk.critical
    for scenario in range(count):
        walk.sums[period, scenario] = walk.scratch[0, scenario] = walk.fresh_sums[period, scenario]
    quantile = _select(walk.scratch, count, model.risk.ranks[period])
    under, over, higher = -np.inf, np.inf, np.inf
    for scenario in range(count):
        value = walk.sums[period, scenario]
        if value == quantile:
            critical[period, 1] = scenario
        elif under < value < quantile:
            under, critical[period, 0] = value, scenario
        elif quantile < value < over:
            higher, critical[period, 3] = over, critical[period, 2]
            over, critical[period, 2] = value, scenario
        elif quantile < value < higher:
            higher, critical[period, 3] = value, scenario


@lean
def likely_risk(model: PlanArrays, walk: Walk, task: int, start: int) -> float:
    """About what a start would add to the risk, judged by the critical scenarios alone."""
    risk, rise = model.risk, 0.0
    for step in range(model.paths.durations[task, start]):
        period, row = start + step, risk.rows[task, start] + step
        least, second = np.inf, np.inf
        for at in range(4):
            scenario = walk.critical[period, at]
            value = walk.sums[period, scenario] + risk.values[row, scenario]
            least, second = min(least, value), min(second, max(least, value))
        rise += second - walk.sums[period, walk.critical[period, 1]]
    mean = risk.means[task, start]
    return (risk.alpha * mean + (1 - risk.alpha) * (rise - mean)) / len(walk.lost)  # type: ignore[no-any-return]
