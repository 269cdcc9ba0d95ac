"""The times at which a plant is evaluated, with the weights of a Gauss rule over them."""

import math
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, show
from reliopt.core.errors import InputError
from reliopt.lifetime.distribution import Distribution

MOST_TESTS = 6000
_ORDER, _AGEING_ORDER = 8, 16
_CROWDING = 3  # the power by which nodes crowd towards an age of 0, where lives are not smooth
_MOST_FAILURES_IN_A_PANEL, _MOST_SPLITS = 5.0, 40
_REPAIR_PANELS = 4.0 ** np.arange(4)  # times a power of 4 near the mttr
_MOST_LIFE_PANELS, _MOST_CORNERS = 300, 300
_LEVELS = np.array([1e-5, 0.25, 0.75, 1 - 1e-15])


class Timeline(NamedTuple):
    """Panels of time, within each of which all probabilities are smooth."""

    edges: Floats
    order: int = _ORDER
    crowded: int = 0
    """In so many of the first panels, the nodes crowd towards the start."""

    def nodes(self) -> tuple[Floats, Floats]:
        """The times, and the weights that integrate over the panels."""
        shares, weights = np.polynomial.legendre.leggauss(self.order)
        shares, widths = (1 + shares) / 2, np.diff(self.edges)[:, None]
        powers = np.where(np.arange(len(widths))[:, None] < self.crowded, _CROWDING, 1.0)
        times = self.edges[:-1, None] + widths * shares**powers
        return times.ravel(), (widths * weights / 2 * powers * shares ** (powers - 1)).ravel()

    def finer(self) -> "Timeline":
        """Another rule, whose result shows the error of this one's."""
        return self._replace(order=self.order * 3 // 2 + 1)

    def for_drawing(self) -> "Timeline":
        """A rule with enough nodes that those at the ends of a panel show each jump."""
        return self._replace(order=int(np.clip(2000 // len(self.edges), 4, 60)), crowded=0)


def common_period(intervals: Collection[float]) -> float:
    """The time after which tests at all these intervals fall together again."""
    least = min(intervals)
    ratios = {
        each / least: Fraction(each / least).limit_denominator(MOST_TESTS) for each in intervals
    }
    tests = math.lcm(*(each.numerator for each in ratios.values()))
    if tests > MOST_TESTS or any(abs(ratio / near - 1) > 1e-12 for ratio, near in ratios.items()):
        names = listed([show(each) for each in sorted(intervals)[:8]])
        cause = f"tests every {names} take more than {MOST_TESTS:,} tests to fall together again"
        raise InputError(f"{cause}; make the intervals multiples of one step", key="test_interval")
    return tests * least


def tested_timeline(
    offsets: Mapping[float, Collection[float]], rate: float, ageing: bool
) -> Timeline:
    """One common period of some tests.

    `offsets` has, for each interval, the times after a test at which a probability bends. `rate`
    is about the fastest at which failures add up, and `ageing` says that some life is not smooth.
    """
    period = common_period(offsets)
    edges = [np.array([period])]
    for interval, own in offsets.items():
        starts = interval * np.arange(round(period / interval))
        edges.append(np.add.outer(starts, [0.0, *(t for t in own if 0 < t < interval)]).ravel())
    ends = np.unique(np.concatenate(edges))
    ends = ends[np.diff(ends, prepend=-period) > 1e-12 * period]
    splits = np.ceil(np.diff(ends) * rate / _MOST_FAILURES_IN_A_PANEL).clip(1, _MOST_SPLITS)
    ends = np.interp(np.arange(splits.sum() + 1), np.append(0, splits.cumsum()), ends)
    return Timeline(ends, _AGEING_ORDER, len(ends)) if ageing else Timeline(ends)


def repair_offsets(mttr: float) -> list[float]:
    """Times after a test that follow the fading of repairs. Like times share most of them."""
    return (4.0 ** math.ceil(math.log(mttr, 4)) * _REPAIR_PANELS).tolist() if mttr else []


def life_timeline(lives: Sequence[Distribution | float], most_units: int, in_turn: int) -> Timeline:
    """From 0 until all has failed, on panels that widen with time.

    A number stands for a constant rate. Up to `most_units` make up a subsystem, and up to `in_turn`
    of them may follow one another.
    """
    quantiles = np.array(
        [-np.log1p(-_LEVELS) / e if isinstance(e, float) else e.quantile(_LEVELS) for e in lives]
    )
    last = max(in_turn, 2) * quantiles[:, -1].max()
    first = quantiles[quantiles > 0].min(initial=last / 2) / len(lives)
    with np.errstate(all="ignore"):
        spreads = np.log(quantiles[:, 2] / quantiles[:, 1])
    step = min(spreads[spreads > 0].min(initial=1.0) * min(0.6, 1.5 / math.sqrt(most_units)), 0.7)
    edges = np.geomspace(
        first, last, min(int(math.log(last / first) / step) + 2, _MOST_LIFE_PANELS)
    )
    corners = np.unique([c for e in lives if not isinstance(e, float) for c in e.corners()])
    corners = corners[(corners > 0) & (corners < last)][:_MOST_CORNERS]
    return Timeline(np.unique([0.0, *edges, *corners]), _ORDER + 2, crowded=1)
