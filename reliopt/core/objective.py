"""The contract: an objective turns designs into metrics, and may stop at a cutoff."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NamedTuple

from reliopt._support.arrays import Floats
from reliopt._support.numbers import rough, show, show_sampled
from reliopt.core.confidence import NORMAL_QUANTILE, Sample, confidence_interval
from reliopt.core.nesting import simulation_seed
from reliopt.core.rivals import Rivals
from reliopt.core.types import Interval

if TYPE_CHECKING:
    from reliopt.core.goals import Goals

EVERYTHING: Interval = (-math.inf, math.inf)
_NEARLY_NORMAL = 1.1  # the reach of a confidence interval, over that of the normal one


@dataclass(slots=True)
class Evaluation:
    """What is known of one design.

    A metric is exact, which means right to about nine digits, unless it is in `bounds` (proven to
    lie there), in `standard_errors` (sampled) or in `numerical_errors`.
    """

    metrics: dict[str, float]
    bounds: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    rejected: bool = False
    """A cutoff ended the work because the design loses."""
    admitted: bool = False
    """A cutoff ended the work because the design wins; its metrics are trend estimates."""
    numerical_errors: dict[str, float] = field(default_factory=dict)
    """How far a grid, a quadrature or a cut series may have moved a metric. Searches ignore it,
    so an objective need only give it at `Stage.REPORT`."""
    samples: dict[str, Sample] = field(default_factory=dict)
    """The runs behind each sampled metric, from which its confidence interval follows."""
    settled: bool = False
    """A cutoff ended the work because the limits are proven met, and the objectives are exact."""

    @property
    def exact(self) -> bool:
        return not (self.bounds or self.standard_errors)

    def interval(self, metric: str) -> Interval:
        return self.bounds.get(metric) or (self.metrics[metric], self.metrics[metric])

    def confidence_interval(self, metric: str) -> Interval:
        """The 95% interval of a sampled metric."""
        mean, error = self.metrics[metric], self.standard_errors[metric]
        return confidence_interval(mean, error, self.samples.get(metric))

    def with_honest_errors(self) -> "Evaluation":
        """A copy whose standard errors are enlarged where hits are too few to estimate them.

        The value, give or take 1.96 standard errors, then covers the confidence interval.
        """
        errors = dict(self.standard_errors)
        for metric in errors.keys() & self.samples.keys():
            lower, upper = self.confidence_interval(metric)
            value = self.metrics[metric]
            needed = max(upper - value, value - lower) / NORMAL_QUANTILE
            if needed > _NEARLY_NORMAL * errors[metric]:
                errors[metric] = needed
        return replace(self, standard_errors=errors)

    def in_words(self, metric: str) -> str:
        if error := self.standard_errors.get(metric):
            return (
                f"about {show_sampled(self.metrics[metric], error)} (standard error {rough(error)})"
            )
        lower, upper = map(show, self.interval(metric))
        return lower if lower == upper else f"between {lower} and {upper}"

    def agrees_with(self, other: "Evaluation") -> bool:
        """Whether both could be true of one design. This one may have more metrics."""
        return self.metrics.keys() >= other.metrics.keys() and all(
            overlap(self._widest(metric), other._widest(metric)) for metric in other.metrics
        )

    def _widest(self, metric: str) -> Interval:
        (lower, upper), error = self.interval(metric), self.numerical_errors.get(metric, 0.0)
        return lower - error, upper + error


def overlap(first: Interval, second: Interval) -> bool:
    """Whether two intervals meet, to within rounding."""
    lower, upper = max(first[0], second[0]), min(first[1], second[1])
    return lower <= upper or math.isclose(lower, upper, rel_tol=1e-9, abs_tol=1e-15)


class Enough(NamedTuple):
    """What a solver needs of a design: exact objectives, and other metrics within their limits."""

    objectives: Sequence[str]
    limits: Mapping[str, Interval]


class Cutoff(NamedTuple):
    """Tells an objective when more work on a design is of no use to the solver."""

    windows: Mapping[str, Interval]
    """For each metric, the window outside which a design loses."""
    admitting: bool = False
    """Whether the solver takes an estimate for a design that is proven inside every window."""
    rivals: Rivals | None = None
    enough: Enough | None = None
    prunes: Callable[[Evaluation], bool] | None = None
    """Is shown the bounds as they tighten, and may reject the design by a rule of its own."""

    def window(self, metric: str) -> Interval:
        return self.windows.get(metric, EVERYTHING)

    def given(self, known: Mapping[str, float]) -> "Cutoff":
        """This cutoff for a design whose cheap metrics are known, with its rivals as a window."""
        if self.rivals is None:
            return self
        windows = dict(self.windows)
        for metric, (floor, ceiling) in self.rivals.window(known).items():
            own = self.window(metric)
            windows[metric] = max(floor, own[0]), min(ceiling, own[1])
        return self._replace(windows=windows)

    def rejects(self, evaluation: Evaluation) -> bool:
        """Whether some metric is proven to lie outside its window, or a rival to dominate."""
        for metric, (floor, ceiling) in self.windows.items():
            lower, upper = evaluation.interval(metric)
            if upper < floor or lower > ceiling:
                return True
        if self.rivals and self.rivals.beat(evaluation.metrics, evaluation.bounds):
            return True
        return self.prunes is not None and self.prunes(evaluation)

    def settles(self, evaluation: Evaluation) -> bool:
        """Whether tighter bounds could not change the design's rank."""
        if self.enough is None or evaluation.standard_errors:
            return False
        objectives, limits = self.enough
        bounded = evaluation.bounds.items()
        return evaluation.bounds.keys().isdisjoint(objectives) and all(
            limits[metric][0] <= lower and upper <= limits[metric][1]
            for metric, (lower, upper) in bounded
            if metric in limits
        )

    def admits(self, evaluation: Evaluation) -> bool:
        return self.admitting and all(
            floor < evaluation.interval(metric)[0] and evaluation.interval(metric)[1] < ceiling
            for metric, (floor, ceiling) in self.windows.items()
        )

    def follow(self, tightening: Iterable[Evaluation]) -> Evaluation:
        """Take ever tighter evaluations of one design until its fate is known."""
        starts: dict[str, Interval] = {}
        for evaluation in tightening:
            if not evaluation.bounds:
                continue
            if self.rejects(evaluation):
                evaluation.rejected = True
                break
            if self.settles(evaluation):
                evaluation.settled = True
                break
            finite = {
                metric: ends
                for metric, ends in evaluation.bounds.items()
                if math.isfinite(ends[1] - ends[0])
            }
            starts = finite | starts
            if len(finite) == len(evaluation.bounds) and self.admits(evaluation):
                evaluation.metrics |= {name: trend(finite[name], starts[name]) for name in finite}
                evaluation.admitted = True
                break
        return evaluation


