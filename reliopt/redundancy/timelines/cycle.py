"""The timeline of one common cycle of all the proof tests of a plant."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.numbers import listed, show
from reliopt.core.errors import InputError, quote
from reliopt.models.quadrature.timeline import Curves, Timeline
from reliopt.models.structure.formats.tree import EventModel
from reliopt.redundancy.models.service import TEST_INTERVAL
from reliopt.redundancy.subsystem import Subsystem
from reliopt.redundancy.timelines.curves import (
    ends_if_narrow,
    event_curve,
    group_curves,
    group_sizes,
)

MOST_TESTS = 6000
_ORDER, _AGEING_ORDER = 8, 16
_MANY_FAILURES = 50.0
_MOST_FAILURES_IN_A_PANEL, _MOST_SPLITS = 5.0, 40
_REPAIR_PANELS = 4.0 ** np.arange(4)  # times a power of 4 near the mttr


def cycle_timeline(
    subsystems: Sequence[Subsystem], events: Mapping[str, EventModel]
) -> Timeline | None:
    """The panels of a cycle of the tests of some subsystems and events; None without tests."""
    cycle = _Cycle()
    in_series = sum(each.required for each in subsystems)
    for each in subsystems:
        if each.service and each.service.column == TEST_INTERVAL:
            cycle.add_subsystem(each, in_series)
    for name, model in events.items():
        cycle.add_event(name, model)
    return cycle.timeline() if cycle.offsets else None


class _Cycle:
    """Collects what the panels of a cycle must follow."""

    def __init__(self) -> None:
        self.offsets: dict[float, set[float]] = defaultdict(set)
        """For each test interval, the times after a test at which a probability bends."""
        self.total_rate = 0.0
        """The constant rate of failure of all the required units together."""
        self.fastest_rate = 0.0
        """The greatest constant rate of failure of a full subsystem."""
        self.unit_curves: list[Curves] = []
        self.event_curves: list[Curves] = []

    def add_subsystem(self, subsystem: Subsystem, in_series: int) -> None:
        assert subsystem.service
        longest, rate = max(subsystem.intervals), 0.0
        for unit in subsystem.service.units:
            if unit.life:
                offsets = [*map(float, unit.life.corners()), *ends_if_narrow(unit.life)]
                curves = partial(group_curves, unit.life, group_sizes(subsystem, in_series))
                self.unit_curves += [
                    partial(_renewed, curves, each) for each in subsystem.intervals
                ]
            else:
                offsets = _offsets_at_a_constant_rate(unit.rate, unit.mttr, longest)
                rate = max(rate, min(unit.rate, _MANY_FAILURES / longest))
            for interval in subsystem.intervals:
                self.offsets[interval].update(offsets)
        self.total_rate += rate * subsystem.required
        self.fastest_rate = max(self.fastest_rate, rate * subsystem.most)

    def add_event(self, name: str, model: EventModel) -> None:
        if not (cycle := model.cycle()):
            cause = f"the event {quote(name)} has no long run that is known: it is never repaired, "
            raise InputError(
                f"{cause}or follows a formula; give it an mttr or a probability", key="structure"
            )
        if not (interval := cycle.interval):
            return
        rate = cycle.rate or 0.0
        later = [0.0, *_offsets_at_a_constant_rate(rate, cycle.mttr, interval)]
        self.offsets[interval].update((cycle.first + each) % interval for each in later)
        self.total_rate += min(rate, _MANY_FAILURES / interval)
        if cycle.rate is None:
            self.offsets[interval].update(model.corners(interval).tolist())
            settled = math.ceil(cycle.settled / interval) * interval
            self.event_curves.append(lambda times: event_curve(model, times + settled))

    def timeline(self) -> Timeline:
        period = common_period(self.offsets)
        times = [np.array([period])]
        for interval, offsets in self.offsets.items():
            tests = interval * np.arange(round(period / interval))
            within = [0.0, *(each for each in offsets if 0 < each < interval)]
            times.append(np.add.outer(tests, within).ravel())
        bends = np.unique(np.concatenate(times))
        bends = bends[np.diff(bends, prepend=-period) > 1e-12 * period]
        failures = np.diff(bends) * max(self.total_rate, self.fastest_rate)
        splits = np.ceil(failures / _MOST_FAILURES_IN_A_PANEL).clip(1, _MOST_SPLITS)
        firsts = np.append(0, splits.cumsum())
        edges = np.interp(np.arange(splits.sum() + 1), firsts, bends)
        if not (self.unit_curves or self.event_curves):
            return Timeline(edges, _ORDER, np.zeros(len(edges) - 1, bool))
        timeline = Timeline(edges, _AGEING_ORDER, np.isin(np.arange(len(edges) - 1), firsts))
        timeline = timeline.refined(self.event_curves, with_slopes=False)
        return timeline.refined(self.unit_curves, with_slopes=True)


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


def _offsets_at_a_constant_rate(rate: float, mttr: float, interval: float) -> list[float]:
    """Times after a test that follow the end of repairs, and failures that come very soon.

    They are powers of 2, so that components with like figures share most of them.
    """
    offsets = []
    if mttr:
        offsets += (4.0 ** math.ceil(math.log(mttr, 4)) * _REPAIR_PANELS).tolist()
    if rate * interval > _MANY_FAILURES:
        offsets += (2.0 ** (np.arange(-2, 7) - math.ceil(math.log2(rate)))).tolist()
    return offsets


def _renewed(curves: Curves, interval: float, times: Floats) -> Floats:
    """Some curves of age, for units that each test renews. No row of times spans a test."""
    last_tests = times.mean(axis=1, keepdims=True) // interval * interval
    ages = times - last_tests
    return curves(np.where(ages > 1e-15 * times, ages, 0.0))
