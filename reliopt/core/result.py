"""What `solve` and `evaluate` return, and its stored form."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from reliopt._support.numbers import counted, show_limit
from reliopt.core import wording
from reliopt.core.display import Displayed, Summary
from reliopt.core.errors import InputError
from reliopt.core.migrations import migrated_result
from reliopt.core.read_as import READ_AS
from reliopt.core.types import (
    Cell,
    FrontEntry,
    GoalsRecord,
    InputsRecord,
    Interval,
    Record,
    SolverRecord,
    Status,
)
from reliopt.core.version import FORMAT, VERSION

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Displayed):
    """A design, its metrics, and how sure each of them is.

    `solve`, `evaluate` and `load_result` return one. Each parameter is an attribute, and a key of
    `result.json`. A metric is exact, to about nine digits, unless it is in `bounds` or
    `standard_errors`.

    Parameters
    ----------
    kind : str
        The kind of problem, such as "network" or "redundancy".
    status : {"optimal", "feasible", "infeasible", "unknown"}
        "optimal" and "infeasible" are proven. "feasible" is the best design found, and "unknown"
        means that none was found. After `evaluate`, it says whether the design meets the limits.
    message : str
        Which limits are missed, or what else to know about the answer.
    design : list of dict
        The rows of the design. If no design is feasible, it is the nearest miss.
    metrics : dict
        The value of each metric.
    bounds : dict
        A (lower, upper) pair for each metric that is only bounded. Bounds are proven, unless the
        metric is in `numerical_errors`.
    standard_errors : dict
        The standard error of each sampled metric.
    confidence_intervals : dict
        The 95% confidence interval of each sampled metric.
    numerical_errors : dict
        The estimated error of each metric that a numerical method gave to fewer than nine digits.
    warnings : list of str
        The warnings about the inputs and the run.
    tables : dict
        Further tables by name, each a list of rows. The manual lists those of each kind.
    front : list of dict
        With several objectives, the `design` and `metrics` of each design on the Pareto front.
    solver : dict
        How the search went: the solver's `name`, its `evaluations`, why it `stopped`, and so on.
    goals : dict
        `minimize`, `maximize`, `limits` and `preference`, as they were used.
    settings : dict
        The settings of the search, as they were used.
    inputs : dict
        The names of the input `files`, and a `digest` that identifies the problem.
    version : str
        The release of reliopt that made the result.

    Examples
    --------
    >>> import reliopt
    >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")))
    >>> result.status, round(result.metrics["reliability"], 6)
    ('optimal', 0.986811)
    >>> result.design[0]
    {'subsystem': '1', 'component': '3', 'count': 3}
    """

    kind: str
    status: Status
    message: str = ""
    design: list[Record]
    metrics: dict[str, float]
    bounds: dict[str, Interval] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    confidence_intervals: dict[str, Interval] = field(default_factory=dict)
    numerical_errors: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    tables: dict[str, list[Record]] = field(default_factory=dict)
    front: list[FrontEntry] = field(default_factory=list)
    solver: SolverRecord = field(default_factory=lambda: SolverRecord())
    goals: GoalsRecord = field(default_factory=lambda: GoalsRecord())
    settings: dict[str, Cell] = field(default_factory=dict)
    inputs: InputsRecord = field(default_factory=lambda: InputsRecord())
    version: str = VERSION

    @property
    def feasible(self) -> bool:
        """Whether the design meets every limit."""
        return self.status in ("optimal", "feasible")

    def _summary(self) -> Summary:
        front = (
            f"The Pareto front has {counted(len(self.front), 'design')}; this is the one chosen."
        )
        more = [name for name, rows in self.tables.items() if rows]
        tables: dict[str, Sequence[Mapping[str, Any]]]
        limits = {name: show_limit(**ends) for name, ends in self.goals.get("limits", {}).items()}
        metrics = [
            {**row, "limit": limits[row["metric"]]} if row["metric"] in limits else row
            for row in wording.brief_metric_rows(self)
        ]
        tables = {"metrics": metrics, "design": self.design}
        if wording.is_tree(self):
            shown = [name for name in more if name != READ_AS]
            tables |= {f"tables[{name!r}]": self.tables[name] for name in shown[:2]}
        notes = [self.message, wording.warning_note(self.warnings), front * bool(self.front)]
        notes.append(f"Further tables: {', '.join(more)}." if more else "")
        return Summary(wording.headline(self), notes, tables)

    def to_dict(self) -> dict[str, object]:
        """The result as plain dictionaries and lists.

        Returns
        -------
        dict
            What `result.json` holds: the attributes, and the version of its `format`.

        Examples
        --------
        >>> import reliopt
        >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")))
        >>> result.to_dict()["status"]
        'optimal'
        """
        stored: dict[str, object] = json.loads(self.to_json())
        return stored

    def to_frames(self) -> dict[str, "pd.DataFrame"]:
        """The result as pandas data frames.

        Returns
        -------
        dict of DataFrame
            The `design`, the `metrics`, the `front` if there is one, and each of the `tables`.

        Examples
        --------
        >>> import reliopt
        >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")))
        >>> list(result.to_frames())
        ['design', 'metrics', 'subsystems', 'read_as']
        """
        import pandas as pd

        metrics = [
            {"metric": name, "value": value}
            | dict(zip(("lower", "upper"), self.bounds.get(name, (None, None)), strict=True))
            | {"standard_error": self.standard_errors.get(name)}
            for name, value in self.metrics.items()
        ]
        front = [metrics_in_one_row(entry) | {"design": entry["design"]} for entry in self.front]
        tables: dict[str, object] = {"design": self.design, "metrics": metrics}
        if front:
            tables["front"] = front
        return {name: pd.DataFrame(rows) for name, rows in {**tables, **self.tables}.items()}

    def to_json(self) -> str:
        """The result as text.

        Returns
        -------
        str
            The content of `result.json`. It is strict JSON, with no NaN or Infinity.

        Examples
        --------
        >>> import reliopt
        >>> result = reliopt.solve(reliopt.load(reliopt.copy_example("fyffe")))
        >>> print(result.to_json().splitlines()[2])
          "kind": "redundancy",
        """
        return strict_json({"format": FORMAT} | vars(self))


def stored_result(stored: object, kind: type[Result] = Result) -> Result:
    """The result that `to_dict` gave, in this or an earlier release."""
    if not isinstance(stored, dict) or "format" not in stored:
        raise InputError("this is not a reliopt result")
    if "log_likelihood" in stored:
        raise InputError("this is a fit, and no result of a problem; read it with json.load")
    stored = migrated_result(stored)
    known = {each.name: stored[each.name] for each in fields(kind) if each.name in stored}
    try:
        for key in ("bounds", "confidence_intervals"):
            known[key] = {name: (low, high) for name, (low, high) in known[key].items()}
        return kind(**known)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"this result is damaged ({error})") from None


def metrics_in_one_row(entry: Mapping[str, Any]) -> dict[str, Any]:
    """The metrics of a design on a front, with a column for each bound and standard error."""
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
