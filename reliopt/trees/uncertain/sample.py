"""The metrics of a tree under many draws of its figures, on a diagram that is built once."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from reliopt._support import clock
from reliopt._support.arrays import Floats, Floats2D
from reliopt.core.figures import Figure
from reliopt.models.structure.diagram import Diagram
from reliopt.models.structure.formats.tree import BasicEvent
from reliopt.search.uncertainty.draws import draws_of, joined
from reliopt.trees.uncertain.quadrature import model_at

_BLOCK = 8192  # draws of one scrambled Sobol sequence
_BYTES_PER_VALUE = 64  # with the copies that drawing and ranking make
_CELLS_PER_CHUNK = 1_000_000
_WORTH_A_KERNEL = 30_000_000  # cells, which take numpy as long as loading numba does
_NODES_PER_PANEL = 6

Metrics = dict[str, Floats]


class Sample(NamedTuple):
    """Each metric under every draw, and the values of the figures in the first of those draws."""

    metrics: Metrics
    first_values: Floats2D

    @property
    def draws(self) -> int:
        return len(self.metrics["probability"])


class TimeRule(NamedTuple):
    """A metric as a weighted sum over some times, of the top's probability or of its survival."""

    times: Floats
    weights: Floats
    is_of_survival: bool = False

    @classmethod
    def over(cls, edges: Floats, divisor: float, is_of_survival: bool = False) -> "TimeRule":
        """The Gauss-Legendre rule on each panel between some edges."""
        nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
        halves = np.diff(edges)[:, None] / 2
        times = edges[:-1, None] + halves * (1 + nodes)
        return cls(times.ravel(), (halves / divisor * weights).ravel(), is_of_survival)


def take_sample(
    figures: Sequence[Figure],
    evaluate: Callable[[Floats2D], Iterator[Metrics]],
    draws: int,
    deadline: float,
    memory: float,
) -> Sample:
    """Draw in blocks until there are enough, or time is up. `evaluate` yields a block in chunks."""
    fitting = int(memory / (_BYTES_PER_VALUE * len(figures)))
    size = min(_BLOCK, 1 << max(fitting.bit_length() - 1, 6))
    first = draws_of(figures, min(size, draws), 0)

    def chunks() -> Iterator[Metrics]:
        yield from evaluate(first)
        for start in range(size, draws, size):
            yield from evaluate(draws_of(figures, min(size, draws - start), start))

    found = []
    for chunk in chunks():
        found.append(chunk)
        if clock.now() > deadline:
            break
    metrics = joined(found)
    return Sample(metrics, first[: len(metrics["probability"])])


class DrawnTop:
    """Evaluates a diagram for draws of the figures, which have the order of `keys`."""

    def __init__(
        self,
        diagram: Diagram,
        events: Sequence[BasicEvent],
        keys: Sequence[str],
        rules: Mapping[str, TimeRule],
        draws: int,
    ) -> None:
        self._diagram, self._events, self._keys, self._rules = diagram, events, keys, rules
        times = sum(len(rule.times) for rule in rules.values())
        self._is_large = diagram.cells * times * draws > _WORTH_A_KERNEL
        self._columns = max(_CELLS_PER_CHUNK // len(events), 1024)
        self._draws_per_chunk = max(self._columns // times, 32)
        self._evaluator = functools.cache(self._new_evaluator)

    def __call__(self, values: Floats2D) -> Iterator[Metrics]:
        for start in range(0, len(values), self._draws_per_chunk):
            chunk = values[start : start + self._draws_per_chunk]
            by_key = dict(zip(self._keys, chunk.T, strict=True))
            models = [model_at(event, by_key) for event in self._events]
            metrics = {name: np.zeros(len(chunk)) for name in self._rules}
            size = max(self._columns // len(chunk), 1)
            for name, rule in self._rules.items():
                for at in range(0, len(rule.times), size):
                    times = rule.times[at : at + size, None]
                    events = np.empty((2, len(models), len(times), len(chunk)))
                    for row, model in enumerate(models):
                        events[0, row], events[1, row] = model.probabilities(times)
                    top = self._evaluator(rule.is_of_survival)(*events.reshape(2, len(models), -1))
                    metrics[name] += rule.weights[at : at + size] @ top.reshape(len(times), -1)
            yield metrics

    def _new_evaluator(self, is_of_survival: bool) -> Callable[[Floats, Floats], Floats]:
        if not self._is_large:
            return lambda holds, lacks: self._diagram.at_root(holds, lacks)[int(is_of_survival)]
        from reliopt.models.structure.batch import Batch

        return Batch(self._diagram, self._diagram.root ^ is_of_survival).probabilities
