"""The mean probability of the top event over a span of time, and the mean time until it holds."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats
from reliopt.core.errors import InputError
from reliopt.models.quadrature.anytime import POINTS_PER_PANEL, Integral, integrate
from reliopt.models.structure.builder.construction import Budget
from reliopt.trees.basic_events import BasicEvents
from reliopt.trees.request import LATEST_TIME

NINE_DIGITS = 1e-9
"""The relative error up to which a figure counts as exact."""

_CELLS_PER_BATCH, _LARGEST_BATCH = 8_000_000, 1024
_BYTES_PER_CELL = 32  # with the copies that an evaluation makes, and room for the diagram
_CHEAP_CELLS = 100_000  # which take about as long as the overhead of one evaluation
_MOST_CORNERS = 4_000_000
_DECADES = np.append(0, np.sqrt(2) ** np.arange(19))  # beyond the last time scale
_NEGLIGIBLE = 1e-280  # a probability of survival
_FAR = 1e60  # as a multiple of the last time scale
_EVEN_EDGES = np.linspace(0, 1, 5)
_CURVE_COLUMNS = 600


class LeftOut(Exception):
    """A metric cannot be given. The message says why, as the end of a sentence."""


_NO_TIME = "it needs more time than the limit allows; raise the time limit"


class TopEvent(Protocol):
    """A diagram of the top event, or a bound on it."""

    @property
    def cells(self) -> int:
        """About how many numbers it takes to evaluate one time."""

    def probabilities(self, holds: Floats, lacks: Floats) -> tuple[Floats, Floats]:
        """The probability that it holds, and that it does not, for each column of the events."""

    def survival(self, holds: Floats, lacks: Floats) -> Floats:
        """The probability that it does not hold, for each column. It may underflow."""


EventsAt = Callable[[Floats], tuple[Floats, Floats]]
"""Gives the two probabilities of the events at some times, as a top event takes them."""


class History:
    """The top event as time passes. What is not done within the budget is left out."""

    def __init__(
        self, top: TopEvent, events: BasicEvents, budget: Budget, at: EventsAt | None = None
    ) -> None:
        self._events_at = at or events.at
        self.top, self.events, self._end = top, events, budget.deadline
        cells = min(_CELLS_PER_BATCH, budget.memory / _BYTES_PER_CELL)
        cells_per_time = top.cells + 8 * len(events.names)
        self._columns = max(int(cells / cells_per_time), 1)
        self._cheap_panels = _CHEAP_CELLS // (POINTS_PER_PANEL * cells_per_time)
        self._batch = min(max(self._columns // POINTS_PER_PANEL, 1), _LARGEST_BATCH)
        self.curve = np.zeros((2, 0))
        """Times, and the probability at each, from among those that the mean has needed."""

    def edges(self, until: float = LATEST_TIME) -> Floats:
        """The edges of panels for a fixed rule, up to a time, or else until every life is over."""
        edges = np.concatenate([self._corners(until, self._end), self._scales])
        last = until if until < LATEST_TIME else min(2 * edges.max(initial=1.0), until)
        halvings = math.ceil(math.log2(last / edges.min(initial=last / 16)))
        edges = np.concatenate([[0], edges, last / 2.0 ** np.arange(min(halvings, 1000) + 1)])
        return np.unique(edges[edges <= last])

    def mean_probability(self, until: float, deadline: float) -> Integral:
        """The mean from time 0 to `until`, which is above 0."""

        def noted(times: Floats) -> Floats:
            values = self._at(times, lambda *events: self.top.probabilities(*events)[0])
            self.curve = _thinned(np.concatenate([self.curve, [times, values]], axis=1), until)
            return values / min(until, 1.0)  # so that a short span does not underflow

        even = until * _EVEN_EDGES
        edges = np.concatenate([even, self._corners(until, deadline), self._scales])
        edges = np.unique(edges[edges <= until])
        if found := integrate(noted, edges, self._batch, deadline, self._cheap_panels):
            span = max(until, 1.0)
            return Integral(min(found.value / span, 1.0), found.error / span, found.sampled)
        raise LeftOut(_NO_TIME)

    def mean_life(self, deadline: float) -> Integral:
        """The integral of the probability that the top does not hold yet. It may be infinite."""
        edges = np.concatenate([[0], self._corners(LATEST_TIME, deadline), self._scales])
        last = min(edges.max() or 1.0, LATEST_TIME / 1e3)
        powers = np.minimum(math.log10(last) + _DECADES, math.log10(LATEST_TIME))
        ladder = np.unique(10**powers).clip(max=LATEST_TIME)
        surviving = self._at(ladder, self.top.survival)
        alive, tail = int((surviving > _NEGLIGIBLE).sum()), Integral(0.0, 0.0)
        if alive == len(ladder) or (alive and ladder[alive - 1] / _FAR > last):
            ladder, tail = ladder[:alive], _power_tail(ladder[:alive], surviving[:alive])
        if math.isinf(tail.value):
            return tail
        ladder = ladder[: alive + 1]
        edges = np.union1d(edges[edges < ladder[-1]], ladder)
        found = integrate(self._surviving, edges, self._batch, deadline, self._cheap_panels)
        if not found or found.sampled:
            raise LeftOut(_NO_TIME)
        return Integral(found.value + tail.value, found.error + tail.error)

    def _at(self, times: Floats, evaluate: Callable[[Floats, Floats], Floats]) -> Floats:
        """A function of the events' two probabilities at each time, in batches."""
        found = np.empty(len(times))
        for start in range(0, len(times), self._columns):
            if clock.now() > self._end:
                raise LeftOut(_NO_TIME)
            part = slice(start, start + self._columns)
            found[part] = evaluate(*self._events_at(times[part]))
        return found

    def _surviving(self, times: Floats) -> Floats:
        values = self._at(times, self.top.survival)
        return np.where(values > _NEGLIGIBLE, values, 0.0)

    def _corners(self, until: float, deadline: float) -> Floats:
        """The corners of all events, each with edges around the brief changes that follow it.

        A product of probabilities can peak there, yet show no trace of it at the corner itself.
        """
        found, count, distinct = [np.zeros(0)], 0, 0
        for model in self.events.varying:
            try:
                corners = model.corners(until)
            except InputError as error:
                raise LeftOut(error.cause) from None
            if not len(corners):
                continue
            ages = np.append(0.0, _rounded(model.transient_ages()))
            found.append(np.add.outer(corners, ages).ravel())
            count += len(found[-1])
            if count > distinct + _MOST_CORNERS // 4:
                found = [np.unique(np.concatenate(found))]
                count = distinct = len(found[0])
                if count > _MOST_CORNERS:
                    many = f"more than {_MOST_CORNERS:,} different times"
                    raise LeftOut(f"tests and repairs begin or end at {many}; give a shorter time")
                if clock.now() > deadline:
                    raise LeftOut(_NO_TIME)
        return np.concatenate(found)

    @cached_property
    def _scales(self) -> Floats:
        """The time scales of all events."""
        found = [_rounded(model.time_scales()) for model in self.events.varying]
        return np.unique(np.concatenate([np.zeros(0), *found]))


