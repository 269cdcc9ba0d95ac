"""Many curves of metrics against an interval, searched together within brackets."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import elementwise

from reliopt._support.arrays import Floats, Ints
from reliopt.policies.base import FleetPolicy
from reliopt.policies.metrics import MetricValues
from reliopt.policies.objective import metrics_of
from reliopt.policies.target import Measure

_STENCIL, _STEP = np.array([-2.0, -1, 1, 2])[:, None], 2e-3
_GAPS = 20  # of the grid, in a unit of the search; they are small where a life is narrow
_BESIDE = np.array([[1 - 1e-6], [1 + 1e-6]])
_HUGE = 1e300


class Curves:
    """Each curve has an asset and a template of choices, whose intervals are scaled together."""

    def __init__(self, policy: FleetPolicy, assets: Ints, templates: Floats) -> None:
        self.policy, self.assets, self.templates = policy, assets, templates
        self.all = np.arange(len(assets))

    def choices(self, curves: Ints, intervals: Floats) -> Floats:
        """The rows of choices at which some curves have these first intervals."""
        templates = self.templates.take(curves, axis=0)
        with np.errstate(invalid="ignore"):  # a count of 0 times no interval
            stretched = templates * intervals[:, None]
        is_interval = self.policy.is_interval
        return stretched if is_interval.all() else np.where(is_interval, stretched, templates)

    def evaluate(self, curves: Ints, intervals: Floats) -> MetricValues:
        """The metrics of some curves at their intervals, of which there may be several rows."""
        if self.policy.has_corners and intervals.ndim > 1:
            return self._without_repeats(curves, intervals)
        repeated = np.broadcast_to(curves, intervals.shape).ravel()
        choices = self.choices(repeated, intervals.ravel())
        found = metrics_of(self.policy, self.assets[repeated], choices)
        return {name: values.reshape(intervals.shape) for name, values in found.items()}

    def _without_repeats(self, curves: Ints, grid: Floats) -> MetricValues:
        """The metrics on a grid, in which an interval that repeats the one above is not redone."""
        is_new = np.ones(grid.shape, bool)
        is_new[1:] = grid[1:] != grid[:-1]
        found = self.evaluate(np.broadcast_to(curves, grid.shape).T[is_new.T], grid.T[is_new.T])
        places = is_new.T.cumsum().reshape(grid.T.shape).T - 1
        return {name: values[places] for name, values in found.items()}

    def minimum(self, read: Measure, grid: Floats, values: Floats, best: Ints) -> Floats:
        """The least of each curve between the neighbours of one point of its grid.

        Near a minimum, values tell few digits of its place, so a Newton step on the slope ends it.
        """
        intervals = grid[best, self.all]
        below, above = (grid < intervals).sum(axis=0) - 1, (grid <= intervals).sum(axis=0)
        around = np.array([below, best, above]).clip(0, len(grid) - 1)
        points, heights = grid[around, self.all], values[around, self.all]
        is_apart = (np.diff(points, axis=0) > 0).all(axis=0)
        sloping = is_apart & (heights[1] <= heights[::2].min(axis=0))
        own = np.flatnonzero(sloping & (heights[1] < heights[::2].max(axis=0)))
        if self.policy.has_corners and len(own):
            beside = read(self.evaluate(own, intervals[own] * _BESIDE), own)
            own = own[(beside <= heights[1, own]).any(axis=0)]
        if not len(own):
            return intervals
        logarithms, units = np.log(points[:, own]), np.ones(len(self.all))
        units[own] = (_GAPS * np.diff(logarithms, axis=0).min(axis=0)).clip(1e-5, 1)
        along = self._along(read)

        def height(places: Floats, curves: Ints) -> Floats:
            return along(places * units[curves.astype(np.int64)], curves)

        tolerances = {"xatol": 1e-5, "xrtol": 0.0, "frtol": 1e-16}
        with np.errstate(all="ignore"):
            found = elementwise.find_minimum(
                height, tuple(logarithms / units[own]), args=(own,), tolerances=tolerances
            )
            near = height(found.x + _STEP * _STENCIL, own)
            slope, bend = np.array([1, -8, 8, -1]) @ near / 12, near[1] + near[2] - 2 * found.f_x
            stepped = found.x - _STEP * np.nan_to_num(slope / bend).clip(-0.5, 0.5)
        smooth = height(stepped, own) <= found.f_x + 4e-15 * np.abs(found.f_x)
        better = found.f_x < heights[1, own]
        intervals[own[better]] = np.exp(np.where(smooth, stepped, found.x) * units[own])[better]
        return intervals

    def reach(
        self, read: Measure, curves: Ints, start: Floats, factors: Iterable[float], tolerance: float
    ) -> Floats:
        """How far some curves' intervals go, by ever larger factors, until a measure exceeds 0.

        `start` and the answer have an entry for every curve. Where there is no end, it is infinite.
        """
        inside, outside = start.copy(), np.full(len(start), np.inf)
        for factor in factors:
            if not len(curves):
                break
            tried = start[curves] * factor
            within = read(self.evaluate(curves, tried), curves) <= 0
            inside[curves[within]] = tried[within]
            outside[curves[~within]] = tried[~within]
            curves = curves[within]
        own = np.flatnonzero(np.isfinite(outside))
        outside[own] = self.last_inside(read, own, inside[own], outside[own], tolerance)
        return outside

    def last_inside(
        self, read: Measure, curves: Ints, inside: Floats, outside: Floats, tolerance: float
    ) -> Floats:
        """The last interval at which a measure is not above 0, going from inside to outside."""
        if not len(curves):
            return inside
        ends = np.sort(np.log([inside, outside]), axis=0)
        with np.errstate(all="ignore"):
            found = elementwise.find_root(
                self._along(read), tuple(ends), args=(curves,), tolerances={"xatol": tolerance}
            )
        kept = np.where(found.f_x <= 0, found.x, np.where(found.f_bracket[0] <= 0, *found.bracket))
        return np.where(found.success, np.exp(kept), inside)

    def _along(self, read: Measure) -> Callable[[Floats, Ints], Floats]:
        """A measure as a function of the logarithm of the interval, as scipy's searches take it."""

        def height(logarithms: Floats, curves: Ints) -> Floats:
            curves = curves.astype(np.int64)
            return read(self.evaluate(curves, np.exp(logarithms)), curves).clip(-_HUGE, _HUGE)

        return height
