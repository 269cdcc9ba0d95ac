"""Ever wider sweeps, until one keeps all the labels that matter.

With one aim, a priced plane rules out most options and labels first. In series, a knapsack on the
tangent gives a design that is nearly the best. The designs that could beat it lie in a box, whose
chords give a bound; the bound shrinks the box, and so on.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from reliopt._support.arrays import Ints
from reliopt.core.stops import Check
from reliopt.redundancy.options.profiles import ROUNDING, Incumbents
from reliopt.redundancy.solvers.over_time.series import Series
from reliopt.redundancy.solvers.over_time.sweep import TimeSweep
from reliopt.redundancy.solvers.relaxation import Plane, Priced, best_tangent, price
from reliopt.search.knapsack.fronts import trace_front
from reliopt.search.knapsack.labels import Progress
from reliopt.search.knapsack.optimum import best_design

_FIRST_WIDTH, _GROWTH = 200, 6
_LITTLE_WORK, _MOST_WORK = 3e4, 4e9  # in probabilities worked out
_MOST_STORED = 3e7
_TANGENTS, _MOST_BOXES, _ROUNDS_OF_A_TANGENT = 6, 60, 40
_RELAXED_TANGENTS = 3  # steps towards the relaxed optimum, before any knapsack
_WORTHWHILE = 0.97  # of a gap, what another box must leave at most


class OverTime:
    """The search for the best design or the front, among the options of some profiles."""

    def __init__(self, incumbents: Incumbents, check: Check) -> None:
        self.incumbents, self.check = incumbents, check
        self.profiles = profiles = incumbents.profiles
        self.series = Series(profiles) if profiles.periods[0].system.in_series else None
        self.options, self.aims = profiles.all_options(), profiles.criteria.aims
        self.priced: Priced | None = None
        self.bounds, self.proven = np.full(len(profiles.caps), -math.inf), False

    def progress(self) -> Iterator[Progress]:
        """Give the designs and the bounds after each step."""
        width, times = _FIRST_WIDTH, sum(len(each.weights) for each in self.profiles.periods)
        designs = math.prod(map(len, self.options))
        if designs * times > _LITTLE_WORK:
            yield from self._prepare()
        while not self.proven:
            self._narrow()
            yield self._report()
            if self.proven:
                return
            sweep = TimeSweep(
                self.incumbents, self.options, self.series, self.priced, width, self.check
            )
            sweep.offer_designs()
            self.bounds, self.proven = np.maximum(self.bounds, sweep.dropped), sweep.complete
            width *= _GROWTH
            stored = width * (sweep.model.cells if self.series else len(self.options))
            if sweep.work * _GROWTH > _MOST_WORK or stored > _MOST_STORED:
                break
        yield self._report()

    def _prepare(self) -> Iterator[Progress]:
        """Find good designs quickly in series, and with one aim a priced plane."""
        if self.series and len(self.aims) > 1:
            low, _ = self.series.box(self.options, np.zeros(0), math.inf)
            self._offer_front(self.series.plane(low, low))
        elif self.series:
            yield from self._by_tangents(self.series)
        elif len(self.aims) == 1 and not self.profiles.periods[0].system.adds_capacities:
            rounds = itertools.count(1)

            def is_late() -> bool:
                self.check()
                return next(rounds) >= _ROUNDS_OF_A_TANGENT

            self._take(best_tangent(self.profiles, self.aims[0], is_late))

    def _offer_front(self, plane: Plane) -> None:
        """Offer a thinned Pareto front of the problem as a plane linearises it."""
        criteria = self.profiles.criteria._replace(caps=plane.room(self.profiles.caps))
        stages = [plane.values[each] for each in self.options]
        fronts = trace_front(stages, criteria.caps, criteria.aims, 0, self.check, criteria.whole)
        choices = next(fronts).choices
        assert choices is not None
        self.incumbents.offer(choices + self.profiles.starts[:-1])

    def _report(self) -> Progress:
        bounds = np.minimum(self.bounds, self.incumbents.least)
        bounds = self.profiles.as_criteria(bounds)[self.aims]
        return Progress(self.incumbents.choices, self.proven, bounds)

    def _take(self, priced: Priced | None) -> None:
        if priced:
            self.priced, aim = priced, self.aims[0]
            self.bounds[aim] = max(self.bounds[aim], priced.bound(aim))

    def _by_tangents(self, series: Series) -> Iterator[Progress]:
        """Solve the knapsack on the tangent at the relaxed optimum, then at each better one."""
        profiles, (aim,) = self.profiles, self.aims
        point, high = series.box(self.options, np.zeros(0), math.inf)
        if not (priced := price(series.plane(point, high), self.options, profiles.caps, aim)):
            self.proven = True
            return
        self._take(priced)
        for _ in range(_RELAXED_TANGENTS if np.isfinite(profiles.caps).any() else 0):
            priced = price(series.plane(point, point), self.options, profiles.caps, aim) or priced
            point = priced.shares @ series.curves
        for _ in range(_TANGENTS):
            best = self.incumbents.least[aim]
            for design in self._on_a_plane(series.plane(point, point)):
                self.incumbents.offer(design[None])
                yield self._report()
            if self.incumbents.least[aim] >= best:
                return
            point = series.curves[self.incumbents.designs[0]].sum(axis=0)
            self._narrow()
            if self.proven:
                return

    def _on_a_plane(self, plane: Plane) -> Iterator[Ints]:
        """Ever better designs of the problem as a plane linearises it."""
        (aim,), room = self.aims, plane.room(self.profiles.caps)
        room[aim], stages = math.inf, [plane.values[each] for each in self.options]
        best = np.array([[stage[:, aim].argmin() for stage in stages]])
        found: Iterable[Progress] = [Progress(best)]
        if (sum(stage[at] for stage, at in zip(stages, best[0], strict=True)) > room).any():
            is_whole = self.profiles.criteria.whole[aim]
            found = best_design(stages, room, aim, self.check, is_whole=is_whole)
        for choices, _, _ in found:
            for design in () if choices is None else choices:
                yield np.array([own[at] for own, at in zip(self.options, design, strict=True)])

    def _narrow(self) -> None:
        """Rule out the options that no better design has and, in series, tighten the plane."""
        aim, before = self.aims[0], math.inf
        for _ in range(_MOST_BOXES):
            if not (priced := self.priced):
                return
            caps = np.minimum(self.profiles.caps, self.incumbents.least)
            gap = priced.plane.room(caps)[aim] - priced.floor
            step = 1 - 1e-6 if self.profiles.criteria.whole[aim] else ROUNDING * abs(caps[aim])
            found = len(self.incumbents.designs) > 0
            if gap < 0 or (found and self.bounds[aim] > caps[aim] - step):
                self.proven = True
                return
            self.options = [own[priced.reduced_costs[own] <= gap] for own in self.options]
            if not self.series or not gap < _WORTHWHILE * before:
                return
            chords = self.series.plane(*self.series.box(self.options, priced.reduced_costs, gap))
            if not (tighter := price(chords, self.options, self.profiles.caps, aim)):
                self.proven = not found
                return
            before = gap
            self._take(tighter)
            self.check()
