"""Means over uncertain figures by quadrature.

The top's probability is linear in that of each event. So an event can be averaged over the figures
that it alone uses, and only those that events share need a rule for the whole tree.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliopt._support.arrays import Floats
from reliopt._support.normal_grid import normal_grid
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import BasicEvent, Deviate, EventModel, Values
from reliopt.search.uncertainty.draws import normal_scores

MOST_DIMENSIONS = 2
"""The most figures that get a product rule."""

_REACH, _FAR_SCORE = 8.0, 5.0
_SOBOL_POINTS = 4096
_CELLS = 1_000_000


class Rule(NamedTuple):
    """The trapezoidal rule for a standard normal variable. It may be shifted by half a step."""

    step: float = 0.2
    is_shifted: bool = False

    @property
    def size(self) -> int:
        return round(2 * _REACH / self.step) + 1

    def nodes(self, deviates: Sequence[Deviate]) -> tuple[dict[str, Floats], Floats]:
        """The values of some figures at each node, and its weight. Many get Sobol points."""
        if len(deviates) > MOST_DIMENSIONS:
            scores = list(normal_scores(len(deviates), _SOBOL_POINTS, 0).T)
            weights = np.ones(_SOBOL_POINTS)
            values = [quantiles(*pair) for pair in zip(deviates, scores, strict=True)]
        else:
            line = np.linspace(-_REACH, _REACH, self.size) + self.is_shifted * self.step / 2
            _, weights = normal_grid([line] * len(deviates))
            grids = np.meshgrid(*(quantiles(each, line) for each in deviates), indexing="ij")
            values = [grid.ravel() for grid in grids]
        keys = [each.key for each in deviates]
        return dict(zip(keys, values, strict=True)), weights / weights.sum()


def quantiles(deviate: Deviate, scores: Floats) -> Floats:
    """The values of a figure at some standard normal scores."""
    assert deviate.prior is not None
    return deviate.prior.at(scores)


def model_at(event: BasicEvent, values: Values) -> EventModel:
    """The model of an event for some values of its figures."""
    model = event.uncertainty.model_at(values) if event.uncertainty.model_at else event.model
    assert model is not None
    return model


def extreme_models(event: BasicEvent) -> list[EventModel]:
    """The event's models with one figure at a time far down and far up."""
    deviates = event.uncertainty.deviates
    medians = {each.key: float(quantiles(each, np.zeros(1))[0]) for each in deviates}
    return [
        model_at(event, medians | {each.key: value})
        for each in sorted(deviates)
        for value in quantiles(each, np.array([-_FAR_SCORE, _FAR_SCORE])).tolist()
    ]


def conditional_means(event: BasicEvent, times: Floats, given: Values, rule: Rule) -> Floats:
    """The probabilities that an event holds and that it does not, averaged over its own figures.

    `given` has values of the shared figures at some nodes. The axes of the result are the two
    probabilities, the times and those nodes; the last has length 1 if the event uses none.
    """
    deviates = sorted(event.uncertainty.deviates)
    own, weights = rule.nodes([each for each in deviates if each.key not in given])
    shared = {each.key: given[each.key][:, None] for each in deviates if each.key in given}
    nodes = max(map(len, shared.values()), default=1)
    model = model_at(event, own | shared)
    found = np.empty((2, len(times), nodes))
    size = max(_CELLS // (nodes * len(weights)), 1)
    for start in range(0, len(times), size):
        part = times[start : start + size]
        for side, values in enumerate(model.probabilities(part[:, None, None])):
            whole = np.broadcast_to(values, (len(part), nodes, len(weights)))
            found[side, start : start + size] = whole @ weights
    return np.minimum(found, 1.0)


class Averaged(EventModel):
    """The mean probability of an event over its figures, none of which moves its corners."""

    def __init__(self, name: str, event: BasicEvent, rule: Rule) -> None:
        assert event.model is not None
        self._name, self._event, self._rule, self._nominal = name, event, rule, event.model
        self.depends_on_time, self.is_life = event.model.depends_on_time, event.model.is_life

    def probabilities(self, times: Floats) -> tuple[Floats, Floats]:
        holds, lacks = conditional_means(self._event, np.ravel(times), {}, self._rule)
        return holds.reshape(np.shape(times)), lacks.reshape(np.shape(times))

    def signature(self) -> object:
        return ("averaged", self._name)

    @property
    def nominal(self) -> EventModel:
        return self._nominal

    @cached_property
    def _models(self) -> list[EventModel]:
        return [self._nominal, *extreme_models(self._event)]

    def corners(self, until: float) -> Floats:
        return self._nominal.corners(until)

    def transient_ages(self) -> Floats:
        return np.unique(np.concatenate([each.transient_ages() for each in self._models]))

    def time_scales(self) -> Floats:
        """A geometric series through the scales of all likely values, as the mean is smooth."""
        scales = np.concatenate([each.time_scales() for each in self._models])
        if not len(scales):
            return scales
        first, last = math.floor(math.log(scales.min())), math.ceil(math.log(scales.max()))
        return np.union1d(
            np.exp(np.arange(first, min(last, 690) + 1.0)), self._nominal.time_scales()
        )


class SharedTop:
    """The mean probability of the top event over the figures that its events share."""

    def __init__(
        self, diagram: Diagram, events: Sequence[BasicEvent], shared: Sequence[Deviate], rule: Rule
    ) -> None:
        self._diagram, self._events, self._rule = diagram, events, rule
        self._given, self._weights = rule.nodes(shared)
        self.cells = (diagram.cells + 8 * len(events)) * len(self._weights)

    def events_at(self, times: Floats) -> tuple[Floats, Floats]:
        """The two probabilities of each event, with a column for each pair of a time and a node."""
        found = np.empty((2, len(self._events), len(times), len(self._weights)))
        for row, event in enumerate(self._events):
            found[:, row] = conditional_means(event, times, self._given, self._rule)
        holds, lacks = found.reshape(2, len(self._events), -1)
        return holds, lacks

    def probabilities(self, holds: Floats, lacks: Floats) -> tuple[Floats, Floats]:
        """The probability that the top holds at each time, and that it does not."""
        top_holds, top_lacks = self._diagram.probabilities(holds, lacks)
        return self._mean(top_holds), self._mean(top_lacks)

    def survival(self, holds: Floats, lacks: Floats) -> Floats:
        """The probability that the top does not hold at each time. It may underflow."""
        return self._mean(self._diagram.survival(holds, lacks))

    def _mean(self, values: Floats) -> Floats:
        return np.minimum(values.reshape(-1, len(self._weights)) @ self._weights, 1.0)