NO_CUTOFF = Cutoff({})


def trend(bounds: Interval, start: Interval) -> float:
    """Where two bounds will meet if each keeps its pace since `start` (Rodionov and Migov)."""
    (lower, upper), (least, most) = bounds, start
    rise, fall = lower - least, most - upper
    share = rise / (rise + fall) if rise + fall > 0 else 0.5
    return min(upper, lower + share * (upper - lower))


class Stage(IntEnum):
    """What an evaluation is for. A simulation draws other random numbers at each stage."""

    SEARCH = 0
    SELECTION = 1
    REPORT = 2


REPLICATION_FACTORS = {Stage.SEARCH: 1, Stage.SELECTION: 4, Stage.REPORT: 16}


class Effort(NamedTuple):
    """How to evaluate. The same design, cutoff and effort always give the same evaluation."""

    stage: Stage = Stage.SEARCH
    seed: int = 0
    replications: int = 0


class Objective(ABC):
    """An evaluator of designs."""

    complements: Mapping[str, str] = {}
    """Probabilities whose complement is a metric too, and is more precise near 1."""

    replications: int = 0
    """How often a simulation runs for each design of a search; 0 if this is not a simulation."""

    final_work: float = 1.0
    """The time to evaluate and explain the reported design, in evaluations of a search."""

    least_held: float = 0.0
    """The size below which a metric that is not 0 has lost its digits to underflow."""

    content: object = None
    """Data of a user's own objective that the answers depend on. It joins the problem's digest."""

    opaque: bool = False
    """Whether it runs a user's code, which may read data that no digest covers."""

    @property
    def is_slow(self) -> bool:
        """Whether a design usually takes milliseconds or more, as it does in a simulation."""
        return self.replications > 0

    def tables_of(self, evaluation: Evaluation) -> dict[str, list[dict[str, Any]]]:
        """The tables of a result that follow from its evaluation alone."""
        return {}

    @abstractmethod
    def aim_at(self, goals: "Goals") -> None:
        """Learn which metrics are wanted, and raise InputError for any that it does not have."""

    @abstractmethod
    def evaluate(
        self, designs: Floats, cutoffs: Sequence[Cutoff], effort: Effort
    ) -> list[Evaluation]:
        """Evaluate each row of `designs`, stopping once its cutoff has decided it."""

    def evaluate_fully(self, design: Floats, effort: Effort) -> Evaluation:
        return self.evaluate(design[None], [NO_CUTOFF], effort)[0]

    def effort(self, stage: Stage, seed: int = 0, replications: int | None = None) -> Effort:
        """The effort at a stage, given the replications for each design of the search."""
        if self.replications:
            seed = simulation_seed(seed)
        return Effort(stage, seed, (replications or self.replications) * REPLICATION_FACTORS[stage])
