"""What is wanted of a design: objectives, limits and a preference."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from reliopt._support.numbers import show, show_limit
from reliopt.core.errors import InputError, quote, suggest
from reliopt.core.schema import Names, Number, Schema
from reliopt.core.types import Interval


class Limit(Schema):
    min: Number | None = None
    max: Number | None = None
    confidence: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The chance with which it must hold where figures are uncertain; else it is of the mean."""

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
        return show_limit(self.min, self.max, self.confidence)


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
    def signs(self) -> dict[str, int]:
        """For each objective, the sign that makes it a loss."""
        return dict.fromkeys(self.minimize, 1) | dict.fromkeys(self.maximize, -1)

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

    def check_probabilities(self, *metrics: str) -> None:
        for metric in self.limits.keys() & metrics:
            for side, end in self.limits[metric].model_dump(exclude_none=True).items():
                if not 0 <= end <= 1:
                    cause = f"{show(end)} is not a probability; give a value from 0 to 1"
                    raise InputError(cause, key=f"limits.{metric}.{side}")

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)