def _rounded(times: Floats) -> Floats:
    """Times above 0, rounded so that those of many events coincide.

    Each is rounded more finely than it lies from its neighbours, so a narrow life keeps all.
    """
    logs = np.unique(np.log(times))
    gaps = np.ones(len(logs) + 1)
    gaps[1:-1] = np.minimum(logs[1:] - logs[:-1], 1)
    steps = 2 ** np.floor(np.log2(np.minimum(gaps[:-1], gaps[1:])))
    rounded: Floats = np.exp((np.round(logs / steps) * steps).clip(max=math.log(LATEST_TIME)))
    return rounded


def _power_tail(times: Floats, surviving: Floats) -> Integral:
    """The integral beyond the last time, where survival goes on falling as a power of time."""
    powers = -np.diff(np.log(surviving[-3:])) / np.diff(np.log(times[-3:]))
    if not powers[-1] > 1 + 1e-9:
        return Integral(math.inf, 0.0)
    value = float(times[-1] * surviving[-1] / (powers[-1] - 1))
    return Integral(value, value * min(1.0, float(np.ptp(powers) / (powers[-1] - 1))))


def _thinned(curve: Floats, until: float) -> Floats:
    """Of many points, the lowest and the highest in each column of a chart."""
    if curve.shape[1] <= 4 * _CURVE_COLUMNS:
        return curve
    columns = (curve[0] / until * _CURVE_COLUMNS).astype(int)
    order = np.lexsort([curve[1], columns])
    changes = np.diff(columns[order], prepend=-1, append=-1) != 0
    return curve[:, order[changes[:-1] | changes[1:]]]
