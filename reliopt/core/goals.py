"""What is wanted of a design, and the order that this puts designs in."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.numbers import complement, show
from reliopt.core.objective import EVERYTHING, Cutoff, Evaluation, Interval
from reliopt.core.schema import Names, Number, Schema

_ROUNDING = 1e-14  # of an unreliability that sits exactly on its limit
_CUTOFF_MARGIN = 1e-9  # keeps rounding from rejecting a design that ties with the bar


class Limit(Schema):
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs min, max or both")
        if self.window[0] > self.window[1]:
            raise ValueError(f"min {self.min} is above max {self.max}")
        return self

    @property
    def window(self) -> Interval:
        return (
            -math.inf if self.min is None else self.min,
            math.inf if self.max is None else self.max,
        )

    def __str__(self) -> str:
        ends = {"at least": self.min, "at most": self.max}
        return " and ".join(f"{word} {show(end)}" for word, end in ends.items() if end is not None)


class Goals(Schema):
    """The keys that choose among a problem's metrics, as the user stated them."""

    minimize: Names = ()
    maximize: Names = ()
    limits: dict[str, Limit] = Field(default_factory=dict)
    preference: dict[str, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)

    @classmethod
    def stated(cls, **keys: Any) -> Self:
        """Check the four keys; one that is None was left out."""
        goals = cls.given(**keys)
        for metric in goals.objectives:
            if goals.objectives.count(metric) > 1:
                key = "minimize" if metric in goals.minimize else "maximize"
                raise InputError(f"{quote(metric)} is an objective twice; name it once", key=key)
        goals._check_preference()
        return goals

    def _check_preference(self) -> None:
        if not self.preference:
            return
        if set(self.preference) != set(self.objectives):
            raise InputError(
                f"give one weight for each objective ({', '.join(self.objectives)}), "
                f"not for {', '.join(self.preference)}",
                key="preference",
            )
        if not any(self.preference.values()):
            raise InputError("at least one weight must be above 0", key="preference")

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.minimize + self.maximize

    @property
    def metrics(self) -> list[str]:
        """Every metric that is an objective or is limited."""
        return list(dict.fromkeys([*self.objectives, *self.limits]))

    def check_names(self, known: Collection[str]) -> None:
        keys = {metric: f"limits.{metric}" for metric in self.limits}
        keys |= dict.fromkeys(self.minimize, "minimize") | dict.fromkeys(self.maximize, "maximize")
        for metric, key in keys.items():
            if metric not in known:
                cause = f"there is no metric {quote(metric)}; {suggest(metric, known)}"
                raise InputError(cause, key=key)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class Rank(NamedTuple):
    """Lower is better: first by how far the limits are missed, then by the objectives."""

    violation: float
    losses: tuple[float, ...]


class Side(NamedTuple):
    """One side of a limit, as `sign * metric <= bound`."""

    limit: str
    metric: str
    sign: int
    bound: float

    @property
    def scale(self) -> float:
        return abs(self.bound) or 1.0

    def excess(self, evaluation: Evaluation) -> float:
        """How far beyond the bound the design may be, as a share of it; negative within it."""
        return (_worst(evaluation, self.metric, self.sign) - self.bound) / self.scale

    def broken_by(self, evaluation: Evaluation) -> bool:
        """Whether the design is proven to be beyond the bound."""
        return -_worst(evaluation, self.metric, -self.sign) > self.bound


class Ranking:
    """Orders evaluations by the goals.

    A metric that is only bounded counts at its worse end. A design that ranks as feasible is
    therefore proven so, and one that was rejected early ranks below the bar that rejected it.
    A probability with a complement is judged by that, which tells 17 nines from 18.
    """

    def __init__(self, goals: Goals, complements: Mapping[str, str]) -> None:
        signs = dict.fromkeys(goals.minimize, 1) | dict.fromkeys(goals.maximize, -1)
        self.aims = [
            (complements[metric], -sign) if metric in complements else (metric, sign)
            for metric, sign in signs.items()
        ]
        self.sides = [
            _side(metric, sign, end, complements)
            for metric, limit in goals.limits.items()
            for sign, end in ((-1, limit.min), (1, limit.max))
            if end is not None
        ]

    def rank(self, evaluation: Evaluation) -> Rank:
        violation = 0.0
        for side in self.sides:
            violation += max(0.0, side.excess(evaluation))
        losses = [_worst(evaluation, metric, sign) for metric, sign in self.aims]
        return Rank(violation, tuple(losses))

    def cutoff(self, bar: Rank) -> Cutoff:
        """A cutoff that rejects only designs that rank strictly below `bar`."""
        ceilings = [
            (side.metric, side.sign, side.bound + bar.violation * side.scale, side.scale)
            for side in self.sides
        ]
        if bar.violation == 0 and len(self.aims) == 1:
            ceilings.append((*self.aims[0], bar.losses[0], 0.0))
        windows: dict[str, Interval] = {}
        for metric, sign, bound, scale in ceilings:
            bound += _CUTOFF_MARGIN * max(abs(bound), scale)
            floor, ceiling = windows.get(metric, EVERYTHING)
            windows[metric] = (
                (floor, min(ceiling, bound)) if sign > 0 else (max(floor, -bound), ceiling)
            )
        return Cutoff(windows)

    def ceiling(self, metric: str) -> float:
        """The most that the limits allow of a metric."""
        bounds = (side.bound for side in self.sides if (side.metric, side.sign) == (metric, 1))
        return min(bounds, default=math.inf)

    def missed(self, evaluation: Evaluation) -> dict[str, bool]:
        """The limits that are not known to hold, and whether each is known to be broken."""
        return {
            side.limit: side.broken_by(evaluation)
            for side in self.sides
            if side.excess(evaluation) > 0
        }


def _side(metric: str, sign: int, end: float, complements: Mapping[str, str]) -> Side:
    if metric in complements and 0.5 <= end <= 1:
        rest = complement(end)
        return Side(metric, complements[metric], -sign, -sign * rest + _ROUNDING * rest)
    return Side(metric, metric, sign, sign * end)


def _worst(evaluation: Evaluation, metric: str, sign: int) -> float:
    lower, upper = evaluation.interval(metric)
    return upper if sign > 0 else -lower
