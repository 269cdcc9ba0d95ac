"""The contract: an objective turns designs into metrics, and may stop at a cutoff."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from reliopt.core.arrays import Floats
from reliopt.core.numbers import show

Interval = tuple[float, float]
EVERYTHING: Interval = (-math.inf, math.inf)


@dataclass(slots=True)
class Evaluation:
    """What is known of one design.

    A metric is exact unless it is in `bounds` (proven to lie there) or in `standard_errors`
    (sampled). `stopped_early` says that a cutoff ended the work, so more could be learnt.
    """

    metrics: dict[str, float]
    bounds: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    stopped_early: bool = False

    def interval(self, metric: str) -> Interval:
        return self.bounds.get(metric) or (self.metrics[metric], self.metrics[metric])

    def in_words(self, metric: str) -> str:
        lower, upper = map(show, self.interval(metric))
        return lower if lower == upper else f"between {lower} and {upper}"


class Cutoff(NamedTuple):
    """For each metric, the window outside which a design is of no use to the solver."""

    windows: Mapping[str, Interval]

    def window(self, metric: str) -> Interval:
        return self.windows.get(metric, EVERYTHING)

    def rejects(self, evaluation: Evaluation) -> bool:
        """Whether some metric is proven to lie outside its window."""
        for metric, (floor, ceiling) in self.windows.items():
            lower, upper = evaluation.interval(metric)
            if upper < floor or lower > ceiling:
                return True
        return False


NO_CUTOFF = Cutoff({})


class Effort(NamedTuple):
    """How to evaluate. The same design, cutoff and effort always give the same evaluation."""

    seed: int = 0
    final: bool = False
    """The answer will be reported: spend what it takes to make it exact."""


class Objective(ABC):
    """An evaluator of designs."""

    metrics: Sequence[str] | None = None
    """The names of the metrics, where they are known before the first evaluation."""

    complements: Mapping[str, str] = {}
    """Probabilities whose complement is a metric too, and is more precise near 1."""

    @abstractmethod
    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        """Evaluate each row of `designs`, stopping once its cutoff rejects it."""
