"""What is known of a network's reliability, and how that grows with the time spent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from reliopt._support.numbers import complement
from reliopt.core.types import Interval
from reliopt.core.version import FORMAT
from reliopt.network.engine.budget import Budget
from reliopt.network.engine.estimation import Estimate, estimates
from reliopt.network.engine.graph import Graph
from reliopt.network.engine.probability import UNKNOWN, Bracket, Odds, narrowing
from reliopt.network.measures import Measure

Verdict = Literal["reliable", "unreliable", "undecided"]

_PROVING_SHARE = 0.75  # of the time; the rest is for an estimate, should the bounds not meet
_ROUNDING = 1e-13  # of a probability that sits exactly on the threshold
_DOUBT = 4  # standard errors


@dataclass(frozen=True)
class Reliability:
    """A measure of a network, proven to lie from `lower` to `upper`.

    `value` is exact where they meet. Otherwise it is a sampled estimate if there are
    `standard_errors`, and else the worse bound. `trend` is where the bounds are heading.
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
    importance: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What was said of the input, such as the attributes that were not used."""

    @property
    def exact(self) -> bool:
        return not self.bounds

    def to_dict(self) -> dict[str, Any]:
        """What `reliopt network --json` prints."""
        asked = {"verdict": self.verdict, "importance": self.importance}
        return {
            "format": FORMAT,
            "metrics": self.metrics,
            "bounds": {metric: list(ends) for metric, ends in self.bounds.items()},
            "standard_errors": self.standard_errors,
            "warnings": self.warnings,
        } | {key: value for key, value in asked.items() if value}


def findings(
    graph: Graph, measure: Measure, threshold: float | None, budget: Budget, seed: int
) -> Iterator[Reliability]:
    """Ever tighter bounds, until they meet or decide the threshold; failing that, estimates."""
    needed = None if threshold is None else _as_odds(measure, threshold)
    ceiling = needed.down * (1 + 1e-10) if needed else 1.0
    bracket = UNKNOWN
    for bracket in narrowing(measure.bounds(graph, budget.part(_PROVING_SHARE), ceiling)):
        verdict = _verdict(bracket, needed)
        yield finding(measure, bracket, verdict)
        if bracket.exact or verdict in ("reliable", "unreliable"):
            return
    sample = None if budget.exhausted else measure.sampler(graph)
    for estimate in estimates(sample, budget, seed) if sample else ():
        doubt = _DOUBT * estimate.error
        credible = bracket.best.down - doubt <= estimate.down <= bracket.worst.down + doubt
        yield finding(measure, bracket, _verdict(bracket, needed), estimate if credible else None)


def finding(
    measure: Measure, bracket: Bracket, verdict: Verdict | None, estimate: Estimate | None = None
) -> Reliability:
    found, name = measure.evaluation(bracket, {}, estimate), measure.headline
    lower, upper = found.interval(name)
    success, failure = bracket.worst.up, bracket.best.down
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


def _as_odds(measure: Measure, threshold: float) -> Odds:
    most, slope = measure.lines[measure.headline]
    up = (threshold - (most + slope)) / -slope
    return Odds(up, complement(up))


def _verdict(bracket: Bracket, needed: Odds | None) -> Verdict | None:
    def enough(odds: Odds, needed: Odds) -> bool:
        if needed.up < 0.5:
            return odds.up >= needed.up * (1 - _ROUNDING)
        return odds.down <= needed.down * (1 + _ROUNDING)

    if needed is None:
        return None
    if enough(bracket.worst, needed):
        return "reliable"
    return "undecided" if enough(bracket.best, needed) else "unreliable"
