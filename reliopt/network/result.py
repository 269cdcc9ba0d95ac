"""What is known of a network's reliability, and how that grows with the time spent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from reliopt._support.numbers import complement
from reliopt.core import wording
from reliopt.core.display import Displayed, Summary
from reliopt.core.nesting import simulation_seed
from reliopt.core.read_as import READ_AS
from reliopt.core.types import Interval, Record
from reliopt.core.version import FORMAT
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Estimate, estimates
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.probability import UNKNOWN, Bounds, Probability, narrowing
from reliopt.network.measures import Measure

Verdict = Literal["reliable", "unreliable", "undecided"]

_PROVING_SHARE = 0.75  # of the time; the rest is for an estimate, should the bounds not meet
_ROUNDING = 1e-13  # of a probability that sits exactly on the threshold
_DOUBT = 4  # standard errors


@dataclass(frozen=True, repr=False)
class Reliability(Displayed):
    """A measure of a network, as `reliability` returns it. Each parameter is an attribute.

    Parameters
    ----------
    value : float
        The measure. If it is not exact, this is a sampled estimate where there are
        `standard_errors`, and else the worse bound.
    lower, upper : float
        Proven bounds on the measure. They are equal where it is exact.
    unreliability : float
        One less the reliability. It is summed directly, so it keeps its digits when it is tiny.
    trend : float
        Where the bounds would meet if both kept their pace.
    metrics : dict
        `reliability`, `unreliability`, and `reach` or `disconnected_pairs` for those measures.
    bounds : dict
        A proven (lower, upper) pair for each metric that is not exact.
    standard_errors : dict
        The standard error of each metric that was sampled.
    verdict : {"reliable", "unreliable", "undecided"}, optional
        With a threshold, whether the measure is proven to reach it.
    importance : list of dict
        If it was asked for, a row for each link, largest `gain` first.
    warnings : list of str
        The warnings about the input.
    read_as : list of dict
        The `file`, `heading`, `input` and `unit` of each column. One that was passed over has no
        `input`.
    ranges, drivers : list of dict
        Where figures are uncertain, the measure is its mean over them. These tables then give each
        metric's percentiles, and each figure's share of the spread.

    Examples
    --------
    >>> from reliopt.network import reliability
    >>> found = reliability([{"source": "A", "target": "B", "reliability": 0.75}])
    >>> found.metrics
    {'reliability': 0.75, 'unreliability': 0.25}
    """

    value: float
    lower: float
    upper: float
    unreliability: float
    trend: float
    metrics: dict[str, float]
    bounds: dict[str, Interval]
    standard_errors: dict[str, float]
    verdict: Verdict | None = None
    importance: list[Record] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    read_as: list[Record] = field(default_factory=list)
    ranges: list[Record] = field(default_factory=list)
    drivers: list[Record] = field(default_factory=list)

    @property
    def exact(self) -> bool:
        """Whether the bounds have met."""
        return not self.bounds

    def _summary(self) -> Summary:
        rows = wording.brief_metric_rows(self)
        notes = [wording.VERDICTS.get(self.verdict or "", ""), wording.warning_note(self.warnings)]
        tables = {"ranges": self.ranges, "drivers": self.drivers, "importance": self.importance}
        return Summary("The reliability of a network.", notes, {"metrics": rows, **tables})

    def to_dict(self) -> dict[str, object]:
        """The answer as plain dictionaries and lists.

        Returns
        -------
        dict
            What `reliopt network --json` prints.

        Examples
        --------
        >>> from reliopt.network import reliability
        >>> reliability([{"source": 1, "target": 2, "reliability": 0.75}]).to_dict()["bounds"]
        {}
        """
        asked = {"verdict": self.verdict, "importance": self.importance, READ_AS: self.read_as}
        asked |= {"ranges": self.ranges, "drivers": self.drivers}
        return {
            "format": FORMAT,
            "metrics": self.metrics,
            "bounds": {metric: list(ends) for metric, ends in self.bounds.items()},
            "standard_errors": self.standard_errors,
            "warnings": self.warnings,
        } | {key: value for key, value in asked.items() if value}


def tightening_results(
    graph: Graph,
    measure: Measure,
    threshold: float | None,
    budget: Budget,
    seed: int,
    to_the_end: bool = False,
) -> Iterator[Reliability]:
    """Ever tighter bounds, until they meet or decide the threshold; failing that, estimates."""
    needed = None if threshold is None else _as_probability(measure, threshold)
    ceiling = needed.down * (1 + 1e-10) if needed and not to_the_end else 1.0
    proven = UNKNOWN
    for proven in narrowing(measure.bounds(graph, budget.part(_PROVING_SHARE), ceiling)):
        verdict = _verdict(proven, needed)
        yield as_reliability(measure, proven, verdict)
        if proven.exact or (verdict in ("reliable", "unreliable") and not to_the_end):
            return
    sample = None if budget.exhausted else measure.sampler(graph)
    for estimate in estimates(sample, budget, simulation_seed(seed)) if sample else ():
        doubt = _DOUBT * estimate.error
        credible = proven.best.down - doubt <= estimate.down <= proven.worst.down + doubt
        yield as_reliability(
            measure, proven, _verdict(proven, needed), estimate if credible else None
        )


def as_reliability(
    measure: Measure, proven: Bounds, verdict: Verdict | None, estimate: Estimate | None = None
) -> Reliability:
    found, name = measure.evaluation(proven, {}, estimate), measure.headline
    lower, upper = found.interval(name)
    success, failure = proven.worst.up, proven.best.down
    heading = success / (success + failure) if success + failure > 0 else 0.5
    return Reliability(
        found.metrics[name],
        lower,
        upper,
        found.metrics["unreliability"],
        min(upper, lower + heading * (upper - lower)),
        found.metrics,
        found.bounds,
        found.standard_errors,
        verdict,
    )


def _as_probability(measure: Measure, threshold: float) -> Probability:
    most, slope = measure.lines[measure.headline]
    up = (threshold - (most + slope)) / -slope
    return Probability(up, complement(up))


def _verdict(proven: Bounds, needed: Probability | None) -> Verdict | None:
    def enough(probability: Probability, needed: Probability) -> bool:
        if needed.up < 0.5:
            return probability.up >= needed.up * (1 - _ROUNDING)
        return probability.down <= needed.down * (1 + _ROUNDING)

    if needed is None:
        return None
    if enough(proven.worst, needed):
        return "reliable"
    return "undecided" if enough(proven.best, needed) else "unreliable"
