"""The timeline from the start until all has failed, on panels that widen with time."""

import itertools
import math
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError, quote
from reliopt.models.lifetime.distribution import Distribution
from reliopt.models.quadrature.timeline import Curves, Timeline
from reliopt.models.structure.formats.tree import EventModel
from reliopt.redundancy.subsystem import COLD, Subsystem
from reliopt.redundancy.timelines.curves import (
    NARROW,
    event_curve,
    group_curves,
    group_sizes,
    spread,
)

_ORDER = 10
_MEAN_LIVES = 40  # after which a subsystem that is repaired has all but surely failed
_MOST_STEPS, _MOST_CORNERS = 600, 5000
_MOST_SUMS, _MOST_SUMS_OF_CORNERS = 2000, 300
_ENDS = np.array([1e-5, 1 - 1e-15])
_SAMPLE = (np.arange(200) + 0.5) / 200  # the probabilities at which a life's moments are taken


def life_timeline(subsystems: Sequence[Subsystem], events: Collection[EventModel]) -> Timeline:
    """Panels that follow the reliability of any design of some subsystems, and of some events."""
    lives = [each.lives[at] for each in subsystems for at in each.ageing]
    rates = np.concatenate([each.possible_rates() for each in subsystems])
    means = np.concatenate([1 / rates, *(each.time_scales() for each in events)])
    ends = np.vstack(
        [np.outer(means, -np.log1p(-_ENDS)), *(each.quantile(_ENDS) for each in lives)]
    )
    in_turn = max((each.most for each in subsystems if COLD in each.strategies), default=1)
    repaired = [each.longest_mean_life() for each in subsystems if each.is_repaired]
    last = max(max(in_turn, 2) * ends.max(), _MEAN_LIVES * max(repaired, default=0.0))
    first = ends[ends > 0].min(initial=last / 2) / len(ends)
    steps = min(int(math.log(last / first) / _step(subsystems, lives)) + 2, _MOST_STEPS)

    corners = [np.array(each.corners(), float) for each in lives]
    corners += [each.corners(last) for each in events]
    curves: list[Curves] = [partial(event_curve, each) for each in events]
    in_series = sum(each.required for each in subsystems)
    for each in subsystems:
        for life in (each.lives[at] for at in each.ageing):
            sizes = group_sizes(each, in_series) if spread(life) < NARROW else [(1, 1)]
            curves.append(partial(group_curves, life, sizes))
        if COLD in each.strategies and each.ageing:
            centres, deviations = _sums_of_narrow_lives(each)
            corners += [_sums_of_corners(each), centres[deviations == 0]]
            if (smooth := deviations > 0).any():
                curves.append(partial(_normal_curves, centres[smooth], deviations[smooth]))

    bends = np.unique(np.concatenate([np.zeros(0), *corners]))
    bends = bends[(bends > 0) & (bends < last)]
    bends = bends[:: 1 + len(bends) // _MOST_CORNERS]
    edges = np.unique([0.0, *np.geomspace(first, last, steps), *bends])
    return Timeline(edges, _ORDER, edges[:-1] == 0).refined(curves, with_slopes=False)


def _step(subsystems: Sequence[Subsystem], lives: Sequence[Distribution]) -> float:
    """A step in the logarithm of time that follows any group of lives which are not narrow."""
    least_spread = min([1.0, *(each for each in map(spread, lives) if each >= NARROW)])
    most_units = max(each.most for each in subsystems)
    return least_spread * min(0.6, 1.5 / math.sqrt(most_units))


def _sums_of_narrow_lives(subsystem: Subsystem) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of each sum of narrow lives that cold spares can make."""
    lives = [subsystem.lives[at] for at in subsystem.ageing]
    samples = [each.quantile(_SAMPLE) for each in lives if spread(each) < NARROW]
    moments = [(each.mean(), (each - each[0]).var()) for each in samples]
    counts = range(2, subsystem.most - subsystem.required + 2)
    if subsystem.mixes(COLD):
        mixes = (mix for n in counts for mix in itertools.combinations_with_replacement(moments, n))
    else:
        mixes = ((each,) * n for n in counts for each in moments)
    sums = [np.sum(mix, axis=0) for mix in itertools.islice(mixes, _MOST_SUMS + 1)]
    if len(sums) > _MOST_SUMS:
        cause = f"cold spares in subsystem {quote(subsystem.name)} can end at too many sharp times"
        raise InputError(f"{cause} to find the mttf; lower max_units, or set mixing = false")
    means, variances = np.reshape(sums, (-1, 2)).T
    return means, np.sqrt(variances)


def _sums_of_corners(subsystem: Subsystem) -> Floats:
    """The times at which a sum of cold spares' lives may jump or bend, for the shortest sums."""
    lives = [subsystem.lives[at] for at in subsystem.ageing]
    corners = np.unique([0.0, *(corner for life in lives for corner in life.corners())])
    corners = corners[np.isfinite(corners)]
    sums: Floats = corners
    for _ in range(subsystem.most - subsystem.required):
        if len(sums) + len(corners) > _MOST_SUMS_OF_CORNERS:
            break
        longer = np.unique(np.add.outer(sums, corners))
        if len(longer) > _MOST_SUMS_OF_CORNERS:
            break
        sums = longer
    return sums


def _normal_curves(means: Floats, deviations: Floats, times: Floats) -> Floats:
    """The distribution functions of some normal laws, which stand in for sums of lives."""
    from scipy import special

    return np.asarray(special.ndtr((times - means[:, None, None]) / deviations[:, None, None]))
