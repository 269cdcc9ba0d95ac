"""The mean, the ranges and the drivers of a given network whose figures are uncertain."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from reliopt._support.arrays import Floats, Floats2D
from reliopt._support.draws import Stream
from reliopt.core.figures import Figure
from reliopt.core.goals import Limit
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Estimate, estimates
from reliopt.network.engine.probability import UNKNOWN, tightest
from reliopt.network.measures import Measure
from reliopt.network.model import Network
from reliopt.network.result import Reliability, Verdict, as_reliability, tightening_results
from reliopt.network.uncertain.elements import Elements, with_chances
from reliopt.network.uncertain.mixture import Batch, MixedMeasure, measure_for, metrics_of
from reliopt.search.uncertainty.draws import draws_of
from reliopt.search.uncertainty.tables import driver_rows, range_rows

NO_RANGES = "the ranges and the drivers need more time or memory than the limits allow"

_SWEPT_DRAWS, _OTHER_DRAWS, _FEWEST_DRAWS = 8_192, 1_024, 64
_AT_ONCE, _FEW_AT_ONCE = 256, 16
_QUICK_SWEEP = 1e6  # states
_CLOSE = 1e-3  # the gap between a draw's bounds, as a share of its risk, that a range can ignore
_FOR_THE_MEAN = 0.7  # of the time

Reader = Callable[[Floats], tuple[Network, Measure]]


class UncertainNetwork:
    """A network as read with every figure at its mean, and how to `read` it with other values."""

    def __init__(
        self, network: Network, measure: Measure, figures: Sequence[Figure], read: Reader
    ) -> None:
        self._nominal, self._measure, self._figures, self._read = network, measure, figures, read
        self._elements = Elements(network, figures, lambda values: read(values)[0])
        self._draws: dict[bool, tuple[Floats2D, Floats2D]] = {}
        self._rule = None if network.has_uncertain_layout else self._elements.quadrature
        self.network = network
        """The network with each element at its mean probability, where quadrature gives that."""
        if self._rule:
            chances, weights = self._rule
            self.network = with_chances(network, weights @ chances.up, weights @ chances.down)
        self.measure = measure_for(self.network, measure)

    def results(self, threshold: float | None, budget: Budget, seed: int) -> Iterator[Reliability]:
        """Ever tighter bounds on the mean, or estimates of it, and last that with its tables."""
        for mean in self._means(threshold, budget.part(_FOR_THE_MEAN), seed):
            yield mean
        values, outcomes = self._drawn(budget, seed, with_fits=True)
        if len(values) < _FEWEST_DRAWS:
            yield dataclasses.replace(mean, warnings=[NO_RANGES])
            return
        metrics = metrics_of(self.measure, outcomes)
        limits = {} if threshold is None else {self.measure.headline: Limit(min=threshold)}
        is_known = mean.exact or mean.standard_errors
        driven = "reach" if "reach" in metrics else "unreliability"
        yield dataclasses.replace(
            mean,
            ranges=range_rows(
                {name: metrics[name] for name in mean.metrics},
                limits,
                mean.metrics if is_known else None,
            ),
            drivers=driver_rows(self._figures, values, {driven: metrics[driven]}),
        )

    def _means(self, threshold: float | None, budget: Budget, seed: int) -> Iterator[Reliability]:
        if self._rule:
            measure = self.measure
            if self._elements.shared:
                measure = MixedMeasure(self.network, measure, *self._rule)
            yield from tightening_results(
                self.network.graph, measure, threshold, budget, seed, to_the_end=True
            )
            return
        verdict: Verdict | None = None if threshold is None else "undecided"
        yield as_reliability(self.measure, UNKNOWN, verdict)
        risks = self._drawn(budget.part(0.5), seed, with_fits=False)[1][:, 1]
        if len(risks) >= _FEWEST_DRAWS:
            error = float(risks.std(ddof=1)) / math.sqrt(len(risks))
            yield as_reliability(
                self.measure, UNKNOWN, verdict, Estimate(float(risks.mean()), error)
            )
        elif self.measure.sampler(self.network.graph):
            for estimate in estimates(self._sample, budget, seed):
                yield as_reliability(self.measure, UNKNOWN, verdict, estimate)

    def _at(self, values: Floats) -> tuple[Network, Measure]:
        if self._nominal.has_uncertain_layout:
            return self._read(values)
        up, down = self._elements.at(values[None])
        network = with_chances(self._nominal, up[0], down[0])
        return network, measure_for(network, self._measure)

    def _sample(self, stream: Stream) -> float:
        """A number whose mean is the mean risk, from a draw of the figures of its own."""
        values = draws_of(self._figures, 1, int(stream[0]), with_fits=False)
        stream[0] += np.uint64(1)
        network, measure = self._at(values[0])
        sample = measure.sampler(network.graph)
        assert sample is not None
        return sample(stream)

    @functools.cached_property
    def _batch(self) -> Batch:
        return Batch(self._nominal, self._measure, np.ones(self._nominal.link_count, bool))

    def _drawn(self, budget: Budget, seed: int, with_fits: bool) -> tuple[Floats2D, Floats2D]:
        """The draws that the budget covers, and the probability of success and failure of each."""
        with_fits &= any(each.is_fitted for each in self._figures)
        if with_fits not in self._draws:
            self._draws[with_fits] = self._evaluated(
                draws_of(self._figures, _SWEPT_DRAWS, seed, with_fits), budget
            )
        return self._draws[with_fits]

    def _evaluated(self, values: Floats2D, budget: Budget) -> tuple[Floats2D, Floats2D]:
        outcomes = [*self._swept(values, budget)] or [*self._one_by_one(values, budget)]
        return values[: len(outcomes)], np.array(outcomes).reshape(-1, 2)

    def _swept(self, values: Floats2D, budget: Budget) -> Iterator[Floats]:
        if self._nominal.has_uncertain_layout:
            return
        is_quick = self._elements.has_closed_forms
        at_once = _AT_ONCE if is_quick and self._batch.work < _QUICK_SWEEP else _FEW_AT_ONCE
        for start in range(0, len(values) if is_quick else _OTHER_DRAWS, at_once):
            if budget.exhausted:
                return
            swept = self._batch.swept(self._elements.at(values[start : start + at_once]))
            if swept is None:
                return
            yield from swept

    def _one_by_one(self, values: Floats2D, budget: Budget) -> Iterator[Floats]:
        """Ends at the first draw that its share of the budget cannot settle."""
        for row in values[:_OTHER_DRAWS]:
            if budget.exhausted:
                return
            network, measure = self._at(row)
            found = tightest(measure.bounds(network.graph, budget.part(0.25)))
            if found.worst.down - found.best.down > _CLOSE * min(found.worst):
                return
            yield np.array(found.worst)
