"""What `solve` and `evaluate` return, and its stored form."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from reliopt.core.errors import InputError, quote
from reliopt.core.objective import Interval
from reliopt.core.version import FORMAT, VERSION

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Result:
    """A design, its metrics, and how sure each of them is.

    A metric is exact unless `bounds` gives an interval for it, or `standard_errors` says that it
    was sampled. Bounds are proven, unless they come from `numerical_errors`. Where `status` is
    "infeasible" or "unknown", `design` is the nearest miss and `message` says what it misses.
    """

    kind: str
    status: Status
    message: str = ""
    design: list[dict[str, Any]]
    metrics: dict[str, float]
    bounds: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    confidence_intervals: dict[str, Interval] = field(default_factory=dict)
    numerical_errors: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    front: list[dict[str, Any]] = field(default_factory=list)
    solver: dict[str, Any] = field(default_factory=dict)
    goals: dict[str, Any] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: dict[str, Any] = field(default_factory=dict)
    version: str = VERSION

    @property
    def feasible(self) -> bool:
        """Whether the design meets every limit."""
        return self.status in ("optimal", "feasible")

    def to_dict(self) -> dict[str, Any]:
        """The result as `result.json` holds it."""
        stored: dict[str, Any] = json.loads(self.to_json())
        return stored

    def to_frames(self) -> dict[str, Any]:
        """Data frames of the `design`, the `metrics`, any `front`, and each of the tables."""
        import pandas as pd

        metrics = [
            {"metric": name, "value": value}
            | dict(zip(("lower", "upper"), self.bounds.get(name, (None, None)), strict=True))
            | {"standard_error": self.standard_errors.get(name)}
            for name, value in self.metrics.items()
        ]
        front = [metrics_in_one_row(entry) | {"design": entry["design"]} for entry in self.front]
        tables = {"design": self.design, "metrics": metrics} | ({"front": front} if front else {})
        return {name: pd.DataFrame(rows) for name, rows in (tables | self.tables).items()}

    def to_json(self) -> str:
        return strict_json({"format": FORMAT} | vars(self))

    @classmethod
    def from_dict(cls, stored: Any) -> Self:
        if not isinstance(stored, dict) or "format" not in stored:
            raise InputError("this is not a reliopt result")
        check_format(stored["format"])
        known = {each.name: stored[each.name] for each in fields(cls) if each.name in stored}
        try:
            known.setdefault("confidence_intervals", {})
            for key in ("bounds", "confidence_intervals"):
                known[key] = {name: (low, high) for name, (low, high) in known[key].items()}
            return cls(**known)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"this result is damaged ({error})") from None


def metrics_in_one_row(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a design on a front."""
    row = dict(entry["metrics"])
    for metric, (lower, upper) in entry.get("bounds", {}).items():
        row |= {f"{metric} lower": lower, f"{metric} upper": upper}
    errors = entry.get("standard_errors", {})
    return row | {f"{metric} standard error": error for metric, error in errors.items()}


def strict_json(keys: Mapping[str, Any]) -> str:
    """A line for each key, and for each item of a list, which keeps a large front compact."""
    dump = json.JSONEncoder(allow_nan=False).encode

    def lines(value: Any) -> str:
        if not (isinstance(value, list) and value):
            return dump(value)
        return "[\n    " + ",\n    ".join(map(dump, value)) + "\n  ]"

    return "{\n" + ",\n".join(f"  {dump(key)}: {lines(keys[key])}" for key in keys) + "\n}"


def check_format(version: object) -> None:
    if type(version) is not int or version != FORMAT:
        raise InputError(
            f"reliopt {VERSION} reads format {FORMAT}, not {quote(version)}; "
            "a later format needs a later reliopt",
            key="format",
        )
